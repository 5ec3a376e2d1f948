//! The read side: the projector, each read model, and its queries.
//!
//! - A row is a pure function of one stream's state. Totals across streams are SQL.
//! - Rows commit with the checkpoint, so each event counts once, however many projectors run.
//! - Rows are coalesced within a batch; messages never are.
//! - Personal data stays sealed in every table. Queries open it.

mod applier;
pub mod dead_letters;
pub mod field;
mod folder;
pub mod identity;
pub mod live;
mod progress;
mod projection;
pub mod projector;
mod reader;
mod records;
pub mod restaurant;
pub mod tables;

use domain::Refusal;

pub use applier::Applier;
pub use progress::{Checkpoint, Lag, Progress};
pub use projection::{Column, Definition, Projection, Rows, Table, View};
pub use reader::Reader;
pub use records::{Records, Shown};

/// Every read model. A new one needs its line here, and nothing else in the runtime.
pub static ALL: &[Definition] = &[
    Definition::of::<Records<domain::identity::Branch>>(),
    Definition::of::<Records<domain::restaurant::Sector>>(),
    Definition::of::<Records<domain::restaurant::Table>>(),
    Definition::of::<Records<domain::restaurant::Category>>(),
    Definition::of::<Records<domain::restaurant::Subcategory>>(),
    Definition::of::<Records<domain::restaurant::Product>>(),
    Definition::of::<Records<domain::restaurant::Promotion>>(),
    Definition::of::<Records<domain::restaurant::Allergen>>(),
    Definition::of::<Records<domain::restaurant::Recipe>>(),
    Definition::of::<Records<domain::restaurant::IngredientGroup>>(),
    Definition::of::<Records<domain::restaurant::Ingredient>>(),
    Definition::of::<Records<domain::restaurant::Term>>(),
    Definition::of::<Records<domain::restaurant::Document>>(),
    Definition::of::<Records<domain::field::Team>>(),
    Definition::of::<Records<domain::field::FormCategory>>(),
    Definition::of::<identity::Tenants>(),
    Definition::of::<identity::ApiKeys>(),
    Definition::of::<identity::Staff>(),
    Definition::of::<restaurant::Rosters>(),
    Definition::of::<restaurant::Customers>(),
    Definition::of::<restaurant::Sessions>(),
    Definition::of::<field::Forms>(),
    Definition::of::<field::Datasets>(),
    Definition::of::<field::Entries>(),
    Definition::of::<field::Reminders>(),
];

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

impl Error {
    /// Whether the cause lies in an event, and not in the database or the age of this process.
    pub fn is_the_events_fault(&self) -> bool {
        // Bad data, a broken constraint, a value past a limit, or a trigger's own error.
        const CLASSES: [&str; 4] = ["22", "23", "54", "P0"];
        match self {
            Self::Unappliable(_) | Self::Refused(_) => true,
            Self::Store(event_store::Error::Codec(error)) => {
                matches!(error, event_store::codec::Error::Malformed { .. })
            }
            Self::Store(event_store::Error::Database(error)) => {
                let code = error.as_database_error().and_then(|error| error.code());
                code.is_some_and(|code| CLASSES.iter().any(|class| code.starts_with(class)))
            }
            _ => false,
        }
    }
}
