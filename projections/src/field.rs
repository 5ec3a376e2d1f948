mod dictionary;
mod entries;
mod forms;
mod library;
mod reminders;
pub mod views;

use domain::field::{FormCategory, PersonalDataset, Structure, Team};
use projections_core::{Kind, ViewMaker};

use crate::{Definition, Records};

pub use entries::{Entries, EntryFilter, EntryMessage, EntryPage, EntryView};
pub use forms::{Datasets, FormMessage, Forms};
pub use library::{Library, Placed};
pub use reminders::{Duty, DutyStatus, Reminders, overdue_reminders};

/// Every read model of field capture. Listing one also makes its kind of stream known to replay.
pub const READ_MODELS: &[Definition] = &[
    Definition::of::<Records<Team>>(),
    Definition::of::<Records<FormCategory>>(),
    Definition::of::<Forms>(),
    Definition::of::<Datasets>(),
    Definition::of::<Entries>(),
    Definition::of::<Reminders>(),
];

/// The kinds of stream that no read model follows.
pub const OTHER_STREAMS: &[Kind] = &[Kind::of::<Structure>(), Kind::of::<PersonalDataset>()];

/// Each form has views of its own.
pub const VIEW_MAKERS: &[ViewMaker] =
    &[|db, schema, tables| Box::pin(async move { Ok(views::update(db, schema, tables).await?) })];
