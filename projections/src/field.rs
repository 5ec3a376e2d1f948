mod entries;
mod forms;
mod library;
mod reminders;
pub mod views;

pub use entries::{Entries, EntryFilter, EntryPage, EntryView};
pub use forms::{Datasets, Forms};
pub use library::{Library, Placed};
pub use reminders::{Duty, DutyStatus, Reminders, overdue_reminders};
