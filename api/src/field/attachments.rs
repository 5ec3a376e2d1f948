//! Uploading an entry's large attachments, and reading any of them.

use std::time::Duration;

use axum::body::Body;
use axum::http::HeaderName;
use axum::http::header::{
    CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_SECURITY_POLICY, CONTENT_TYPE,
};
use commands::Effect;
use commands::field::{Upload, UploadState};
use domain::identity::Permission::FillForms;
use domain::{EntryId, Refusal};
use event_store::staging::Staging;
use futures_util::{StreamExt, stream};
use secrets::Opener;

use crate::http::Access::Can;
use crate::http::{Call, Context, Problem, Reply, Result, Routes};

/// The last part waits while the whole file is checked and copied.
const TIME_TO_FINISH: Duration = Duration::from_secs(300);

pub fn routes(routes: &mut Routes) {
    let may = Can(FillForms);
    routes
        .post(
            "/forms/entries/{id}/uploads/{sha256}",
            may,
            "Begin or resume an attachment that the entry announced: says which parts are missing",
        )
        .with_effect(Effect::Changes)
        .to(resume);
    routes
        .put(
            "/forms/entries/{id}/uploads/{sha256}/{part}",
            may,
            "Send one part of it; safe to send again",
        )
        .uploading()
        .with_effect(Effect::Changes)
        .to(put_part);
    routes
        .get(
            "/forms/entries/{id}/attachments/{blob}",
            may,
            "A signature, photo or file, of any revision",
        )
        .producing("application/octet-stream")
        .to(download);
}

async fn resume(
    Call {
        path: (id, sha256),
        context,
        ..
    }: Call<(EntryId, String)>,
) -> Result<Reply<UploadState>> {
    upload(&context, id, Upload { sha256, part: None }).await
}

async fn put_part(
    Call {
        path: (id, sha256, part),
        context,
        ..
    }: Call<(EntryId, String, String)>,
) -> Result<Reply<UploadState>> {
    let part = part
        .parse()
        .map_err(|_| Refusal::invalid("part", "must be a number, from 0"))?;
    let part = Some((part, context.upload.to_vec()));
    upload(&context, id, Upload { sha256, part }).await
}

async fn upload(context: &Context, id: EntryId, command: Upload) -> Result<Reply<UploadState>> {
    context.allow_more_time(TIME_TO_FINISH);
    let outcome = context.run(context.tenant_id()?, &command, &id).await?;
    let state: UploadState = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;
    if state.is_complete {
        let staging = Staging {
            pool: context.pool(),
            tenant_id: context.tenant_id()?.0,
            upload: &state.blob,
        };
        staging.clear().await?;
    }
    Ok(Reply::json(state).of_command(false, outcome.cursor))
}

/// Whatever someone sent, it never runs as one of this server's pages.
pub(super) fn file_headers(media_type: &str, bytes: usize) -> [(HeaderName, String); 4] {
    [
        (CONTENT_TYPE, media_type.into()),
        (CONTENT_LENGTH, bytes.to_string()),
        (CONTENT_DISPOSITION, "attachment".into()),
        (
            CONTENT_SECURITY_POLICY,
            "sandbox; default-src 'none'".into(),
        ),
    ]
}

async fn download(
    Call {
        path: (id, blob),
        context,
        ..
    }: Call<(EntryId, String)>,
) -> Result<Reply<String>> {
    let entry = super::entries::whole(&context, id).await?;
    let unknown = || Refusal::not_found("attachment", "blob");
    let file = entry
        .attachments()
        .into_iter()
        .find(|it| it.blob == blob)
        .ok_or_else(unknown)?;
    if entry.is_awaited(&blob) {
        return Err(
            Refusal::not_found("attachment yet: it is still to be uploaded", "blob").into(),
        );
    }

    // The first part is read before the answer begins, so that an erased or lost file gets its own status.
    let clearance = std::sync::Arc::new(context.clearance(&*entry));
    let mut parts = entry.blobs_of(&blob).into_iter();
    let first = parts.next().ok_or_else(unknown)?;
    let first = context
        .opener(&clearance)?
        .blob(context.pool(), id, &first)
        .await?
        .ok_or_else(unknown)?;

    let tenant_id = context.tenant_id()?;
    let pool = context.pool().clone();
    let vault = context.services().vault.clone();
    let rest = stream::iter(parts).then(move |hash| {
        let pool = pool.clone();
        let vault = vault.clone();
        let clearance = clearance.clone();
        async move {
            let part = Opener::new(&vault, tenant_id, &clearance)
                .blob(&pool, id, &hash)
                .await?;
            part.ok_or(event_store::Error::BlobMissing(hash))
        }
    });
    let body = Body::from_stream(stream::iter([Ok(first)]).chain(rest));
    Ok(Reply::raw((
        file_headers(&file.media_type, file.bytes),
        body,
    )))
}
