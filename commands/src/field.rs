mod datasets;
mod entries;
mod forms;
mod reminders;
mod review;

pub use datasets::{DatasetUploaded, UploadDataset};
pub use entries::EntryReceived;
pub use forms::{DiscardDraft, NewVersion, PublishDraft, Rehearse, SaveDraft, SetRetired};
pub use review::{Correction, EraseEntry};

/// What an erasure may name, besides staff.
pub const ERASERS: &[commands_core::Eraser] = &[review::ENTRY_ERASER];
