//! What a command is, and what comes of it.

use event_store::Cursor;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Result, Work};

/// Implemented on the request's body.
pub trait Command: Sync {
    /// It decides between the statuses 200 and 201.
    const EFFECT: Effect = Effect::Changes;
    /// A counter of its own, beside `bitacora_commands_total`.
    const METRIC: Option<&'static str> = None;

    /// What the request names besides its body: usually an id from the path.
    type Target: Sync;
    /// It is kept for retries, so it holds no secret.
    type Answer: Serialize + ToSchema + Send;

    /// Reads, decides and emits. It may be called again, with a new `work`, if what it read has
    /// changed.
    fn run(
        &self,
        target: &Self::Target,
        work: &mut Work,
    ) -> impl Future<Output = Result<Self::Answer>> + Send;

    /// The type that names it in metrics.
    fn type_name() -> &'static str {
        std::any::type_name::<Self>()
    }
}

/// Whether a command makes something new.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Changes,
    Creates,
    /// Creates where its stream is new.
    CreatesOrRevises,
}

/// A command that was accepted, now or before.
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

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Identified {
    pub id: Uuid,
}

impl Identified {
    /// The answer of a command that has only an id to give.
    pub fn by(id: impl Into<Uuid>) -> Self {
        Self { id: id.into() }
    }
}
