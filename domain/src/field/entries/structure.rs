//! The `form_json` that a device sends with an entry.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Aggregate, EntryId, StructureId};

/// One `form_json`, sealed with its entry's key. Its id comes from the entry and the blob.
///
/// Release 0.1.0 kept it unsealed, once for all the entries that came with it, under an id from the blob alone.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Structure {
    pub blob: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum StructureEvent {
    FormStructureKept { blob: String },
}

impl Structure {
    /// The id that a structure has if its blob is sealed with this entry's key.
    pub fn sealed_id(entry: EntryId, blob: &str) -> StructureId {
        Uuid::new_v5(&entry.0, blob.as_bytes()).into()
    }
}

impl Aggregate for Structure {
    const KIND: &'static str = "form_structure";
    type Id = StructureId;
    type Event = StructureEvent;

    fn apply(&mut self, event: &StructureEvent) {
        let StructureEvent::FormStructureKept { blob } = event;
        self.blob.clone_from(blob);
    }
}
