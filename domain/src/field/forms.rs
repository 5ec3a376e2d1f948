//! A form's life: drafts, versions that never change, its terms, and retiring.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Attachment, Dataset, Field, FormTerms, FormTermsPatch, Grid, Memo, Plan, Slot, XlsForm,
};
use crate::{
    Aggregate, DatasetId, Decision, Faults, FormId, PageId, Refusal, Timestamp, VersionId,
};

/// A list is spread over events of about this size, so that a long one fits them.
const LIST_PART_BYTES: usize = 200_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Form {
    pub id: FormId,
    /// Oldest first. A device may still hold any of them.
    pub versions: Vec<Arc<Version>>,
    pub terms: FormTerms,
    /// Earlier terms, each with the versions that it was served with.
    pub former_terms: Vec<(FormTerms, Vec<VersionId>)>,
    /// How many versions had been replaced when the terms were set.
    replaced_before_terms: usize,
    pub draft: Option<SavedDraft>,
    pub is_retired: bool,
    /// The pictures and sounds of its labels, by file name. All of its versions share them.
    #[serde(default)]
    pub media: BTreeMap<String, Attachment>,
    /// Rows from `FormChoicesListed` events, until the `FormPublished` that follows them.
    #[serde(skip)]
    pending_lists: BTreeMap<String, Grid>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SavedDraft {
    pub name: String,
    /// The blob that holds it.
    pub blob: String,
    pub saved_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Version {
    pub id: VersionId,
    pub name: String,
    pub category: Option<String>,
    #[serde(default)]
    pub languages: Vec<String>,
    pub pages: Vec<Page>,
    #[serde(default)]
    pub lists: BTreeMap<String, Grid>,
    /// The version that each of its datasets had when it was published, or 0.
    #[serde(default)]
    pub datasets: BTreeMap<DatasetId, usize>,
    pub published_at: Timestamp,
    /// Set if it came from an XLSForm. It then means what it does in ODK Collect.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub xlsform: Option<XlsForm>,
    /// The blob that holds the workbook that it was imported from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workbook: Option<String>,
    /// It came from another system, with its ids. A faulty entry is then flagged, and not refused.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_migrated: bool,
    /// For each migrated dataset that it names: the id that the name would give, and the one that was kept.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub kept_dataset_ids: BTreeMap<DatasetId, DatasetId>,
    #[serde(skip)]
    pub(super) plan: Memo<Plan>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Page {
    pub id: PageId,
    pub name: String,
    pub description: Option<String>,
    #[serde(default)]
    pub translations: BTreeMap<String, String>,
    pub fields: Vec<Field>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum FormEvent {
    FormDrafted {
        form_id: FormId,
        draft: SavedDraft,
    },
    FormDraftDiscarded {},
    /// Rows for the lists of the version that is published next.
    FormChoicesListed {
        lists: BTreeMap<String, Grid>,
    },
    FormPublished {
        form_id: FormId,
        version: Box<Version>,
    },
    FormTermsSet {
        terms: FormTerms,
    },
    FormRetired {},
    FormReinstated {},
    FormMediaKept {
        name: String,
        file: Attachment,
    },
}

impl Version {
    /// What `version()` gives.
    pub(super) fn own_version(&self) -> String {
        let stated = self
            .xlsform
            .as_ref()
            .and_then(|xlsform| xlsform.version.clone());
        stated.unwrap_or_default()
    }

    pub(super) fn dataset_id(&self, by_name: DatasetId) -> DatasetId {
        self.kept_dataset_ids
            .get(&by_name)
            .copied()
            .unwrap_or(by_name)
    }

    /// Whether a result may depend on the device's offset on another date than the entry's.
    pub fn needs_time_zone(&self) -> bool {
        let dates = [
            "date-time",
            "decimal-date-time",
            "format-date",
            "format-date-time",
            "date",
        ];
        let uses_dates = |slot: &Slot| {
            slot.field.class == super::Class::Datetime
                || slot.rules.values().any(|rule| rule.calls(&dates))
        };
        self.xlsform.is_some() && self.plan().slots.iter().any(uses_dates)
    }

    pub fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::of(self))
    }

    /// In order, with the children of groups.
    pub fn fields(&self) -> Vec<&Field> {
        fn collect<'a>(fields: &'a [Field], all: &mut Vec<&'a Field>) {
            for field in fields {
                all.push(field);
                collect(&field.fields, all);
            }
        }

        let mut all = Vec::new();
        for page in &self.pages {
            collect(&page.fields, &mut all);
        }
        all
    }

    /// Each field that chooses from a dataset or reads one, with that dataset.
    pub fn uses(&self) -> impl Iterator<Item = (&Slot, DatasetId)> {
        self.plan().slots.iter().flat_map(|slot| {
            let datasets = self.datasets_of(slot);
            datasets.into_iter().map(move |id| (slot, id))
        })
    }

    pub(super) fn datasets_of(&self, slot: &Slot) -> Vec<DatasetId> {
        let source = slot
            .field
            .source()
            .and_then(|source| source.id())
            .map(|id| self.dataset_id(id));
        let mut datasets = Vec::from_iter(source);
        for name in &slot.reads {
            // The form's own list hides a dataset of the same name.
            if self.lists.contains_key(name) {
                continue;
            }
            let id = self.dataset_id(Dataset::id_of(name));
            if Some(id) != source {
                datasets.push(id);
            }
        }
        datasets
    }

    /// Whether its entries need a key of their own.
    pub fn has_secrets(&self) -> bool {
        self.plan().slots.iter().any(Slot::is_secret)
    }
}

impl Form {
    pub fn version(&self, id: VersionId) -> Result<&Arc<Version>, Refusal> {
        let version = self.versions.iter().find(|version| version.id == id);
        version.ok_or_else(|| Refusal::invalid("index_version_id", "is not a version of this form"))
    }

    /// The version that devices are served.
    pub fn served(&self) -> Option<&Arc<Version>> {
        if self.is_retired {
            return None;
        }
        self.versions.last()
    }

    /// The terms that a device with this version may know: the present ones, and any that it was served under.
    pub fn terms_of(&self, version: VersionId) -> impl Iterator<Item = &FormTerms> {
        let former = self
            .former_terms
            .iter()
            .filter(move |(_, versions)| versions.contains(&version))
            .map(|(terms, _)| terms);
        std::iter::once(&self.terms).chain(former)
    }

    /// The earliest version of a dataset that this form was ever served with.
    pub fn earliest(&self, dataset: DatasetId) -> usize {
        self.versions
            .iter()
            .find_map(|version| version.datasets.get(&dataset).copied())
            .unwrap_or(0)
    }

    pub fn set_terms(&self, patch: &FormTermsPatch, faults: &mut Faults) -> Vec<FormEvent> {
        let terms = self.terms.patched(patch, faults);
        if terms == self.terms {
            vec![]
        } else {
            vec![FormEvent::FormTermsSet { terms }]
        }
    }

    pub fn set_retired(&self, is_retired: bool) -> Vec<FormEvent> {
        match (self.is_retired, is_retired) {
            (false, true) => vec![FormEvent::FormRetired {}],
            (true, false) => vec![FormEvent::FormReinstated {}],
            _ => vec![],
        }
    }

    /// Publishes what [`draw_up`](Self::draw_up) gave, with the faults that it found.
    pub fn publish(
        &self,
        form_id: FormId,
        (mut version, mut faults): (Version, Faults),
        terms: &FormTermsPatch,
        datasets: &HashMap<DatasetId, Dataset>,
    ) -> Decision<FormEvent> {
        version.link_datasets(datasets, &mut faults);
        let mut events = self.set_terms(terms, &mut faults);
        faults.finish()?;

        let lists = std::mem::take(&mut version.lists);
        for part in split_lists(lists) {
            events.push(FormEvent::FormChoicesListed { lists: part });
        }
        events.push(FormEvent::FormPublished {
            form_id,
            version: version.into(),
        });
        Ok(events)
    }
}

/// Splits lists into parts of about [`LIST_PART_BYTES`]. A list may continue in the next part.
fn split_lists(lists: BTreeMap<String, Grid>) -> Vec<BTreeMap<String, Grid>> {
    let mut parts = Vec::new();
    let mut part = BTreeMap::new();
    let mut part_bytes = 0;
    for (name, Grid { columns, rows, .. }) in lists {
        let empty_list = || Grid::new(columns.clone(), vec![]);
        part.insert(name.clone(), empty_list());

        for row in rows {
            // In JSON, each cell also takes two quotation marks and a comma.
            part_bytes += row.iter().map(|cell| cell.len() + 3).sum::<usize>();
            let list = part.entry(name.clone()).or_insert_with(empty_list);
            list.rows.push(row);

            if part_bytes > LIST_PART_BYTES {
                parts.push(std::mem::take(&mut part));
                part_bytes = 0;
            }
        }
    }

    if !part.is_empty() {
        parts.push(part);
    }
    parts
}

impl Aggregate for Form {
    const KIND: &'static str = "form";
    type Id = FormId;
    type Event = FormEvent;

    fn apply(&mut self, event: &FormEvent) {
        match event.clone() {
            FormEvent::FormDrafted { form_id, draft } => {
                self.id = form_id;
                self.draft = Some(draft);
            }
            FormEvent::FormDraftDiscarded {} => self.draft = None,
            FormEvent::FormChoicesListed { lists } => {
                for (name, Grid { columns, rows, .. }) in lists {
                    let empty_list = || Grid::new(columns, vec![]);
                    let list = self.pending_lists.entry(name).or_insert_with(empty_list);
                    list.rows.extend(rows);
                }
            }
            FormEvent::FormPublished {
                form_id,
                mut version,
            } => {
                version.lists.append(&mut self.pending_lists);
                self.id = form_id;
                self.versions.push(version.into());
            }
            FormEvent::FormTermsSet { terms } => {
                let served = self.versions[self.replaced_before_terms..]
                    .iter()
                    .map(|version| version.id)
                    .collect();
                let old_terms = std::mem::replace(&mut self.terms, terms);
                self.former_terms.push((old_terms, served));
                self.replaced_before_terms = self.versions.len().saturating_sub(1);
            }
            FormEvent::FormRetired {} => self.is_retired = true,
            FormEvent::FormReinstated {} => self.is_retired = false,
            FormEvent::FormMediaKept { name, file } => {
                self.media.insert(name, file);
            }
        }
    }
}
