//! The write side: load, authorize, decide, append, and try again on a conflict.
//!
//! A command reads states through a [`Work`], mostly from a cache. Every version that it read is
//! checked when its events commit, and before a refusal is returned, so no answer rests on stale
//! state. A command may therefore run more than once, and must act only through its `Work`.

pub mod field;
pub mod identity;
pub mod records;
pub mod restaurant;
mod runner;
mod sealing;
mod work;

use domain::{DinerId, Refusal, TenantId, Timestamp, UserId};
use event_store::Cursor;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

pub use runner::Commands;
pub use work::Work;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Implemented on the request's body.
pub trait Command: Sync {
    const EFFECT: Effect = Effect::Changes;
    /// A counter of its own, beside `bitacora_commands_total`.
    const METRIC: Option<&'static str> = None;
    /// What the request names besides its body: usually an id from the path.
    type Target: Sync;
    type Answer: Serialize + ToSchema + Send;

    fn run(
        &self,
        target: &Self::Target,
        work: &mut Work,
    ) -> impl Future<Output = Result<Self::Answer>> + Send;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Changes,
    Creates,
    /// Creates where its stream is new.
    CreatesOrRevises,
}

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
        match self {
            Self::Staff(id) => Some(id.0),
            Self::Diner(id) => Some(id.0),
            Self::Operator | Self::Guest | Self::Timer | Self::Provider => None,
        }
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
        let correlation_id = Uuid::new_v4().to_string();
        let now = chrono::Utc::now().into();
        Self {
            tenant_id,
            actor,
            correlation_id,
            now,
            idempotency: None,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Idempotency {
    pub key: Vec<u8>,
    /// Whatever makes two requests the same one. Only a keyed hash of it is stored.
    pub request: Vec<u8>,
}

#[derive(Debug)]
pub struct Outcome {
    pub created: bool,
    /// Whether it wrote nothing, being a retry or asking for what already held.
    pub repeated: bool,
    /// The command's answer, as JSON.
    pub body: Vec<u8>,
    /// A read model at or past this cursor shows the command's effect.
    pub cursor: Cursor,
}

#[derive(Debug, Serialize, serde::Deserialize, ToSchema)]
pub struct Identified {
    pub id: Uuid,
}

impl Identified {
    fn by(id: impl Into<Uuid>) -> Self {
        Self { id: id.into() }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Store(#[from] event_store::Error),
    #[error("other commands kept changing the same things")]
    Contended,
    #[error("the answer is not JSON: {0}")]
    Answer(#[from] serde_json::Error),
}
