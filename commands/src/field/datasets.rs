//! Uploading a dataset's next version, and erasing a personal one.

mod erasure;
mod rows;

use domain::DatasetId;
use domain::Refusal;
use domain::field::{Dataset, Grid, PersonalDataset, PersonalDatasetEvent, SealedRows};
use domain::identity::Permission;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

pub(super) use erasure::{DATASET_ERASER, DATASET_KEY_ERASER};
pub use erasure::{DatasetErasure, EraseDataset};
pub(super) use rows::RowSource;

use crate::work::new_id;
use crate::{Command, Effect, Result, Work};

/// If the dataset is already personal, the new version is sealed too.
pub struct UploadDataset {
    pub name: String,
    pub grid: Grid,
    /// Whether it may lack columns that the last version had.
    pub drops_columns: bool,
}

/// An upload that may also mark the dataset as personal.
pub struct ImportDataset {
    pub upload: UploadDataset,
    pub marks_personal: bool,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct DatasetUploaded {
    pub fuente_id: DatasetId,
    pub nombre: String,
    pub version: usize,
    pub total_items: usize,
    pub columns: Vec<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct DatasetImported {
    #[serde(flatten)]
    pub uploaded: DatasetUploaded,
    #[serde(flatten)]
    pub privacy: DatasetPrivacy,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct DatasetPrivacy {
    pub is_personal: bool,
    /// Whether it was erased, and nothing has been uploaded since.
    pub is_erased: bool,
    /// The versions that were stored before it became personal. No erasure removes their rows from the database.
    pub unsealed_versions: Vec<usize>,
    /// The same for people to read, if there are any.
    pub warning: Option<String>,
}

impl DatasetPrivacy {
    pub fn of(personal: &PersonalDataset) -> Self {
        let unsealed_versions = personal.unsealed_versions();
        let which = match unsealed_versions.last() {
            None => None,
            Some(1) => Some("Version 1 was".to_owned()),
            Some(last) => Some(format!("Versions 1 to {last} were")),
        };
        let warning = which.map(|which| {
            format!(
                "{which} stored unsealed, before this dataset was marked personal. An erasure stops those rows \
                 from being served, but they stay readable in the database, its backups and exports of the log."
            )
        });
        Self {
            is_personal: personal.is_personal(),
            is_erased: personal.is_erased(),
            unsealed_versions,
            warning,
        }
    }
}

impl Command for UploadDataset {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = ();
    type Answer = DatasetUploaded;

    async fn run(&self, (): &(), work: &mut Work) -> Result<DatasetUploaded> {
        let imported = import(work, self, false).await?;
        Ok(imported.uploaded)
    }
}

impl Command for ImportDataset {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    type Target = ();
    type Answer = DatasetImported;

    async fn run(&self, (): &(), work: &mut Work) -> Result<DatasetImported> {
        import(work, &self.upload, self.marks_personal).await
    }

    fn type_name() -> &'static str {
        UploadDataset::type_name()
    }
}

/// A migrated dataset keeps its id, and holds this claim on the one that its name would give.
pub(super) fn kept_id_claim(by_name: DatasetId) -> String {
    format!("dataset-name:{by_name}")
}

async fn import(
    work: &mut Work,
    upload: &UploadDataset,
    marks_personal: bool,
) -> Result<DatasetImported> {
    work.require_somewhere(Permission::PublishForms)?;
    let by_name = Dataset::id_of(&upload.name);
    let id = work
        .holder::<Dataset>(&kept_id_claim(by_name))
        .await?
        .unwrap_or(by_name);
    let grid = &upload.grid;
    let dataset = work.edit_or_start::<Dataset>(id).await?;
    let mut personal = work.presume::<PersonalDataset>(id).await?;

    let mut sealed = None;
    if marks_personal || personal.is_personal() {
        sealed = Some(seal(work, id, &personal, grid).await?);
    }
    let contents = match &sealed {
        // It reads as a grid with no rows. The hash makes it differ whenever the rows do.
        Some(rows) => serde_json::to_vec(
            &json!({"columns": grid.columns, "rows": [], "sealed_rows": rows.blob}),
        )?,
        None => serde_json::to_vec(grid)?,
    };

    // With no event, the blobs are still kept, which puts them back if they were lost.
    let blob = work.keep_blob(contents);
    let events = dataset.publish(&upload.name, grid, blob, upload.drops_columns, work.now())?;
    let is_new_version = !events.is_empty();
    let dataset = work.emit::<Dataset>(id, events)?;
    let version = dataset.versions.len();
    if is_new_version && let Some(rows) = sealed {
        let event = PersonalDatasetEvent::DatasetRowsSealed { version, rows };
        personal = work.emit::<PersonalDataset>(id, vec![event])?;
    }

    let uploaded = DatasetUploaded {
        fuente_id: id,
        nombre: dataset.name.clone(),
        version,
        total_items: grid.rows.len(),
        columns: grid.columns.clone(),
    };
    Ok(DatasetImported {
        uploaded,
        privacy: DatasetPrivacy::of(&personal),
    })
}

/// The key has an id of its own, so that an upload after an erasure can have another.
async fn seal(
    work: &mut Work,
    id: DatasetId,
    personal: &PersonalDataset,
    grid: &Grid,
) -> Result<SealedRows> {
    let key_id = personal.key_id.unwrap_or_else(new_id);
    let key = if personal.key_id.is_some() {
        work.key_of::<Dataset>(key_id)
            .await?
            .ok_or(Refusal::Erased)?
    } else {
        work.new_inner_key::<Dataset>(id, key_id)?
    };
    let sealed = key.seal_blob(&serde_json::to_vec(grid)?)?;
    Ok(SealedRows {
        key_id,
        blob: work.keep_blob(sealed),
    })
}
