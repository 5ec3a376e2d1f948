//! Reading the rows of one version of a dataset.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use domain::field::{Dataset, Grid, PersonalDataset, RowStorage, SealedRows};
use domain::{Clearance, Refusal, TenantId, Viewer};
use event_store::blobs;
use moka::sync::Cache;
use secrets::Opener;

use crate::{Commands, Result, Work};

const CACHE_BYTES: u64 = 64 << 20;
const OPENED_LIFETIME: Duration = Duration::from_secs(60);

/// By tenant and blob. A blob is named by its hash, so none is ever stale.
type GridCache = Cache<(TenantId, String), CachedGrid>;

#[derive(Clone)]
struct CachedGrid {
    grid: Arc<Grid>,
    bytes: u32,
}

static PLAIN_GRIDS: LazyLock<GridCache> = LazyLock::new(|| {
    Cache::builder()
        .max_capacity(CACHE_BYTES)
        .weigher(|_, cached: &CachedGrid| cached.bytes)
        .build()
});

/// It is read only with a clearance for the dataset's present key, so no node needs telling of an erasure.
static OPENED_GRIDS: LazyLock<GridCache> = LazyLock::new(|| {
    Cache::builder()
        .max_capacity(CACHE_BYTES)
        .weigher(|_, cached: &CachedGrid| cached.bytes)
        .time_to_live(OPENED_LIFETIME)
        .build()
});

/// Who reads, and through what.
#[derive(Clone, Copy)]
pub(in crate::field) enum RowSource<'a> {
    Command(&'a Work),
    Query(&'a Commands, TenantId),
}

impl RowSource<'_> {
    /// A version that is erased, or that the viewer may not open, has its columns and no rows.
    pub async fn rows(
        self,
        viewer: &Viewer,
        dataset: &Dataset,
        personal: &PersonalDataset,
        number: usize,
    ) -> Result<Arc<Grid>> {
        let version = dataset
            .version(number)
            .ok_or(Refusal::not_found("version", "version"))?;
        let grid = match personal.storage_of(number) {
            RowStorage::Plain => Some(self.plain(&version.blob).await?),
            RowStorage::Sealed(rows) => self.opened(&Clearance::of(viewer, personal), rows).await?,
            RowStorage::Erased => None,
        };
        Ok(grid.unwrap_or_else(|| Grid::erased(version.columns.clone()).into()))
    }

    async fn plain(self, blob: &str) -> Result<Arc<Grid>> {
        let key = (self.tenant_id(), blob.to_owned());
        if let Some(cached) = PLAIN_GRIDS.get(&key) {
            return Ok(cached.grid);
        }
        let bytes = match self {
            Self::Command(work) => work.blob(blob).await?,
            Self::Query(commands, tenant) => {
                blobs::listed(commands.store().pool(), tenant.0, blob).await?
            }
        };
        parse_into(&PLAIN_GRIDS, key, &bytes)
    }

    async fn opened(self, clearance: &Clearance, rows: &SealedRows) -> Result<Option<Arc<Grid>>> {
        if !clearance.covers_subject(rows.key_id) {
            return Ok(None);
        }
        let key = (self.tenant_id(), rows.blob.clone());
        if let Some(cached) = OPENED_GRIDS.get(&key) {
            return Ok(Some(cached.grid));
        }
        let bytes = match self {
            Self::Command(work) => work.open_blob(clearance, rows.key_id, &rows.blob).await?,
            Self::Query(commands, tenant) => {
                let opener = Opener::new(commands.vault(), tenant, clearance);
                opener
                    .blob(commands.store().pool(), rows.key_id, &rows.blob)
                    .await?
            }
        };
        match bytes {
            Some(bytes) => Ok(Some(parse_into(&OPENED_GRIDS, key, &bytes)?)),
            None => Ok(None),
        }
    }

    fn tenant_id(self) -> TenantId {
        match self {
            Self::Command(work) => work.tenant_id(),
            Self::Query(_, tenant) => tenant,
        }
    }
}

fn parse_into(cache: &GridCache, key: (TenantId, String), json: &[u8]) -> Result<Arc<Grid>> {
    let grid: Arc<Grid> = Arc::new(serde_json::from_slice(json)?);
    let bytes = u32::try_from(json.len()).unwrap_or(u32::MAX);
    cache.insert(
        key,
        CachedGrid {
            grid: grid.clone(),
            bytes,
        },
    );
    Ok(grid)
}

impl Commands {
    /// The rows in a version's own blob. A sealed version has none there: use [`dataset_rows`](Self::dataset_rows).
    pub async fn grid(&self, tenant: TenantId, blob: &str) -> Result<Arc<Grid>> {
        RowSource::Query(self, tenant).plain(blob).await
    }

    /// One version's rows, as far as the viewer may see them. Take `personal` from `current`, not from a cache.
    pub async fn dataset_rows(
        &self,
        tenant: TenantId,
        viewer: &Viewer,
        dataset: &Dataset,
        personal: &PersonalDataset,
        version: usize,
    ) -> Result<Arc<Grid>> {
        RowSource::Query(self, tenant)
            .rows(viewer, dataset, personal, version)
            .await
    }
}
