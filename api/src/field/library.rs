//! Each tenant's forms in memory, and the answers made from them.
//!
//! A library is checked against the read models whenever these have moved, once for all who are waiting.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

use domain::field::{Form, Grid};
use domain::identity::User;
use domain::{DatasetId, FormId, Refusal, TenantId};
use event_store::Cursor;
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

type Held = Option<((Cursor, i64), Arc<Library>)>;

pub struct Libraries {
    held: Cache<TenantId, Arc<Mutex<Held>>>,
    answers: Cache<(TenantId, Uuid, i64, String, Vec<FormId>), Cacheable>,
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
                .eviction_policy(moka::policy::EvictionPolicy::lru())
                .build(),
            noted: Cache::builder()
                .max_capacity(NOTED_FETCHES)
                .time_to_live(NOTE_AGAIN)
                .build(),
        }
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
        let progress = &context.services().progress;
        let mark = || (progress.cursor().get(), progress.repairs());
        let wanted = mark();
        let held = context.api.libraries.held.get_with(tenant_id, Arc::default);
        let mut held = held.lock().await;
        let known = held.clone().filter(|((cursor, repairs), _)| {
            (cursor.epoch, *repairs) == (wanted.0.epoch, wanted.1)
        });
        let ((cursor, _), library) = match known {
            Some(known) if known.0.0.position >= wanted.0.position => known,
            _ => {
                let now = mark();
                let mut db = context.pool().acquire().await?;
                let library = Reader::on(&mut db, tenant_id)
                    .library(known.map(|known| known.1).unwrap_or_default())
                    .await?;
                held.insert((now, library)).clone()
            }
        };
        Ok(Self {
            tenant_id,
            cursor,
            forms: library.served_to(user),
            library,
        })
    }

    pub async fn of_caller(context: &Context) -> Result<Self> {
        Self::served(context, context.tenant_id()?, Some(&context.caller()?.user)).await
    }

    /// One form that the caller may see, whether or not it is being served.
    pub async fn one(context: &Context, id: FormId) -> Result<(Self, Arc<Form>)> {
        let all = Self::of_caller(context).await?;
        let form = all.library.form(id)?.clone();
        all.library
            .shows(&form, Some(&context.caller()?.user))
            .then_some(())
            .ok_or(Refusal::FormNotGranted)?;
        Ok((
            Self {
                forms: vec![form.clone()],
                ..all
            },
            form,
        ))
    }

    /// The datasets that its forms use and that have been uploaded, each with its present version.
    pub fn datasets(&self) -> std::collections::BTreeMap<DatasetId, usize> {
        let ids = self
            .forms
            .iter()
            .filter_map(|form| form.served())
            .flat_map(|version| version.datasets.keys());
        ids.map(|id| (*id, self.library.version_of(*id)))
            .filter(|(_, version)| *version > 0)
            .collect()
    }

    pub async fn grids(&self, context: &Context) -> Result<Vec<(DatasetId, Arc<Grid>)>> {
        let mut grids = Vec::new();
        for id in self.datasets().into_keys() {
            let Some(latest) = self
                .library
                .datasets
                .get(&id.0)
                .and_then(|dataset| dataset.state.versions.last())
            else {
                continue;
            };
            grids.push((
                id,
                context
                    .services()
                    .commands
                    .grid(self.tenant_id, &latest.blob)
                    .await?,
            ));
        }
        Ok(grids)
    }

    /// An answer that depends only on the library, these forms and `what`. `prepare` gives the work of making it.
    pub async fn answer<T: Serialize, F: FnOnce(&Self) -> T + Send + 'static>(
        &self,
        context: &Context,
        what: String,
        prepare: impl Future<Output = Result<F>>,
    ) -> Result<Cacheable> {
        let key = (
            self.tenant_id,
            self.cursor.epoch,
            self.library.mark,
            what,
            self.forms.iter().map(|form| form.id).collect(),
        );
        if let Some(answer) = context.api.libraries.answers.get(&key) {
            return Ok(answer);
        }
        let make = prepare.await?;
        let selection = self.clone();
        let answer = tokio::task::spawn_blocking(move || Cacheable::new(&make(&selection)))
            .await
            .map_err(Problem::internal)??;
        context.api.libraries.answers.insert(key, answer.clone());
        Ok(answer)
    }

    pub(super) fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (
            self.library.mark,
            self.forms.iter().map(|form| form.id).collect::<Vec<_>>(),
        )
            .hash(&mut hasher);
        hasher.finish()
    }
}
