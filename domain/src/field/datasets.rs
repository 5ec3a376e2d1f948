//! Versioned lists that forms choose from and look things up in. Their rows are kept beside the log.

use std::collections::HashMap;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::Memo;
use crate::{Aggregate, DatasetId, Decision, Faults, Timestamp};

const MAX_COLUMNS: usize = 500;

type RowsByValue = HashMap<String, Vec<usize>>;

/// The rows of a dataset, or of a form's own list of choices. Every cell is text, so `007` is not `7`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Grid {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
    #[serde(skip)]
    indexes: Memo<Vec<OnceLock<RowsByValue>>>,
}

impl Grid {
    pub fn new(columns: Vec<String>, rows: Vec<Vec<String>>) -> Self {
        Self {
            columns,
            rows,
            indexes: Memo::default(),
        }
    }

    /// By its name, or failing that, by its name in another letter case.
    pub fn column(&self, name: &str) -> Option<usize> {
        let find = |is_it: fn(&str, &str) -> bool| {
            self.columns.iter().position(|column| is_it(column, name))
        };
        find(|a, b| a == b).or_else(|| find(str::eq_ignore_ascii_case))
    }

    pub fn cell(&self, row: usize, column: &str) -> &str {
        self.column(column)
            .and_then(|column| self.rows.get(row)?.get(column))
            .map_or("", String::as_str)
    }

    pub fn rows_with(&self, column: &str, value: &str) -> &[usize] {
        let Some(column) = self.column(column) else {
            return &[];
        };
        let index = self
            .indexes
            .get_or_init(|| vec![OnceLock::new(); self.columns.len()])[column]
            .get_or_init(|| {
                let mut index = HashMap::<_, Vec<_>>::new();
                for (n, row) in self.rows.iter().enumerate() {
                    index
                        .entry(row.get(column).cloned().unwrap_or_default())
                        .or_default()
                        .push(n);
                }
                index
            });
        index.get(value).map_or(&[], Vec::as_slice)
    }

    /// The `name` of each row of a list, once.
    pub fn names(&self) -> Vec<&str> {
        let names = (0..self.rows.len()).map(|row| (row, self.cell(row, "name")));
        names
            .filter(|(row, name)| self.rows_with("name", name).first() == Some(row))
            .map(|(_, name)| name)
            .collect()
    }

    pub(super) fn check(&self, faults: &mut Faults, field: &str) {
        faults.distinct(
            format_args!("{field}.columns"),
            self.columns.iter(),
            MAX_COLUMNS,
        );
        let is_even = self.rows.iter().all(|row| row.len() == self.columns.len());
        faults.require(
            is_even,
            format_args!("{field}.rows"),
            "must each have one cell for each column",
        );
    }
}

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
        Uuid::new_v5(
            &Uuid::nil(),
            format!("dataset {}", Self::stem(name).to_lowercase()).as_bytes(),
        )
        .into()
    }

    /// `fincas.csv` and `fincas` are one dataset.
    pub fn stem(name: &str) -> &str {
        let is_a_files = |(_, end): &(&str, &str)| {
            ["csv", "tsv", "xls", "xlsx", "xml", "geojson"].contains(&&*end.to_lowercase())
        };
        name.trim()
            .rsplit_once('.')
            .filter(is_a_files)
            .map_or(name.trim(), |(stem, _)| stem)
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
        for column in self
            .versions
            .last()
            .iter()
            .flat_map(|latest| &latest.columns)
        {
            let lost = format_args!(
                "lacks the column {column}, which forms may use. If that is meant, ask to drop columns"
            );
            faults.require(drops_columns || grid.column(column).is_some(), "file", lost);
        }
        faults.finish()?;
        let version = DatasetVersion {
            columns: grid.columns.clone(),
            total_items: grid.rows.len(),
            blob,
            published_at: at,
        };
        let is_new = self
            .versions
            .last()
            .is_none_or(|latest| latest.blob != version.blob);
        Ok(is_new
            .then(|| DatasetEvent::DatasetPublished {
                dataset_id: Self::id_of(&name),
                name,
                version,
            })
            .into_iter()
            .collect())
    }

    /// The versions that a device could have had, given the earliest that it was ever served. The likeliest is
    /// first: the one that the device names, or else the one in force when it filled the entry in.
    pub fn could_have_had(
        &self,
        earliest: usize,
        named: Option<usize>,
        filled_at: Timestamp,
    ) -> Vec<&DatasetVersion> {
        let mut versions: Vec<_> = (1..)
            .zip(&self.versions)
            .skip(earliest.saturating_sub(1))
            .collect();
        versions.reverse();
        let in_force = || {
            versions
                .iter()
                .position(|(_, it)| it.published_at <= filled_at)
                .or(versions.len().checked_sub(1))
        };
        if let Some(likeliest) = versions
            .iter()
            .position(|(number, _)| named == Some(*number))
            .or_else(in_force)
        {
            versions[..=likeliest].rotate_right(1);
        }
        versions.into_iter().map(|(_, version)| version).collect()
    }
}

impl Aggregate for Dataset {
    const KIND: &'static str = "dataset";
    type Id = DatasetId;
    type Event = DatasetEvent;

    fn apply(
        &mut self,
        DatasetEvent::DatasetPublished {
            dataset_id,
            name,
            version,
        }: &DatasetEvent,
    ) {
        (self.id, self.name) = (*dataset_id, name.clone());
        self.versions.push(version.clone());
    }
}
