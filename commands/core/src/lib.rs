//! The machinery of the write side: load, authorize, decide, append, and try again on a conflict.
//!
//! - A command reads only through a [`Work`], mostly from a cache, and otherwise only the events
//!   that are new.
//! - Every stream and claim that it read is checked when its events commit, and before a refusal is
//!   returned. So commands that run at once have the outcome of some order, and no answer rests on
//!   stale state.
//! - A command may therefore run more than once, and must act only through its `Work`.
//! - A key or a side row is named together with the kind of stream that owns it.

mod command;
pub mod identity;
mod request;
mod runner;
mod work;

use domain_core::Refusal;

pub use command::{Command, Effect, Identified, Outcome};
pub use request::{Actor, Idempotency, Proof, Request};
pub use runner::{BranchCheck, Commands, Eraser, Extensions};
pub use work::{Place, SideRowKind, Span, Work, new_id};

/// The result of a command, or of one of its steps.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command has no outcome.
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

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(error.into())
    }
}
