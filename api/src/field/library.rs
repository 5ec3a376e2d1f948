//! Each tenant's forms in memory, and the answers made from them.
//!
//! A library is checked against the read models whenever these have moved, once for all who are waiting.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use domain::field::{Form, Grid, PersonalDataset, Version};
use domain::identity::User;
use domain::{DatasetId, FormId, Refusal, TenantId, VersionId};
use event_store::Cursor;
use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use projections::Reader;
use projections::field::Library;
use serde::Serialize;
use tokio::sync::Mutex;
use uuid::Uuid;

use crate::http::{Cacheable, Context, Problem, Result};

const TENANTS: u64 = 1000;
const ANSWER_BYTES: u64 = 128 << 20;
const NOTED_FETCHES: u64 = 100_000;
/// So often at least, a device that keeps fetching the same is noted as seen.
const NOTE_AGAIN: Duration = Duration::from_secs(60);

/// A library, and where the read models stood when it was read.
#[derive(Clone)]
struct Held {
    cursor: Cursor,
    repairs: i64,
    library: Arc<Library>,
}

/// Everything that an answer depends on.
#[derive(PartialEq, Eq, Hash)]
struct AnswerKey {
    tenant_id: TenantId,
    epoch: Uuid,
    library_mark: i64,
    question: String,
    forms: Vec<FormId>,
}

/// The latest rows of some datasets.
pub type LatestGrids = BTreeMap<DatasetId, Arc<Grid>>;

pub struct Libraries {
    held: Cache<TenantId, Arc<Mutex<Option<Held>>>>,
    answers: Cache<AnswerKey, Cacheable>,
    /// By user, device and kind of fetch: a hash of what was last noted.
    pub(super) noted: Cache<(Uuid, Uuid, String, &'static str), u64>,
}

impl Default for Libraries {
    fn default() -> Self {
        let weigh =
            |_: &_, answer: &Cacheable| u32::try_from(answer.bytes() + 1024).unwrap_or(u32::MAX);
        Self {
            held: Cache::new(TENANTS),
            answers: Cache::builder()
                .max_capacity(ANSWER_BYTES)
                .weigher(weigh)
                .eviction_policy(EvictionPolicy::lru())
                .build(),
            noted: Cache::builder()
                .max_capacity(NOTED_FETCHES)
                .time_to_live(NOTE_AGAIN)
                .build(),
        }
    }
}

impl Libraries {
    /// A tenant's library, at least as new as the read models were when this was called.
    async fn current(&self, context: &Context, tenant_id: TenantId) -> Result<Held> {
        let progress = &context.services().progress;
        let wanted = progress.cursor().get();
        let wanted_repairs = progress.repairs();
        let slot = self.held.get_with(tenant_id, Arc::default);
        let mut slot = slot.lock().await;

        let mut known = Arc::default();
        if let Some(held) = &*slot
            && held.cursor.epoch == wanted.epoch
            && held.repairs == wanted_repairs
        {
            if held.cursor.position >= wanted.position {
                return Ok(held.clone());
            }
            known = held.library.clone();
        }

        let cursor = progress.cursor().get();
        let repairs = progress.repairs();
        let mut db = context.pool().acquire().await?;
        let library = Reader::on(&mut db, tenant_id).library(known).await?;
        let held = Held {
            cursor,
            repairs,
            library,
        };
        *slot = Some(held.clone());
        Ok(held)
    }
}

/// The forms that one request is about.
#[derive(Clone)]
pub struct Selection {
    tenant_id: TenantId,
    /// The library has everything up to here.
    pub cursor: Cursor,
    pub library: Arc<Library>,
    pub forms: Vec<Arc<Form>>,
}

impl Selection {
    /// The forms that are served to a user, or with none, to anyone.
    pub async fn served(
        context: &Context,
        tenant_id: TenantId,
        user: Option<&User>,
    ) -> Result<Self> {
        context.catch_up().await?;
        let held = context.api.libraries.current(context, tenant_id).await?;
        Ok(Self {
            tenant_id,
            cursor: held.cursor,
            forms: held.library.served_to(user),
            library: held.library,
        })
    }

