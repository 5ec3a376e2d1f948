use std::io::Read;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE};
use commands::field::{Correction, EraseEntry};
use domain::field::{NewReview, Review, Revision};
use domain::identity::Permission::{ErasePeople, FillForms, ReviewEntries};
use domain::{EntryId, FormId};
use replay_tools::entries::{self, ExportFormat, ExportOptions};
use replay_tools::replay::{Change, compare};
use serde::Serialize;
use serde_json::{Value, json};
use tokio::sync::Semaphore;
use utoipa::ToSchema;

use crate::http::Access::Can;
use crate::http::Intake::LargeJson;
use crate::http::{Call, Problem, Reply, Result, Routes};

static EXPORTS: Semaphore = Semaphore::const_new(2);
const EXPORT_TIME: Duration = Duration::from_secs(600);

pub fn routes(routes: &mut Routes) {
    let may = Can(ReviewEntries);
    routes
        .post(
            "/forms/entries/{id}/review",
            may,
            "Approve it, or reject it with a comment",
        )
        .command::<NewReview>();
    routes
        .patch(
            "/forms/entries/{id}",
            may,
            "Correct some answers, as a new revision",
        )
        .taking(LargeJson)
        .command::<Correction>();
    routes
        .get(
            "/forms/entries/{id}/history",
            Can(FillForms),
            "Each revision, what it changed, and its reviews",
        )
        .to(history);
    routes
        .post(
            "/forms/entries/{id}/erase",
            Can(ErasePeople),
            "Forget its attachments and personal answers",
        )
        .command::<EraseEntry>();
    routes
        .get(
            "/forms/{id}/export",
            may,
            "Its entries as XLSX, CSV, GeoJSON or ZIP",
        )
        .producing("application/octet-stream")
        .to(export);
}

#[derive(Serialize, ToSchema)]
struct PastRevision {
    revision: usize,
    #[serde(flatten)]
    content: Revision,
    /// In its answers, since the revision before.
    changes: Vec<Change>,
    reviews: Vec<Review>,
}

async fn history(Call { path, context, .. }: Call<EntryId>) -> Result<Reply<Vec<PastRevision>>> {
    let entry = super::entries::whole(&context, path).await?;
    let mut history = Vec::new();
    let mut before = json!({});
    let mut opened = json!(
        entry
            .revisions
            .iter()
            .map(|revision| &revision.answers)
            .collect::<Vec<_>>()
    );
    let clearance = context.clearance(&*entry);
    context.opener(&clearance)?.json(&mut opened).await?;
    for (n, content) in entry.revisions.iter().enumerate() {
        let (after, mut changes): (Value, _) = (opened[n].take(), Vec::new());
        compare("", &before, &after, &mut changes);
        let content = Revision {
            answers: after.as_object().cloned().unwrap_or_default(),
            ..content.clone()
        };
        let reviews = entry
            .reviews
            .iter()
            .filter(|review| review.revision == n + 1)
            .cloned()
            .collect();
        history.push(PastRevision {
            revision: n + 1,
            content,
            changes,
            reviews,
        });
        before = after;
    }
    Ok(Reply::json(history))
}

async fn export(
    Call {
        path,
        input,
        context,
    }: Call<FormId, ExportOptions>,
) -> Result<Reply<String>> {
    context.catch_up().await?;
    let _turn = EXPORTS.acquire().await;
    context.allow_more_time(EXPORT_TIME);
    let (file, _) = entries::export_for(
        &context.viewer(),
        (context.pool(), &context.services().vault),
        (context.tenant_id()?, path),
        &input,
        &|_| {},
    )
    .await?;
    let (extension, media_type) = match input.format.unwrap_or_default() {
        ExportFormat::Xlsx => (
            "xlsx",
            "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        ),
        ExportFormat::Csv => ("csv", "text/csv; charset=utf-8"),
        ExportFormat::Geojson => ("geojson", "application/geo+json"),
        ExportFormat::Zip => ("zip", "application/zip"),
    };
    let headers = [
        (CONTENT_TYPE, media_type.into()),
        (
            CONTENT_LENGTH,
            file.metadata()
                .map_err(Problem::internal)?
                .len()
                .to_string(),
        ),
        (
            CONTENT_DISPOSITION,
            format!("attachment; filename=\"entries.{extension}\""),
        ),
    ];
    let chunks = std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        (&file)
            .take(1 << 16)
            .read_to_end(&mut chunk)
            .map(|bytes| (bytes > 0).then_some(chunk))
            .transpose()
    });
    Ok(Reply::raw((
        headers,
        Body::from_stream(futures_util::stream::iter(chunks)),
    )))
}
