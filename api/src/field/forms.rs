//! Designing forms: drafts, versions, terms and XLSForm imports.

mod diff;

use axum::http::header::CONTENT_TYPE;
use commands::field::{
    DiscardDraft, ImportForm, NewVersion, PublishDraft, Rehearse, SaveDraft, SetRetired,
};
use commands::{Effect, Identified};
use domain::field::{Draft, Form, FormTerms, FormTermsPatch, WholeVersion};
use domain::identity::Permission::{FillForms, PublishForms};
use domain::{FormId, Refusal, Timestamp, VersionId};
use serde::{Deserialize, Serialize};
use spreadsheets::xlsform::{self, Import};
use utoipa::ToSchema;

use super::library::Selection;
use crate::http::Access::Can;
use crate::http::Intake::LargeJson;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    publishing_routes(routes);
    form_routes(routes);
    draft_routes(routes);
}

fn publishing_routes(routes: &mut Routes) {
    let may = Can(PublishForms);
    routes
        .post("/forms", may, "Publish a form")
        .taking(LargeJson)
        .command::<Draft>();
    routes
        .post("/forms/{id}/versions", may, "Publish a form's next version")
        .taking(LargeJson)
        .ignoring(&["id"])
        .command::<NewVersion>();
    routes
        .post("/forms/import", may, "Publish an XLSForm")
        .uploading()
        .with_effect(Effect::CreatesOrRevises)
        .to(import);
    routes
        .post(
            "/forms/preview",
            may,
            "Check a draft, and see it as devices would; nothing is stored",
        )
        .taking(LargeJson)
        .to(preview);
}

fn form_routes(routes: &mut Routes) {
    let may = Can(PublishForms);
    routes
        .get("/forms", may, "Every form: drafts and retired ones too")
        .to(list);
    routes
        .get("/forms/{id}", may, "A form's versions and terms")
        .to(one);
    routes
        .patch(
            "/forms/{id}",
            may,
            "Change who may fill it in, when, and how often",
        )
        .command::<FormTermsPatch>();
    routes
        .post("/forms/{id}/retire", may, "Take it off devices")
        .with_effect(Effect::Changes)
        .to(retire);
    routes
        .post("/forms/{id}/restore", may, "Put it back on devices")
        .with_effect(Effect::Changes)
        .to(restore);
    routes
        .get(
            "/forms/{id}/versions/{version_id}",
            Can(FillForms),
            "Any version, with its groups",
        )
        .to(version);
    routes
        .get("/forms/{id}/diff", may, "What differs between two versions")
        .to(diff::between_versions);
}

fn draft_routes(routes: &mut Routes) {
    let may = Can(PublishForms);
    routes
        .post("/forms/drafts", may, "Start a form as a draft")
        .taking(LargeJson)
        .with_effect(Effect::Creates)
        .to(start_draft);
    routes
        .put("/forms/{id}/draft", may, "Save its draft")
        .taking(LargeJson)
        .with_effect(Effect::Changes)
        .ignoring(&["id"])
        .to(save_draft);
    routes.get("/forms/{id}/draft", may, "Its draft").to(draft);
    routes
        .delete("/forms/{id}/draft", may, "Discard its draft")
        .command::<DiscardDraft>();
    routes
        .post(
            "/forms/{id}/publish",
            may,
            "Publish its draft as the next version",
        )
        .command::<PublishDraft>();
}

async fn preview(Call { input, context, .. }: Call<(), Draft>) -> Result<Reply<WholeVersion>> {
    let form_id = input.id;
    let draft = Draft { id: None, ..input };
    context.execute(&Rehearse(draft), &form_id).await
}

async fn retire(Call { path, context, .. }: Call<FormId>) -> Result<Reply<Identified>> {
    context.execute(&SetRetired(true), &path).await
}

async fn restore(Call { path, context, .. }: Call<FormId>) -> Result<Reply<Identified>> {
    context.execute(&SetRetired(false), &path).await
}

async fn start_draft(call: Call<(), Draft>) -> Result<Reply<Identified>> {
    call.context.execute(&SaveDraft(call.input), &None).await
}

async fn save_draft(call: Call<FormId, Draft>) -> Result<Reply<Identified>> {
    let command = SaveDraft(call.input);
    call.context.execute(&command, &Some(call.path)).await
}

