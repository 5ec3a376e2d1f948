mod datasets;
mod entries;
mod forms;
mod media;
mod migration;
mod reminders;
mod review;
mod time_zone;
mod uploads;

pub use datasets::{
    DatasetErasure, DatasetImported, DatasetPrivacy, DatasetUploaded, EraseDataset, ImportDataset,
    UploadDataset,
};
pub use entries::EntryReceived;
pub use forms::{
    DiscardDraft, ImportForm, NewVersion, PublishDraft, Rehearse, SaveDraft, SetRetired,
};
pub use media::KeepMedia;
pub use migration::{MigrateDataset, MigrateEntry, MigrateVersion};
pub use review::{Correction, EraseEntry};
pub use uploads::{Upload, UploadState};

/// What an erasure may name, besides staff.
pub const ERASERS: &[commands_core::Eraser] = &[
    datasets::DATASET_KEY_ERASER,
    review::ENTRY_ERASER,
    datasets::DATASET_ERASER,
];
