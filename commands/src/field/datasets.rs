use std::sync::{Arc, LazyLock};

use moka::sync::Cache;

use domain::field::{Dataset, Grid};
use domain::identity::Permission;
use domain::{DatasetId, TenantId};
use event_store::blobs;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Command, Commands, Effect, Result, Work};

pub struct UploadDataset {
    pub name: String,
    pub grid: Grid,
    /// Whether it may lack columns that the last version had.
    pub drops_columns: bool,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct DatasetUploaded {
    pub fuente_id: DatasetId,
    pub nombre: String,
    pub version: usize,
    pub total_items: usize,
    pub columns: Vec<String>,
}

impl Command for UploadDataset {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = ();
    type Answer = DatasetUploaded;

    async fn run(&self, (): &(), work: &mut Work) -> Result<DatasetUploaded> {
        work.require_somewhere(Permission::PublishForms)?;
        let id = Dataset::id_of(&self.name);
        let grid = &self.grid;
        let dataset = work.edit_or_start::<Dataset>(id).await?;
        let events = dataset.publish(
            &self.name,
            grid,
            work.keep_blob(serde_json::to_vec(grid)?),
            self.drops_columns,
            work.now(),
        )?;
        // With no event, the rows are still kept, which puts them back if they were lost.
        let dataset = work.emit::<Dataset>(id, events)?;
        let nombre = dataset.name.clone();
        let version = dataset.versions.len();
        Ok(DatasetUploaded {
            fuente_id: id,
            nombre,
            version,
            total_items: grid.rows.len(),
            columns: grid.columns.clone(),
        })
    }
}

const CACHED_GRID_BYTES: u64 = 64 << 20;

/// Parsed rows and their size, by tenant and blob. A blob is named by its hash, so none is ever stale.
type GridCache = Cache<(TenantId, String), (Arc<Grid>, u32)>;

static GRIDS: LazyLock<GridCache> = LazyLock::new(|| {
    Cache::builder()
        .max_capacity(CACHED_GRID_BYTES)
        .weigher(|_, (_, bytes): &(_, u32)| *bytes)
        .build()
});

async fn cached_grid(
    tenant: TenantId,
    blob: &str,
    read: impl Future<Output = Result<Vec<u8>>>,
) -> Result<Arc<Grid>> {
    let key = (tenant, blob.to_owned());
    if let Some((grid, _)) = GRIDS.get(&key) {
        return Ok(grid);
    }

    let bytes = read.await?;
    let grid: Arc<Grid> = Arc::new(serde_json::from_slice(&bytes)?);
    let size = u32::try_from(bytes.len()).unwrap_or(u32::MAX);
    GRIDS.insert(key, (grid.clone(), size));
    Ok(grid)
}

/// The rows of one version of a dataset, for a command.
pub(super) async fn grid(work: &Work, blob: &str) -> Result<Arc<Grid>> {
    cached_grid(work.tenant_id(), blob, async { Ok(work.blob(blob).await?) }).await
}

impl Commands {
    /// The rows of one version of a dataset.
    pub async fn grid(&self, tenant: TenantId, blob: &str) -> Result<Arc<Grid>> {
        let read = async { Ok(blobs::listed(self.store().pool(), tenant.0, blob).await?) };
        cached_grid(tenant, blob, read).await
    }
}
