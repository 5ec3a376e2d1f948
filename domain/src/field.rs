//! Field capture: forms in immutable versions, and the entries filled in on them.

mod answers;
mod entries;
mod forms;
mod local_time;
#[cfg(test)]
mod tests;
mod tree;

pub use answers::{Answers, Fill};
pub use entries::{Entry, EntryEvent, EntryStatus, NewEntry, Revision};
pub use forms::{Class, Draft, DraftField, DraftPage, Field, Form, FormEvent, Page, Version};
pub use local_time::LocalTime;
pub use tree::FormTree;
