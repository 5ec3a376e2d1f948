use domain::{DinerId, TenantId, Timestamp, UserId};
use uuid::Uuid;

use crate::Idempotency;

const DINER: &str = "diner";

#[derive(Debug, Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Actor {
    /// Whoever runs the command line.
    Operator,
    Staff(UserId),
    Diner(DinerId),
    /// Someone at no table: scanning a code, or looking after their own data.
    Guest,
    Timer,
    /// An outside service, by its own account of things.
    Provider,
}

impl Actor {
    pub fn id(self) -> Option<Uuid> {
        commands_core::Actor::from(self).id()
    }
}

impl From<Actor> for commands_core::Actor {
    fn from(actor: Actor) -> Self {
        match actor {
            Actor::Operator => Self::Operator,
            Actor::Staff(id) => Self::Staff(id),
            Actor::Diner(id) => Self::Named {
                kind: DINER,
                id: id.0,
            },
            Actor::Guest => Self::Guest,
            Actor::Timer => Self::Timer,
            Actor::Provider => Self::Provider,
        }
    }
}

/// The diner that an actor is, if they are one.
pub(crate) fn diner(actor: commands_core::Actor) -> Option<DinerId> {
    match actor {
        commands_core::Actor::Named { kind: DINER, id } => Some(id.into()),
        _ => None,
    }
}

/// Who asks, and when.
#[derive(Debug, Clone)]
pub struct Request {
    pub tenant_id: TenantId,
    pub actor: Actor,
    pub correlation_id: String,
    pub now: Timestamp,
    pub idempotency: Option<Idempotency>,
}

impl Request {
    pub fn new(tenant_id: TenantId, actor: Actor) -> Self {
        Self {
            tenant_id,
            actor,
            correlation_id: Uuid::new_v4().to_string(),
            now: chrono::Utc::now().into(),
            idempotency: None,
        }
    }
}

impl From<Request> for commands_core::Request {
    fn from(request: Request) -> Self {
        Self {
            tenant_id: request.tenant_id,
            actor: request.actor.into(),
            proof: None,
            correlation_id: request.correlation_id,
            now: request.now,
            idempotency: request.idempotency,
        }
    }
}