    pub async fn of_caller(context: &Context) -> Result<Self> {
        Self::served(context, context.tenant_id()?, Some(&context.caller()?.user)).await
    }

    /// One form that the caller may see, whether or not it is being served.
    pub async fn one(context: &Context, id: FormId) -> Result<(Self, Arc<Form>)> {
        let mut selection = Self::of_caller(context).await?;
        let form = selection.library.form(id)?.clone();
        if !selection
            .library
            .shows(&form, Some(&context.caller()?.user))
        {
            return Err(Refusal::FormNotGranted.into());
        }
        selection.forms = vec![form.clone()];
        Ok((selection, form))
    }

    /// Each of its forms that is being served, with the version that is.
    pub fn served_versions(&self) -> impl Iterator<Item = (&Form, &Version)> {
        self.forms
            .iter()
            .filter_map(|form| Some((&**form, &**form.served()?)))
    }

    pub(super) fn versions(&self) -> BTreeMap<FormId, VersionId> {
        self.served_versions()
            .map(|(form, version)| (form.id, version.id))
            .collect()
    }

    /// The datasets that its forms use and that have been uploaded, each with its present version.
    pub fn datasets(&self) -> BTreeMap<DatasetId, usize> {
        let mut datasets = BTreeMap::new();
        for (_, version) in self.served_versions() {
            for &id in version.datasets.keys() {
                if let Some(dataset) = self.library.dataset(id) {
                    datasets.insert(id, dataset.versions.len());
                }
            }
        }
        datasets
    }

    /// From the log, so that an erasure counts at once on every node, even if the read models are behind.
    pub async fn personal(&self, context: &Context, id: DatasetId) -> Result<Arc<PersonalDataset>> {
        let auth = &context.services().auth;
        Ok(auth.current::<PersonalDataset>(self.tenant_id, id).await?)
    }

    /// An answer that depends only on the library, these forms and `question`.
    pub async fn answer<T: Serialize>(
        &self,
        context: &Context,
        question: String,
        make: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<Cacheable> {
        let no_datasets = BTreeSet::new();
        self.answer_with_rows(context, question, no_datasets, |selection, _| {
            make(selection)
        })
        .await
    }

    /// As [`answer`](Self::answer), for one that also holds the rows of these datasets.
    ///
    /// If any of them is personal, the answer is not cached: it depends on the caller, and must not outlast an erasure.
    pub async fn answer_with_rows<T: Serialize>(
        &self,
        context: &Context,
        question: String,
        datasets: BTreeSet<DatasetId>,
        make: impl FnOnce(&Self, &LatestGrids) -> T + Send + 'static,
    ) -> Result<Cacheable> {
        let answers = &context.api.libraries.answers;
        let key = AnswerKey {
            tenant_id: self.tenant_id,
            epoch: self.cursor.epoch,
            library_mark: self.library.mark,
            question,
            forms: self.form_ids(),
        };
        if let Some(answer) = answers.get(&key) {
            return Ok(answer);
        }

        let commands = &context.services().commands;
        let viewer = context.viewer();
        let mut grids = LatestGrids::new();
        let mut is_personal = false;
        for id in datasets {
            let Some(dataset) = self.library.dataset(id) else {
                continue;
            };
            let personal = self.personal(context, id).await?;
            let latest = dataset.versions.len();
            let grid = commands
                .dataset_rows(self.tenant_id, &viewer, dataset, &personal, latest)
                .await?;
            grids.insert(id, grid);
            is_personal |= personal.is_personal();
        }

        let selection = self.clone();
        let making = tokio::task::spawn_blocking(move || Cacheable::new(&make(&selection, &grids)));
        let answer = making.await.map_err(Problem::internal)??;
        if !is_personal {
            answers.insert(key, answer.clone());
        }
        Ok(answer)
    }

    pub(super) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.library.mark.hash(&mut hasher);
        self.form_ids().hash(&mut hasher);
        hasher.finish()
    }

    fn form_ids(&self) -> Vec<FormId> {
        self.forms.iter().map(|form| form.id).collect()
    }
}
