//! The machinery of the read side: the projector, and what a read model is made of.
//!
//! - A row is a pure function of one stream's state. Totals across streams are SQL.
//! - Rows commit with the checkpoint, so each event counts once, however many projectors run.
//! - A batch writes each row once, but every event still sends its own messages.
//! - Personal data stays sealed in every table and message. It is opened for one viewer at a time.

mod applier;
pub mod dead_letters;
mod definition;
pub mod identity;
mod kind;
pub mod live;
mod messages;
mod progress;
mod projection;
pub mod projector;
mod reader;
mod registry;
pub mod repair;
mod rows;
mod schema;
mod snapshot;
mod states;
pub mod tables;
mod target;

use domain_core::Refusal;

pub use applier::{Applied, Applier};
pub use definition::Definition;
pub use kind::{Kind, Stepper};
pub use messages::{Announcer, Audience, Delivery, Envelope, Message, Range, Reach};
pub use progress::{Checkpoint, Lag, Progress};
pub use projection::Projection;
pub use reader::Reader;
pub use registry::{Registry, ViewMaker};
pub use rows::{Projected, Row, Rows};
pub use schema::{Column, Table, View};
pub use snapshot::{AuditMessage, Snapshot};
pub use target::Target;

/// The result of applying events, or of a query.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why events could not be applied, or a query has no answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("this {what} is stalled: its event at position {position} could not be applied")]
    Stalled {
        what: &'static str,
        position: event_store::Position,
    },
    /// A projection failed on an event, which is then parked.
    #[error("{0}")]
    Unappliable(String),
    /// The database has a read model, or a version of one, that this program does not.
    #[error(
        "a newer release has rebuilt the {0} projection; upgrade this process. \
         If that read model was removed on purpose, run `projections retire {0}`"
    )]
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

impl Error {
    /// Whether the cause lies in an event, and not in the database or the age of this process.
    pub fn is_the_events_fault(&self) -> bool {
        match self {
            Self::Unappliable(_) | Self::Refused(_) => true,
            Self::Store(error) => is_bad_data(error),
            Self::Stalled { .. } | Self::Outdated(_) => false,
        }
    }
}

/// Whether an error of the log or the database was caused by the data that it was given.
pub fn is_bad_data(error: &event_store::Error) -> bool {
    // Bad data, a broken constraint, a value past a limit, or a trigger's own error.
    const CLASSES: [&str; 4] = ["22", "23", "54", "P0"];

    match error {
        event_store::Error::Codec(error) => {
            matches!(error, event_store::codec::Error::Malformed { .. })
        }
        event_store::Error::Database(error) => {
            let code = error.as_database_error().and_then(|error| error.code());
            code.is_some_and(|code| CLASSES.iter().any(|class| code.starts_with(class)))
        }
        _ => false,
    }
}
