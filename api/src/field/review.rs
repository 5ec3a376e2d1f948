use std::fs::File;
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
use serde_json::json;
use tokio::sync::Semaphore;
use utoipa::ToSchema;

use crate::http::Access::Can;
use crate::http::Intake::LargeJson;
use crate::http::{Call, Problem, Reply, Result, Routes};

static EXPORTS: Semaphore = Semaphore::const_new(2);
const EXPORT_TIME: Duration = Duration::from_secs(600);
const CHUNK_BYTES: u64 = 64 * 1024;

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
    let sealed: Vec<_> = entry
        .revisions
        .iter()
        .map(|revision| &revision.answers)
        .collect();
    let mut answers = json!(sealed);
    let clearance = context.clearance(&*entry);
    context.opener(&clearance)?.json(&mut answers).await?;

    let mut history = Vec::new();
    let mut before = json!({});
    for (index, stored) in entry.revisions.iter().enumerate() {
        let revision = index + 1;
        let after = answers[index].take();
        let mut changes = Vec::new();
        compare("", &before, &after, &mut changes);

        let mut content = Revision {
            answers: after.as_object().cloned().unwrap_or_default(),
            ..stored.clone()
        };
        for set_aside in &mut content.set_aside {
            context
                .opener(&clearance)?
                .json(&mut set_aside.value)
                .await?;
        }
        let reviews = entry
            .reviews
            .iter()
            .filter(|review| review.revision == revision)
            .cloned()
            .collect();
        history.push(PastRevision {
            revision,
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

    let tenant_id = context.tenant_id()?;
    let storage = (context.pool(), &context.services().vault);

    let (file, _) = entries::export_for(
        &context.viewer(),
        storage,
        (tenant_id, path),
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
    let length = file.metadata().map_err(Problem::internal)?.len();
    let disposition = format!("attachment; filename=\"entries.{extension}\"");
    let headers = [
        (CONTENT_TYPE, media_type.into()),
        (CONTENT_LENGTH, length.to_string()),
        (CONTENT_DISPOSITION, disposition),
    ];
    Ok(Reply::raw((headers, stream_file(file))))
}

fn stream_file(file: File) -> Body {
    let chunks = std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        match (&file).take(CHUNK_BYTES).read_to_end(&mut chunk) {
            Ok(0) => None,
            Ok(_) => Some(Ok(chunk)),
            Err(error) => Some(Err(error)),
        }
    });
    Body::from_stream(futures_util::stream::iter(chunks))
}
