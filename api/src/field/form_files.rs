//! A form's files: its XForm, the workbook that it came from, and the media of its labels.

use commands::Effect;
use commands::field::KeepMedia;
use domain::field::Attachment;
use domain::identity::Permission::{FillForms, PublishForms};
use domain::{FormId, Refusal, VersionId};
use event_store::blobs;

use super::attachments::file_headers;
use super::library::Selection;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

const BYTES: &str = "application/octet-stream";

pub fn routes(routes: &mut Routes) {
    routes
        .get(
            "/forms/{id}/versions/{version_id}/xform",
            Can(FillForms),
            "A version as an ODK XForm",
        )
        .producing("application/xml")
        .to(xform);
    routes
        .get(
            "/forms/{id}/versions/{version_id}/workbook",
            Can(PublishForms),
            "The XLSForm that a version was imported from",
        )
        .producing(BYTES)
        .to(workbook);
    routes
        .put(
            "/forms/{id}/media/{name}",
            Can(PublishForms),
            "Upload a picture or a sound that its labels name",
        )
        .uploading()
        .with_effect(Effect::Changes)
        .to(keep_media);
    routes
        .get(
            "/forms/{id}/media/{name}",
            Can(FillForms),
            "A picture or a sound of its labels",
        )
        .producing(BYTES)
        .to(media);
}

fn no_version(_: Refusal) -> Refusal {
    Refusal::not_found("version", "version_id")
}

async fn xform(
    Call {
        path: (id, version_id),
        context,
        ..
    }: Call<(FormId, VersionId)>,
) -> Result<Reply<String>> {
    let (_, form) = Selection::one(&context, id).await?;
    let xml = form.xform(form.version(version_id).map_err(no_version)?);
    Ok(Reply::raw((
        file_headers("application/xml; charset=utf-8", xml.len()),
        xml,
    )))
}

async fn workbook(
    Call {
        path: (id, version_id),
        context,
        ..
    }: Call<(FormId, VersionId)>,
) -> Result<Reply<String>> {
    let (_, form) = Selection::one(&context, id).await?;
    let version = form.version(version_id).map_err(no_version)?;
    let blob = version
        .workbook
        .as_ref()
        .ok_or(Refusal::not_found("workbook", "version_id"))?;
    let bytes = blobs::listed(context.pool(), context.tenant_id()?.0, blob).await?;
    Ok(Reply::raw((file_headers(BYTES, bytes.len()), bytes)))
}

async fn keep_media(
    Call {
        path: (id, name),
        context,
        ..
    }: Call<(FormId, String)>,
) -> Result<Reply<Attachment>> {
    let command = KeepMedia {
        name,
        bytes: context.upload.to_vec(),
    };
    context.execute(&command, &id).await
}

async fn media(
    Call {
        path: (id, name),
        context,
        ..
    }: Call<(FormId, String)>,
) -> Result<Reply<String>> {
    let (_, form) = Selection::one(&context, id).await?;
    let file = form
        .media
        .get(&name)
        .ok_or(Refusal::not_found("file", "name"))?;
    let bytes = blobs::listed(context.pool(), context.tenant_id()?.0, &file.blob).await?;
    Ok(Reply::raw((
        file_headers(&file.media_type, bytes.len()),
        bytes,
    )))
}
