mod entries;
mod forms;

pub use entries::{Entries, EntryView};
pub use forms::{FormCategory, Forms};
