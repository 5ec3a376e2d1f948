//! Who asks for a command, and when.

use domain_core::identity::LoginOrigin;
use domain_core::{TenantId, Timestamp, UserId};
use uuid::Uuid;

/// Who causes a command. Each of its events names them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Actor {
    /// Whoever runs the command line.
    Operator,
    /// A member of staff.
    Staff(UserId),
    /// Someone with no account, whom a product knows by a kind and an id of its own.
    Named { kind: &'static str, id: Uuid },
    /// Someone with no account and no such id.
    Guest,
    /// A scheduled job.
    Timer,
    /// An outside service, by its own account of things.
    Provider,
}

impl Actor {
    /// The `actor` of an event's metadata.
    pub fn id(self) -> Option<Uuid> {
        match self {
            Self::Staff(id) => Some(id.0),
            Self::Named { id, .. } => Some(id),
            Self::Operator | Self::Guest | Self::Timer | Self::Provider => None,
        }
    }

    /// The `actor_kind` of an event's metadata. Staff have none.
    pub fn kind(self) -> Option<&'static str> {
        match self {
            Self::Staff(_) => None,
            Self::Named { kind, .. } => Some(kind),
            Self::Operator => Some("operator"),
            Self::Guest => Some("guest"),
            Self::Timer => Some("timer"),
            Self::Provider => Some("provider"),
        }
    }
}

/// Who asks, and when.
#[derive(Debug, Clone)]
pub struct Request {
    pub tenant_id: TenantId,
    pub actor: Actor,
    /// For staff who came with a token.
    pub proof: Option<Proof>,
    pub correlation_id: String,
    pub now: Timestamp,
    pub idempotency: Option<Idempotency>,
}

impl Request {
    /// A request of this moment, with no idempotency key.
    pub fn new(tenant_id: TenantId, actor: Actor) -> Self {
        Self {
            tenant_id,
            actor,
            proof: None,
            correlation_id: Uuid::new_v4().to_string(),
            now: chrono::Utc::now().into(),
            idempotency: None,
        }
    }
}

/// What a token says of the login that it came from.
#[derive(Debug, Clone, Copy)]
pub struct Proof {
    /// The command commits only while this is still the user's, whatever any node has cached.
    pub generation: i32,
    pub origin: Option<LoginOrigin>,
}

/// What makes a retry get the first answer.
#[derive(Debug, Clone)]
pub struct Idempotency {
    pub key: Vec<u8>,
    /// Whatever makes two requests the same one. Only a keyed hash of it is stored.
    pub request: Vec<u8>,
}
