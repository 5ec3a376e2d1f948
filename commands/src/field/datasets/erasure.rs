//! Erasing a personal dataset.

use commands_core::Eraser;
use domain::field::{Dataset, Grid, PersonalDataset, PersonalDatasetEvent};
use domain::identity::Permission;
use domain::{Aggregate, DatasetId, Refusal};
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::DatasetPrivacy;
use crate::{Command, Result, Work};

/// Destroys a personal dataset's key, and with it the rows of every sealed version.
#[derive(Deserialize, ToSchema)]
pub struct EraseDataset {}

#[derive(Serialize, ToSchema)]
pub struct DatasetErasure {
    pub fuente_id: DatasetId,
    /// The version, with no rows, that devices get in place of theirs.
    pub version: usize,
    #[serde(flatten)]
    pub privacy: DatasetPrivacy,
}

impl Command for EraseDataset {
    type Target = DatasetId;
    type Answer = DatasetErasure;

    async fn run(&self, &id: &DatasetId, work: &mut Work) -> Result<DatasetErasure> {
        work.require_somewhere(Permission::ErasePeople)?;
        let mut dataset = work.edit::<Dataset>(id, "id").await?;
        let Some(mut personal) = work.find::<PersonalDataset>(id).await? else {
            let message =
                "is not a personal dataset, so its rows are not sealed and cannot be erased";
            return Err(Refusal::invalid("id", message).into());
        };

        if let Some(key_id) = personal.key_id {
            // Devices drop the rows as they would for any other new version.
            let empty = Grid::new(dataset.columns().into(), vec![]);
            let blob = work.keep_blob(serde_json::to_vec(&empty)?);
            let cleared = dataset.clear(blob, work.now());
            dataset = work.emit::<Dataset>(id, vec![cleared])?;

            let erased = PersonalDatasetEvent::DatasetErased {
                through_version: dataset.versions.len(),
            };
            personal = work.emit::<PersonalDataset>(id, vec![erased])?;
            work.erase_subject::<Dataset>(key_id, &[]).await?;
        }
        Ok(DatasetErasure {
            fuente_id: id,
            version: dataset.versions.len(),
            privacy: DatasetPrivacy::of(&personal),
        })
    }
}

/// By the dataset's id, as a person names it.
pub(in crate::field) const DATASET_ERASER: Eraser = Eraser {
    kind: Dataset::KIND,
    takes_bare_id: false,
    erase: erase_by_id,
};

/// By its key's id, as a list of erasures names it.
pub(in crate::field) const DATASET_KEY_ERASER: Eraser = Eraser {
    kind: Dataset::KIND,
    takes_bare_id: true,
    erase: erase_by_key,
};

fn erase_by_id(
    work: &mut commands_core::Work,
    id: Uuid,
) -> BoxFuture<'_, commands_core::Result<bool>> {
    Box::pin(async move {
        if work.find::<Dataset>(id.into()).await?.is_none() {
            return Ok(false);
        }
        EraseDataset {}.run(&id.into(), Work::of(work)).await?;
        Ok(true)
    })
}

fn erase_by_key(
    work: &mut commands_core::Work,
    key_id: Uuid,
) -> BoxFuture<'_, commands_core::Result<bool>> {
    Box::pin(async move {
        let Some(id) = work.linked::<Dataset>(key_id).await? else {
            return Ok(false);
        };
        // An earlier key is already gone, and what was uploaded since must stay.
        let personal = work.find::<PersonalDataset>(id).await?.unwrap_or_default();
        if personal.key_id == Some(key_id) {
            EraseDataset {}.run(&id, Work::of(work)).await?;
        }
        Ok(true)
    })
}
