//! The commands of table service and field capture.
//!
//! A command reads states through a [`Work`]. Everything that it read is checked when its events
//! commit, and before a refusal is returned, so no answer rests on stale state. A command may
//! therefore run more than once, and must act only through its `Work`.
//!
//! The machinery is `commands_core`. Here, [`Command`], [`Work`] and [`Commands`] are its own in
//! terms of [`domain::Refusal`], which also lets a type of `domain` be a command.

mod command;
pub mod field;
pub mod identity;
pub mod records;
mod request;
pub mod restaurant;
mod runner;
mod work;

use domain::Refusal;

pub use command::{Adapted, Command};
pub use commands_core::{Effect, Idempotency, Identified, Outcome};
pub use request::{Actor, Request};
pub use runner::Commands;
pub use work::Work;

pub type Result<T, E = Error> = std::result::Result<T, E>;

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

impl From<domain_core::Refusal> for Error {
    fn from(refusal: domain_core::Refusal) -> Self {
        Self::Refused(refusal.into())
    }
}

impl From<commands_core::Error> for Error {
    fn from(error: commands_core::Error) -> Self {
        match error {
            commands_core::Error::Refused(refusal) => refusal.into(),
            commands_core::Error::Store(error) => Self::Store(error),
            commands_core::Error::Contended => Self::Contended,
            commands_core::Error::Answer(error) => Self::Answer(error),
        }
    }
}

impl From<Error> for commands_core::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => Self::Refused(refusal.into()),
            Error::Store(error) => Self::Store(error),
            Error::Contended => Self::Contended,
            Error::Answer(error) => Self::Answer(error),
        }
    }
}
