//! What can happen in table service and field capture, and when it may. No I/O, no async, no clock,
//! no randomness.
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

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub use domain_core::{
    Aggregate, Clearance, Disclosure, Fault, Guarded, MAX_STREAM_EVENTS, Personal, Readers,
    Timestamp, Upcasters, Viewer,
};
pub use ids::*;
pub use money::{Cents, OwnMethod, PaymentMethod, Tax, minor_digits};
pub use refusal::Refusal;

/// The events that a command causes, which may be none, or why it may not be carried out.
pub type Decision<E> = Result<Vec<E>, Refusal>;

/// Collects every fault of a request, so that one answer names them all.
pub type Faults = domain_core::Faults<Refusal>;

/// Lower case, with no accents, and single spaces for whatever is not a letter or a digit.
pub fn plain(text: &str) -> String {
    let letters: String = text
        .to_lowercase()
        .nfd()
        .filter(|c| !is_combining_mark(*c))
        .collect();
    let words: Vec<_> = letters
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ")
}
