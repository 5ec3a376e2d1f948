use commands::Effect;
use commands::field::{DatasetUploaded, UploadDataset};
use domain::field::{Dataset, Grid};
use domain::identity::Permission::PublishForms;
use domain::{DatasetId, Refusal};
use serde::Deserialize;
use spreadsheets::dataset::{self, Options};
use utoipa::ToSchema;

use super::library::Selection;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let all = "/api/admin/datasets";
    let may = Can(PublishForms);
    let upload_route = routes.post(
        all,
        may,
        "Upload a dataset, or its next version, as CSV or Excel",
    );
    upload_route
        .uploading()
        .with_effect(Effect::CreatesOrRevises)
        .to(upload);
    routes
        .get(all, may, "Every dataset, with its versions")
        .to(list);
    routes
        .get("/api/admin/datasets/{id}", may, "A dataset's rows")
        .to(rows);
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
}

async fn upload(
    Call {
        input, mut context, ..
    }: Call<(), DatasetUpload>,
) -> Result<Reply<DatasetUploaded>> {
    let DatasetUpload {
        nombre: name,
        sheet,
        heading_row,
        drop_columns,
    } = input;
    let grid = context
        .read_upload(move |bytes| dataset::read(bytes, &Options { sheet, heading_row }))
        .await?;
    context
        .execute(
            &UploadDataset {
                name,
                grid,
                drops_columns: drop_columns == Some(true),
            },
            &(),
        )
        .await
}

async fn list(Call { context, .. }: Call) -> Result<Reply<Vec<Dataset>>> {
    let library = Selection::of_caller(&context).await?.library;
    Ok(Reply::json(
        library
            .datasets
            .values()
            .map(|dataset| Dataset::clone(&dataset.state))
            .collect(),
    ))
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
    let library = Selection::of_caller(&context).await?.library;
    let versions = &library
        .datasets
        .get(&path.0)
        .ok_or(Refusal::not_found("dataset", "id"))?
        .state
        .versions;
    let version = input
        .version
        .unwrap_or(versions.len())
        .checked_sub(1)
        .and_then(|n| versions.get(n));
    let blob = &version
        .ok_or(Refusal::not_found("version", "version"))?
        .blob;
    Ok(Reply::raw(axum::Json(
        context
            .services()
            .commands
            .grid(context.tenant_id()?, blob)
            .await?,
    )))
}
