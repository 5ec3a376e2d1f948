//! The read models of table service and field capture: their rows, their messages and their
//! queries.
//!
//! The machinery is `projections_core`, whose [`Projection`](projections_core::Projection) each of
//! them implements. A new one needs its line in the `READ_MODELS` of [`restaurant`] or [`field`],
//! and nothing else.

pub mod field;
pub mod identity;
pub mod live;
mod reader;
mod records;
mod released;
pub mod restaurant;

use domain::Refusal;

pub use projections_core::{Applier, Checkpoint, Column, Lag, Progress, Table, View};
pub use reader::Reader;
pub use records::{RecordMessage, Records, Shown};
pub use released::{ALL, Definition, Projection, Rows, dead_letters, projector, registry, tables};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("this {what} is stalled: its event at position {position} could not be applied")]
    Stalled {
        what: &'static str,
        position: event_store::Position,
    },
    #[error("{0}")]
    Unappliable(String),
    #[error("a newer release has rebuilt the {0} projection; upgrade this process")]
    Outdated(String),
    #[error(transparent)]
    Store(#[from] event_store::Error),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<event_store::codec::Error> for Error {
    fn from(error: event_store::codec::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Unappliable(error.to_string())
    }
}

impl From<projections_core::Error> for Error {
    fn from(error: projections_core::Error) -> Self {
        match error {
            projections_core::Error::Refused(refusal) => Self::Refused(refusal.into()),
            projections_core::Error::Stalled { what, position } => Self::Stalled { what, position },
            projections_core::Error::Unappliable(cause) => Self::Unappliable(cause),
            projections_core::Error::Outdated(name) => Self::Outdated(name),
            projections_core::Error::Store(error) => Self::Store(error),
        }
    }
}

impl From<Error> for projections_core::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => Self::Refused(refusal.into()),
            Error::Stalled { what, position } => Self::Stalled { what, position },
            Error::Unappliable(cause) => Self::Unappliable(cause),
            Error::Outdated(name) => Self::Outdated(name),
            Error::Store(error) => Self::Store(error),
        }
    }
}

impl Error {
    /// Whether the cause lies in an event, and not in the database or the age of this process.
    pub fn is_the_events_fault(&self) -> bool {
        match self {
            Self::Unappliable(_) | Self::Refused(_) => true,
            Self::Store(error) => projections_core::is_bad_data(error),
            Self::Stalled { .. } | Self::Outdated(_) => false,
        }
    }
}
