//! Field capture: forms in immutable versions, their logic and datasets, and the entries filled in
//! on them.

mod answers;
mod clock;
mod datasets;
mod drafts;
mod entries;
mod evaluation;
mod expression;
mod fields;
mod forms;
mod functions;
mod geometry;
mod labels;
mod layout;
mod local_time;
#[cfg(test)]
mod logic_tests;
mod operation;
mod outline;
mod plan;
mod reminders;
mod scalar;
mod set_aside;
mod terms;
#[cfg(test)]
mod tests;
mod tree;
mod validation;
mod values;
mod xform;

use std::sync::OnceLock;

pub use answers::{Answers, Attachment, Fill, Secret, Sheet};
pub use datasets::{
    Dataset, DatasetEvent, DatasetVersion, Grid, PersonalDataset, PersonalDatasetEvent, RowStorage,
    SealedRows,
};
pub use drafts::{Draft, DraftField, DraftPage, FormerIds, MAX_PAGES};
pub use entries::*;
pub use evaluation::Grids;
pub use expression::Expression;
pub use fields::{Class, Field, Source};
pub use forms::{Form, FormEvent, Page, SavedDraft, Version};
pub use geometry::{Geometry, Position};
pub use layout::{AnswerColumn, AnswerTable, ColumnType, VIEW_COLUMNS, Versions};
pub use local_time::LocalTime;
pub use outline::{Outline, Section, XlsForm};
pub use plan::{Plan, Rule, Slot};
pub use reminders::{Reminder, ReminderEvent};
pub use scalar::Scalar;
pub use set_aside::{SetAside, SetAsideReason};
pub use terms::*;
pub use tree::{FormTree, TreeGroup, WholeVersion};
pub use validation::{Surroundings, Validation};

/// Something worked out from the rest of its owner when first needed. It is not copied, compared or
/// stored.
struct Memo<T>(OnceLock<T>);

impl<T> Memo<T> {
    fn get_or_init(&self, work_out: impl FnOnce() -> T) -> &T {
        self.0.get_or_init(work_out)
    }
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Clone for Memo<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<T> PartialEq for Memo<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> std::fmt::Debug for Memo<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("..")
    }
}
