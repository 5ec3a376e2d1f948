//! The office's routes for datasets.

use commands::Effect;
use commands::field::{
    DatasetImported, DatasetPrivacy, EraseDataset, ImportDataset, UploadDataset,
};
use domain::field::{Dataset, Grid};
use domain::identity::Permission::{ErasePeople, PublishForms};
use domain::{DatasetId, Refusal};
use serde::{Deserialize, Serialize};
use spreadsheets::dataset::{self, Options, Reading};
use utoipa::ToSchema;

use super::library::Selection;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let all = "/api/admin/datasets";
    let may = Can(PublishForms);
    routes
        .post(
            all,
            may,
            "Upload a dataset, or its next version, as CSV, Excel, GeoJSON or XML",
        )
        .uploading()
        .with_effect(Effect::CreatesOrRevises)
        .to(upload);
    routes
        .get(all, may, "Every dataset, with its versions")
        .to(list);
    routes
        .get("/api/admin/datasets/{id}", may, "A dataset's rows")
        .to(rows);
    routes
        .post(
            "/api/admin/datasets/{id}/erase",
            Can(ErasePeople),
            "Forget a personal dataset's rows for good",
        )
        .command::<EraseDataset>();
}

#[derive(Deserialize, ToSchema)]
struct DatasetUpload {
    /// The dataset's name. A name that exists gets a new version.
    nombre: String,
    /// Default: the first that has anything.
    sheet: Option<String>,
    /// From 1, where the headings are not found by themselves.
    heading_row: Option<usize>,
    /// Accept a version that lacks some of the last one's columns.
    drop_columns: Option<bool>,
    /// Seal the rows of this version and of every later one, so that they can be erased.
    personal: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct DatasetRead {
    #[serde(flatten)]
    imported: DatasetImported,
    /// Cells and rows that may not mean what their author thinks.
    warnings: Vec<String>,
}

async fn upload(
    Call {
        input, mut context, ..
    }: Call<(), DatasetUpload>,
) -> Result<Reply<DatasetRead>> {
    let options = Options {
        sheet: input.sheet,
        heading_row: input.heading_row,
    };
    let Reading { grid, warnings } = context
        .read_upload(move |bytes| dataset::read_with_warnings(bytes, &options))
        .await?;
    let import = ImportDataset {
        upload: UploadDataset {
            name: input.nombre,
            grid,
            drops_columns: input.drop_columns == Some(true),
        },
        marks_personal: input.personal == Some(true),
    };
    let with_warnings = |imported| DatasetRead { imported, warnings };
    context.execute_and(&import, &(), with_warnings).await
}

#[derive(Serialize, ToSchema)]
struct ListedDataset {
    #[serde(flatten)]
    dataset: Dataset,
    #[serde(flatten)]
    privacy: DatasetPrivacy,
}

async fn list(Call { context, .. }: Call) -> Result<Reply<Vec<ListedDataset>>> {
    let selection = Selection::of_caller(&context).await?;
    let mut listed = Vec::new();
    for placed in selection.library.datasets.values() {
        let dataset = Dataset::clone(&placed.state);
        let personal = selection.personal(&context, dataset.id).await?;
        listed.push(ListedDataset {
            dataset,
            privacy: DatasetPrivacy::of(&personal),
        });
    }
    Ok(Reply::json(listed))
}

#[derive(Deserialize, ToSchema)]
struct WhichVersion {
    /// From 1. Default: the latest.
    version: Option<usize>,
}

async fn rows(
    Call {
        path,
        input,
        context,
    }: Call<DatasetId, WhichVersion>,
) -> Result<Reply<Grid>> {
    let selection = Selection::of_caller(&context).await?;
    let dataset = selection
        .library
        .dataset(path)
        .ok_or(Refusal::not_found("dataset", "id"))?;
    let version = input.version.unwrap_or(dataset.versions.len());
    let personal = selection.personal(&context, path).await?;

    let commands = &context.services().commands;
    let grid = commands
        .dataset_rows(
            context.tenant_id()?,
            &context.viewer(),
            dataset,
            &personal,
            version,
        )
        .await?;
    Ok(Reply::raw(axum::Json(grid)))
}