#[derive(Serialize, ToSchema)]
struct FormSummary {
    id_formulario: FormId,
    nombre: String,
    categoria: Option<String>,
    /// Oldest first.
    versions: Vec<VersionSummary>,
    #[serde(flatten)]
    terms: FormTermsPatch,
    draft_saved_at: Option<Timestamp>,
    is_retired: bool,
}

#[derive(Serialize, ToSchema)]
struct VersionSummary {
    id_index_version: VersionId,
    fecha_creacion: Timestamp,
}

fn summary(form: &Form) -> FormSummary {
    let latest = form.versions.last();
    let name = match (latest, &form.draft) {
        (Some(version), _) => version.name.clone(),
        (None, Some(draft)) => draft.name.clone(),
        (None, None) => String::new(),
    };
    let versions = form.versions.iter().map(|version| VersionSummary {
        id_index_version: version.id,
        fecha_creacion: version.published_at,
    });
    let FormTerms {
        access,
        availability,
        period_days,
        notice_hours,
    } = form.terms.clone();
    let terms = FormTermsPatch {
        access: Some(access),
        availability: Some(Some(availability)),
        period_days: Some(period_days),
        notice_hours: Some(notice_hours),
    };

    FormSummary {
        id_formulario: form.id,
        nombre: name,
        categoria: latest.and_then(|version| version.category.clone()),
        versions: versions.collect(),
        terms,
        draft_saved_at: form.draft.as_ref().map(|draft| draft.saved_at),
        is_retired: form.is_retired,
    }
}

async fn list(Call { context, .. }: Call) -> Result<Reply<Vec<FormSummary>>> {
    let library = Selection::of_caller(&context).await?.library;
    let forms = library
        .forms
        .values()
        .map(|form| &form.state)
        .filter(|form| form.draft.is_some() || !form.versions.is_empty());
    Ok(Reply::json(forms.map(|form| summary(form)).collect()))
}

async fn one(Call { path, context, .. }: Call<FormId>) -> Result<Reply<FormSummary>> {
    let (_, form) = Selection::one(&context, path).await?;
    Ok(Reply::json(summary(&form)))
}

async fn version(call: Call<(FormId, VersionId)>) -> Result<Reply<WholeVersion>> {
    let (form_id, version_id) = call.path;
    let (_, form) = Selection::one(&call.context, form_id).await?;
    let Ok(version) = form.version(version_id) else {
        return Err(Refusal::not_found("version", "version_id").into());
    };
    Ok(Reply::json(WholeVersion::of(&form, version)))
}

async fn draft(Call { path, context, .. }: Call<FormId>) -> Result<Reply<Draft>> {
    let (_, form) = Selection::one(&context, path).await?;
    let saved = form
        .draft
        .as_ref()
        .ok_or(Refusal::not_found("draft", "id"))?;
    let tenant_id = context.tenant_id()?;
    let json = event_store::blobs::listed(context.pool(), tenant_id.0, &saved.blob).await?;
    Ok(Reply::raw(([(CONTENT_TYPE, "application/json")], json)))
}

#[derive(Deserialize, ToSchema)]
struct FormUpload {
    /// Publish it as this form's next version.
    form_id: Option<FormId>,
    /// Instead of the workbook's own title.
    nombre: Option<String>,
    categoria: Option<String>,
    /// Only read and check it.
    dry_run: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct FormImported {
    #[serde(flatten)]
    import: Import,
    /// Null for a dry run.
    published: Option<Published>,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct Published {
    id_formulario: FormId,
    version_vigente: VersionOnly,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct VersionOnly {
    id_index_version: VersionId,
}

async fn import(
    Call {
        input, mut context, ..
    }: Call<(), FormUpload>,
) -> Result<Reply<FormImported>> {
    let workbook = context.upload.to_vec();
    let mut form = Default::default();
    if let Some(id) = input.form_id {
        form = context
            .services()
            .auth
            .current::<Form>(context.tenant_id()?, id)
            .await?;
    }
    let mut import = context
        .read_upload(move |bytes| xlsform::read_next_version(bytes, "XLSForm", &form))
        .await?;
    if let Some(name) = input.nombre {
        import.form.name = name;
    }
    import.form.category = input.categoria;
    let draft = import.form.clone();

    let is_dry_run = input.dry_run == Some(true);
    let report = |published: Published| FormImported {
        import,
        published: if is_dry_run { None } else { Some(published) },
    };
    if is_dry_run {
        return context
            .execute_and(&Rehearse(draft), &input.form_id, report)
            .await;
    }
    context
        .execute_and(&ImportForm { draft, workbook }, &input.form_id, report)
        .await
}
