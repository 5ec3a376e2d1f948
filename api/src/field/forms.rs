use std::collections::BTreeMap;

use axum::http::header::CONTENT_TYPE;
use commands::Effect;
use commands::field::{DiscardDraft, NewVersion, PublishDraft, Rehearse, SaveDraft, SetRetired};
use domain::field::{Draft, Form, FormTerms, FormTermsPatch, Version, WholeVersion};
use domain::identity::Permission::{FillForms, PublishForms};
use domain::{FormId, Refusal, Timestamp, VersionId};
use replay_tools::replay::{Change, compare};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use spreadsheets::xlsform::{self, Import};
use utoipa::ToSchema;

use super::library::Selection;
use crate::http::Access::Can;
use crate::http::Intake::LargeJson;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let may = Can(PublishForms);
    routes
        .post("/forms", may, "Publish a form")
        .taking(LargeJson)
        .command::<Draft>();
    routes
        .post("/forms/{id}/versions", may, "Publish a form's next version")
        .taking(LargeJson)
        .command::<NewVersion>();
    routes
        .post("/forms/import", may, "Publish an XLSForm")
        .uploading()
        .with_effect(Effect::CreatesOrRevises)
        .to(import);
    let preview = routes.post(
        "/forms/preview",
        may,
        "Check a draft, and see it as devices would; nothing is stored",
    );
    preview
        .taking(LargeJson)
        .to(async |Call { input, context, .. }: Call<(), Draft>| {
            let id = input.id;
            context
                .execute(&Rehearse(Draft { id: None, ..input }), &id)
                .await
        });
    routes
        .get("/forms", may, "Every form: drafts and retired ones too")
        .to(list);
    let one = async |call: Call<FormId>| {
        Ok(Reply::json(summary(
            &Selection::one(&call.context, call.path).await?.1,
        )))
    };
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
    for (step, is_retired, summary) in [
        ("retire", true, "Take it off devices"),
        ("restore", false, "Put it back on devices"),
    ] {
        let route = routes
            .post(&format!("/forms/{{id}}/{step}"), may, summary)
            .with_effect(Effect::Changes);
        route.to(move |call: Call<FormId>| async move {
            call.context
                .execute(&SetRetired(is_retired), &call.path)
                .await
        });
    }
    routes
        .get(
            "/forms/{id}/versions/{version_id}",
            Can(FillForms),
            "Any version, with its groups",
        )
        .to(version);
    routes
        .get("/forms/{id}/diff", may, "What differs between two versions")
        .to(diff);

    let start = routes
        .post("/forms/drafts", may, "Start a form as a draft")
        .taking(LargeJson)
        .with_effect(Effect::Creates);
    start.to(async |call: Call<(), Draft>| {
        call.context.execute(&SaveDraft(call.input), &None).await
    });
    let save = routes
        .put("/forms/{id}/draft", may, "Save its draft")
        .taking(LargeJson)
        .with_effect(Effect::Changes);
    save.to(async |call: Call<FormId, Draft>| {
        call.context
            .execute(&SaveDraft(call.input), &Some(call.path))
            .await
    });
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
    let FormTerms {
        access,
        availability,
        period_days,
        notice_hours,
    } = form.terms.clone();
    FormSummary {
        id_formulario: form.id,
        nombre: latest
            .map(|it| &it.name)
            .or(form.draft.as_ref().map(|it| &it.name))
            .cloned()
            .unwrap_or_default(),
        categoria: latest.and_then(|it| it.category.clone()),
        versions: form
            .versions
            .iter()
            .map(|it| VersionSummary {
                id_index_version: it.id,
                fecha_creacion: it.published_at,
            })
            .collect(),
        terms: FormTermsPatch {
            access: Some(access),
            availability: Some(Some(availability)),
            period_days: Some(period_days),
            notice_hours: Some(notice_hours),
        },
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

async fn version(
    Call {
        path: (id, version_id),
        context,
        ..
    }: Call<(FormId, VersionId)>,
) -> Result<Reply<WholeVersion>> {
    let (_, form) = Selection::one(&context, id).await?;
    Ok(Reply::json(WholeVersion::of(
        &form,
        form.version(version_id)
            .map_err(|_| Refusal::not_found("version", "version_id"))?,
    )))
}

#[derive(Deserialize, ToSchema)]
struct TwoVersions {
    /// Default: the one before `to`.
    from: Option<VersionId>,
    /// Default: the latest.
    to: Option<VersionId>,
}

/// Fields go by `nombre_interno`, so that inserting one does not show the rest as changed.
fn outline(version: &Version) -> Value {
    let plan = version.plan();
    let mut fields = BTreeMap::new();
    for slot in &plan.slots {
        let field = &slot.field;
        let page = version
            .pages
            .iter()
            .find(|page| page.id == slot.page)
            .map(|page| &page.name);
        let group = slot
            .groups
            .last()
            .map(|group| &plan.slots[*group].field.name);
        let outline = json!({
            "etiqueta": field.label, "clase": field.class, "requerido": field.required, "ayuda": field.help,
            "config": field.config, "pagina": page, "grupo": group,
        });
        fields.insert(&field.name, outline);
    }
    let pages: Vec<_> = version
        .pages
        .iter()
        .map(|page| json!({"nombre": page.name, "descripcion": page.description}))
        .collect();
    json!({"nombre": version.name, "categoria": version.category, "paginas": pages, "campos": fields, "listas": version.lists})
}

async fn diff(
    Call {
        path,
        input,
        context,
    }: Call<FormId, TwoVersions>,
) -> Result<Reply<Vec<Change>>> {
    let (_, form) = Selection::one(&context, path).await?;
    let place = |id: Option<VersionId>, usual: usize, field| {
        let place = id.map_or(Some(usual), |id| {
            form.versions.iter().position(|version| version.id == id)
        });
        place
            .filter(|place| *place < form.versions.len())
            .ok_or(Refusal::not_found("version", field))
    };
    let to = place(input.to, form.versions.len().saturating_sub(1), "to")?;
    let (old, new, mut changes) = (
        &form.versions[place(input.from, to.saturating_sub(1), "from")?],
        &form.versions[to],
        Vec::new(),
    );
    compare("", &outline(old), &outline(new), &mut changes);
    let order = |of: &Version, also_in: &Version| -> Value {
        of.fields()
            .into_iter()
            .map(|field| field.name.as_str())
            .filter(|name| also_in.plan().slot(name).is_some())
            .collect()
    };
    let before = order(old, new);
    let after = order(new, old);
    changes.extend((before != after).then(|| Change {
        path: "orden".into(),
        before,
        after,
    }));
    Ok(Reply::json(changes))
}

async fn draft(Call { path, context, .. }: Call<FormId>) -> Result<Reply<Draft>> {
    let (_, form) = Selection::one(&context, path).await?;
    let saved = form
        .draft
        .as_ref()
        .ok_or(Refusal::not_found("draft", "id"))?;
    let json =
        event_store::blobs::listed(context.pool(), context.tenant_id()?.0, &saved.blob).await?;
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
    let mut import = context
        .read_upload(|bytes| xlsform::read(bytes, "XLSForm"))
        .await?;
    (import.form.name, import.form.category) =
        (input.nombre.unwrap_or(import.form.name), input.categoria);
    let draft = import.form.clone();
    let is_rehearsal = input.dry_run == Some(true);
    let report = |published| FormImported {
        import,
        published: Some(published).filter(|_| !is_rehearsal),
    };
    match input.form_id {
        id if is_rehearsal => context.execute_and(&Rehearse(draft), &id, report).await,
        Some(id) => context.execute_and(&NewVersion(draft), &id, report).await,
        None => context.execute_and(&draft, &(), report).await,
    }
}
