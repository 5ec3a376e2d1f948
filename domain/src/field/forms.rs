//! A form's life: drafts, versions that never change, its terms, and retiring.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Dataset, Field, FormTerms, FormTermsPatch, Grid, Memo, Plan, Slot};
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
    #[serde(skip)]
    coming_lists: BTreeMap<String, Grid>,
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
}

impl Version {
    pub fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::of(&self.pages, &self.lists))
    }

    /// In order, with the children of groups.
    pub fn fields(&self) -> Vec<&Field> {
        fn within(field: &Field) -> Vec<&Field> {
            [field]
                .into_iter()
                .chain(field.fields.iter().flat_map(within))
                .collect()
        }
        self.pages
            .iter()
            .flat_map(|page| &page.fields)
            .flat_map(within)
            .collect()
    }

    /// Each field that chooses from a dataset or reads one, with that dataset.
    pub fn uses(&self) -> impl Iterator<Item = (&Slot, DatasetId)> {
        self.plan().slots.iter().flat_map(|slot| {
            let chosen = slot.field.source().and_then(|source| source.id());
            let read = slot
                .reads
                .iter()
                .filter(|name| !self.lists.contains_key(*name))
                .map(|name| Dataset::id_of(name));
            chosen
                .into_iter()
                .chain(read.filter(move |id| Some(*id) != chosen))
                .map(move |id| (slot, id))
        })
    }

    /// Whether its entries need a key of their own.
    pub fn has_secrets(&self) -> bool {
        self.plan()
            .slots
            .iter()
            .any(|slot| slot.is_personal || slot.field.class.is_attachment())
    }
}

impl Form {
    pub fn version(&self, id: VersionId) -> Result<&Arc<Version>, Refusal> {
        let version = self.versions.iter().find(|version| version.id == id);
        version.ok_or_else(|| Refusal::invalid("index_version_id", "is not a version of this form"))
    }

    /// The version that devices are served.
    pub fn served(&self) -> Option<&Arc<Version>> {
        self.versions.last().filter(|_| !self.is_retired)
    }

    /// The terms that a device with this version may know: the present ones, and any that it was served under.
    pub fn terms_of(&self, version: VersionId) -> impl Iterator<Item = &FormTerms> {
        let former = self
            .former_terms
            .iter()
            .filter(move |(_, versions)| versions.contains(&version));
        [&self.terms]
            .into_iter()
            .chain(former.map(|(terms, _)| terms))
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
        version.tie(datasets, &mut faults);
        let mut events = self.set_terms(terms, &mut faults);
        faults.finish()?;
        let mut lists = BTreeMap::new();
        let mut bytes = 0;
        for (name, Grid { columns, rows, .. }) in std::mem::take(&mut version.lists) {
            let heading = || Grid::new(columns.clone(), vec![]);
            lists.insert(name.clone(), heading());
            for row in rows {
                bytes += row.iter().map(|cell| cell.len() + 3).sum::<usize>();
                lists
                    .entry(name.clone())
                    .or_insert_with(heading)
                    .rows
                    .push(row);
                if bytes > LIST_PART_BYTES {
                    events.push(FormEvent::FormChoicesListed {
                        lists: std::mem::take(&mut lists),
                    });
                    bytes = 0;
                }
            }
        }
        events.extend((!lists.is_empty()).then_some(FormEvent::FormChoicesListed { lists }));
        events.push(FormEvent::FormPublished {
            form_id,
            version: version.into(),
        });
        Ok(events)
    }
}

impl Aggregate for Form {
    const KIND: &'static str = "form";
    type Id = FormId;
    type Event = FormEvent;

    fn apply(&mut self, event: &FormEvent) {
        match event.clone() {
            FormEvent::FormDrafted { form_id, draft } => {
                (self.id, self.draft) = (form_id, Some(draft))
            }
            FormEvent::FormDraftDiscarded {} => self.draft = None,
            FormEvent::FormChoicesListed { lists } => {
                for (name, Grid { columns, rows, .. }) in lists {
                    self.coming_lists
                        .entry(name)
                        .or_insert_with(|| Grid::new(columns, vec![]))
                        .rows
                        .extend(rows);
                }
            }
            FormEvent::FormPublished {
                form_id,
                mut version,
            } => {
                version.lists.append(&mut self.coming_lists);
                self.id = form_id;
                self.versions.push(version.into());
            }
            FormEvent::FormTermsSet { terms } => {
                let served = self.versions[self.replaced_before_terms..]
                    .iter()
                    .map(|version| version.id)
                    .collect();
                self.former_terms
                    .push((std::mem::replace(&mut self.terms, terms), served));
                self.replaced_before_terms = self.versions.len().saturating_sub(1);
            }
            FormEvent::FormRetired {} => self.is_retired = true,
            FormEvent::FormReinstated {} => self.is_retired = false,
        }
    }
}
