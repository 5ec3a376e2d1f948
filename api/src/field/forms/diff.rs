//! What differs between two versions of a form.

use std::collections::BTreeMap;

use domain::field::{Form, Version};
use domain::{FormId, Refusal, VersionId};
use replay_tools::replay::{Change, compare};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::field::library::Selection;
use crate::http::{Call, Reply, Result};

#[derive(Deserialize, ToSchema)]
pub(super) struct TwoVersions {
    /// Default: the one before `to`.
    from: Option<VersionId>,
    /// Default: the latest.
    to: Option<VersionId>,
}

pub(super) async fn between_versions(
    call: Call<FormId, TwoVersions>,
) -> Result<Reply<Vec<Change>>> {
    let (_, form) = Selection::one(&call.context, call.path).await?;
    let latest = form.versions.len().saturating_sub(1);
    let to = version_index(&form, call.input.to, latest, "to")?;
    let from = version_index(&form, call.input.from, to.saturating_sub(1), "from")?;
    let old = &form.versions[from];
    let new = &form.versions[to];

    let mut changes = Vec::new();
    compare("", &outline(old), &outline(new), &mut changes);

    let before = order_of_shared_fields(old, new);
    let after = order_of_shared_fields(new, old);
    if before != after {
        changes.push(Change {
            path: "orden".into(),
            before,
            after,
        });
    }
    Ok(Reply::json(changes))
}

/// The index of the version that the request's `field` names, or `default` if it names none.
fn version_index(form: &Form, id: Option<VersionId>, default: usize, field: &str) -> Result<usize> {
    let index = match id {
        Some(id) => form.versions.iter().position(|version| version.id == id),
        None => Some(default),
    };
    match index {
        Some(index) if index < form.versions.len() => Ok(index),
        _ => Err(Refusal::not_found("version", field).into()),
    }
}

/// Fields go by `nombre_interno`, so that inserting one does not show the rest as changed.
fn outline(version: &Version) -> Value {
    let plan = version.plan();
    let mut fields = BTreeMap::new();
    for slot in &plan.slots {
        let field = &slot.field;
        let page = version.pages.iter().find(|page| page.id == slot.page);
        let group = slot.groups.last().map(|group| &plan.slots[*group].field);
        let outline = json!({
            "etiqueta": field.label,
            "clase": field.class,
            "requerido": field.required,
            "ayuda": field.help,
            "config": field.config,
            "pagina": page.map(|page| &page.name),
            "grupo": group.map(|group| &group.name),
        });
        fields.insert(&field.name, outline);
    }

    let pages: Vec<_> = version
        .pages
        .iter()
        .map(|page| json!({"nombre": page.name, "descripcion": page.description}))
        .collect();
    json!({
        "nombre": version.name,
        "categoria": version.category,
        "paginas": pages,
        "campos": fields,
        "listas": version.lists,
    })
}

/// The names of the fields that both versions have, in the order of the first.
fn order_of_shared_fields(version: &Version, other: &Version) -> Value {
    version
        .fields()
        .into_iter()
        .map(|field| field.name.as_str())
        .filter(|name| other.plan().slot(name).is_some())
        .collect()
}
