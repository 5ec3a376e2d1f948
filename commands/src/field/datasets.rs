use std::sync::Arc;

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
        if events.is_empty() {
            work.discard();
        }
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

impl Commands {
    /// The rows of one version of a dataset. They never change, so the cache is never stale.
    pub async fn grid(&self, tenant: TenantId, blob: &str) -> Result<Arc<Grid>> {
        let key = (tenant.0, blob.to_owned());
        if let Some((grid, _)) = self.grids.get(&key) {
            return Ok(grid);
        }
        let bytes = blobs::listed(self.states.store().pool(), tenant.0, blob).await?;
        let grid = Arc::new(serde_json::from_slice(&bytes)?);
        self.grids.insert(
            key,
            (
                Arc::clone(&grid),
                u32::try_from(bytes.len()).unwrap_or(u32::MAX),
            ),
        );
        Ok(grid)
    }
}
