mod datasets;
mod entries;
mod forms;
mod reminders;
mod review;

pub use datasets::{
    DatasetErasure, DatasetImported, DatasetPrivacy, DatasetUploaded, EraseDataset, ImportDataset,
    UploadDataset,
};
pub use entries::EntryReceived;
pub use forms::{DiscardDraft, NewVersion, PublishDraft, Rehearse, SaveDraft, SetRetired};
pub use review::{Correction, EraseEntry};

/// What an erasure may name, besides staff.
pub const ERASERS: &[commands_core::Eraser] = &[
    datasets::DATASET_KEY_ERASER,
    review::ENTRY_ERASER,
    datasets::DATASET_ERASER,
];
