//! Which versions of a dataset are sealed, and which have been erased.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::identity::Permission;
use crate::{Aggregate, DatasetId, Disclosure, MAX_STREAM_EVENTS, Readers};

/// It has its dataset's id, and no events unless that dataset is personal.
///
/// It is a stream apart, so that programs that know only `DatasetPublished` can still read the dataset's own.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct PersonalDataset {
    /// The key that seals new versions. After an erasure there is none until the next upload.
    pub key_id: Option<Uuid>,
    /// By version.
    sealed: BTreeMap<usize, SealedRows>,
    /// The last version that an erasure covers, or 0.
    erased_through: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SealedRows {
    pub key_id: Uuid,
    pub blob: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub enum PersonalDatasetEvent {
    DatasetRowsSealed { version: usize, rows: SealedRows },
    DatasetErased { through_version: usize },
}

/// Where one version's rows are.
pub enum RowStorage<'a> {
    /// In the version's own blob.
    Plain,
    Sealed(&'a SealedRows),
    Erased,
}

impl PersonalDataset {
    /// Once it is personal, it stays so.
    pub fn is_personal(&self) -> bool {
        !self.sealed.is_empty()
    }

    /// Whether it was erased, and nothing has been uploaded since.
    pub fn is_erased(&self) -> bool {
        self.is_personal() && self.key_id.is_none()
    }

    /// The versions that were stored before it became personal. Their rows stay in the log.
    pub fn unsealed_versions(&self) -> Vec<usize> {
        match self.sealed.keys().next() {
            Some(&first_sealed) => (1..first_sealed).collect(),
            None => vec![],
        }
    }

    /// An erasure also withdraws the versions that were never sealed.
    pub fn storage_of(&self, version: usize) -> RowStorage<'_> {
        if version <= self.erased_through {
            return RowStorage::Erased;
        }
        match self.sealed.get(&version) {
            Some(rows) => RowStorage::Sealed(rows),
            None => RowStorage::Plain,
        }
    }
}

impl Aggregate for PersonalDataset {
    const KIND: &'static str = "personal_dataset";
    type Id = DatasetId;
    type Event = PersonalDatasetEvent;

    fn limit(event: &PersonalDatasetEvent) -> Option<i32> {
        match event {
            PersonalDatasetEvent::DatasetRowsSealed { .. } => Some(MAX_STREAM_EVENTS),
            PersonalDatasetEvent::DatasetErased { .. } => None,
        }
    }

    /// Someone who only fills in forms reaches a dataset only through a form that is granted to them.
    fn disclosures(&self) -> Vec<Disclosure> {
        let Some(key_id) = self.key_id else {
            return vec![];
        };
        let readers = [
            Readers::with(Permission::FillForms),
            Readers::with(Permission::PublishForms),
        ];
        vec![Disclosure::of_subject(key_id, readers)]
    }

    fn apply(&mut self, event: &PersonalDatasetEvent) {
        match event {
            PersonalDatasetEvent::DatasetRowsSealed { version, rows } => {
                self.key_id = Some(rows.key_id);
                self.sealed.insert(*version, rows.clone());
            }
            PersonalDatasetEvent::DatasetErased { through_version } => {
                self.key_id = None;
                self.erased_through = *through_version;
            }
        }
    }
}
