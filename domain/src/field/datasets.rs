//! Versioned lists that forms choose from and look things up in. Their rows are kept beside the log.

mod grid;
mod personal;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

pub use grid::Grid;
pub use personal::{PersonalDataset, PersonalDatasetEvent, RowStorage, SealedRows};

use crate::{Aggregate, DatasetId, Decision, Faults, Timestamp};

const FILE_EXTENSIONS: [&str; 6] = ["csv", "tsv", "xls", "xlsx", "xml", "geojson"];

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Dataset {
    pub id: DatasetId,
    pub name: String,
    /// Oldest first. They are numbered from 1.
    pub versions: Vec<DatasetVersion>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct DatasetVersion {
    pub columns: Vec<String>,
    pub total_items: usize,
    /// The blob that holds its rows.
    pub blob: String,
    pub published_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum DatasetEvent {
    DatasetPublished {
        dataset_id: DatasetId,
        name: String,
        version: DatasetVersion,
    },
}

impl Dataset {
    /// The id comes from the name, so a form can name a dataset before it is uploaded.
    pub fn id_of(name: &str) -> DatasetId {
        let seed = format!("dataset {}", Self::stem(name).to_lowercase());
        Uuid::new_v5(&Uuid::nil(), seed.as_bytes()).into()
    }

    /// `fincas.csv` and `fincas` are one dataset.
    pub fn stem(name: &str) -> &str {
        let name = name.trim();
        if let Some((stem, extension)) = name.rsplit_once('.')
            && FILE_EXTENSIONS.contains(&extension.to_lowercase().as_str())
        {
            return stem;
        }
        name
    }

    /// By its number, from 1.
    pub fn version(&self, number: usize) -> Option<&DatasetVersion> {
        self.versions.get(number.checked_sub(1)?)
    }

    /// The same rows again are no new version.
    pub fn publish(
        &self,
        name: &str,
        grid: &Grid,
        blob: String,
        drops_columns: bool,
        at: Timestamp,
    ) -> Decision<DatasetEvent> {
        let mut faults = Faults::default();
        let name = faults.name("nombre", Self::stem(name), 200);
        grid.check(&mut faults, "file");
        for column in self.columns() {
            let lost = format_args!(
                "lacks the column {column}, which forms may use. If that is meant, ask to drop columns"
            );
            faults.require(drops_columns || grid.column(column).is_some(), "file", lost);
        }
        faults.finish()?;

        if self
            .versions
            .last()
            .is_some_and(|latest| latest.blob == blob)
        {
            return Ok(vec![]);
        }
        let version = DatasetVersion {
            columns: grid.columns.clone(),
            total_items: grid.rows.len(),
            blob,
            published_at: at,
        };
        Ok(vec![DatasetEvent::DatasetPublished {
            dataset_id: if self.id.0.is_nil() {
                Self::id_of(&name)
            } else {
                self.id
            },
            name,
            version,
        }])
    }

    /// Publishes a version with the same columns and no rows, which `blob` holds.
    pub fn clear(&self, blob: String, at: Timestamp) -> DatasetEvent {
        let version = DatasetVersion {
            columns: self.columns().into(),
            total_items: 0,
            blob,
            published_at: at,
        };
        DatasetEvent::DatasetPublished {
            dataset_id: self.id,
            name: self.name.clone(),
            version,
        }
    }

    /// Those of its latest version.
    pub fn columns(&self) -> &[String] {
        self.versions.last().map_or(&[], |latest| &latest.columns)
    }

    /// The versions that a device could have had, given the earliest that it was ever served. The likeliest is
    /// first: the one that the device names, or else the one in force when it filled the entry in.
    pub fn could_have_had(
        &self,
        earliest: usize,
        named: Option<usize>,
        filled_at: Timestamp,
    ) -> Vec<&DatasetVersion> {
        let numbers = self.candidate_versions(earliest, named, filled_at);
        numbers
            .into_iter()
            .filter_map(|number| self.version(number))
            .collect()
    }

    /// The numbers of the versions in [`could_have_had`](Self::could_have_had).
    pub fn candidate_versions(
        &self,
        earliest: usize,
        named: Option<usize>,
        filled_at: Timestamp,
    ) -> Vec<usize> {
        let mut numbers: Vec<_> = (earliest.max(1)..=self.versions.len()).rev().collect();
        if numbers.is_empty() {
            return numbers;
        }

        let was_published = |number: &usize| self.versions[number - 1].published_at <= filled_at;
        let as_named = numbers.iter().position(|number| named == Some(*number));
        let in_force = numbers.iter().position(was_published);
        let oldest = numbers.len() - 1;
        let likeliest = as_named.or(in_force).unwrap_or(oldest);
        numbers[..=likeliest].rotate_right(1);
        numbers
    }
}

impl Aggregate for Dataset {
    const KIND: &'static str = "dataset";
    type Id = DatasetId;
    type Event = DatasetEvent;

    fn apply(&mut self, event: &DatasetEvent) {
        let DatasetEvent::DatasetPublished {
            dataset_id,
            name,
            version,
        } = event;
        self.id = *dataset_id;
        self.name.clone_from(name);
        self.versions.push(version.clone());
    }
}
