//! What can happen in the business, and when it may. No I/O, no async, no clock, no randomness.
//!
//! A decision is a method of a state that returns events or a [`Refusal`]. Applying an event never
//! fails and never checks a rule: it has already happened. An event copies in whatever it must
//! remember, so that a later edit elsewhere cannot change its meaning.

#[macro_use]
pub mod record;

pub mod field;
pub mod identity;
mod ids;
mod money;
mod refusal;
pub mod restaurant;
#[cfg(test)]
mod scenario;
mod timestamp;

use std::fmt::Display;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use utoipa::ToSchema;
use uuid::Uuid;

pub use ids::*;
pub use money::{Cents, Tax, minor_digits};
pub use refusal::{Fault, Faults, Refusal};
pub use timestamp::Timestamp;

pub type Decision<E> = Result<Vec<E>, Refusal>;

/// Pairs of an event type and a step that turns its stored JSON into the next schema version's, oldest first.
pub type Upcasters = &'static [(&'static str, fn(&mut serde_json::Value))];

/// The state of one stream. The default value is the state before the first event.
pub trait Aggregate: Default + Clone + Serialize + Send + Sync + 'static {
    /// Streams are named `<KIND>-<id>`.
    const KIND: &'static str;
    const UPCASTERS: Upcasters = &[];
    type Id: Copy + Display + From<Uuid> + Into<Uuid> + Send + Sync;
    type Event: Serialize + DeserializeOwned + ToSchema + Send + Sync;

    fn apply(&mut self, event: &Self::Event);

    /// What is deleted is kept, and can be restored, but commands do not find it.
    fn is_deleted(&self) -> bool {
        false
    }
}

/// Lower case, with no accents, and single spaces for whatever is not a letter or a digit.
pub fn plain(text: &str) -> String {
    let letters: String = text
        .to_lowercase()
        .nfd()
        .filter(|c| !is_combining_mark(*c))
        .collect();
    letters
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Text about a person, sealed with that person's key. Once the key is erased, nobody can read it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Personal {
    pub subject: Uuid,
    pub sealed: String,
}

impl Personal {
    /// What is shown in place of an erased person's text.
    pub const ERASED: &str = "erased";
}
