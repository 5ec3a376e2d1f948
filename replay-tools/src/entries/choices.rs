//! What an export needs to name choices: a language, and the rows of datasets.

use std::sync::Arc;

use domain::field::{Form, Grids};
use domain::{TenantId, Timestamp};
use event_store::blobs;
use projections::field::Library;
use sqlx::PgPool;

use super::ExportOptions;
use crate::{Result, refuse};

/// `es` and `Español` both name `Español (es)`. `None` is the form's own language.
pub(super) fn language<'a>(form: &'a Form, options: &ExportOptions) -> Result<Option<&'a str>> {
    let wanted = options
        .labels
        .as_deref()
        .unwrap_or("default")
        .to_lowercase();
    let mut languages: Vec<_> = form
        .versions
        .iter()
        .flat_map(|version| &version.languages)
        .map(String::as_str)
        .collect();
    let is_wanted = |language: &&&str| {
        let language = language.to_lowercase();
        language == wanted || language.split(['(', ')']).any(|part| part.trim() == wanted)
    };
    if let Some(language) = languages.iter().find(is_wanted) {
        return Ok(Some(language));
    }
    if wanted == "default" {
        return Ok(None);
    }
    languages.push("default");
    languages.sort_unstable();
    languages.dedup();
    refuse(
        "labels",
        format!("the form's languages are: {}", languages.join(", ")),
    )
}

/// Every version of the form's datasets, the latest first. A personal one reads as having no rows, so its keys stay.
pub(super) async fn datasets(
    pool: &PgPool,
    tenant_id: TenantId,
    library: &Library,
    form: &Form,
) -> Result<Grids> {
    let mut grids = Grids::new();
    for &id in form
        .versions
        .iter()
        .flat_map(|version| version.datasets.keys())
    {
        let Some(dataset) = library.dataset(id).filter(|_| !grids.contains_key(&id)) else {
            continue;
        };
        let mut versions = Vec::new();
        for version in dataset
            .versions
            .iter()
            .skip(form.earliest(id).saturating_sub(1))
            .rev()
        {
            let json = blobs::listed(pool, tenant_id.0, &version.blob).await?;
            versions.push(Arc::new(serde_json::from_slice(&json)?));
        }
        grids.insert(id, versions);
    }
    Ok(grids)
}

/// The same versions, with the one that was in force at this time first.
pub(super) fn as_of(filled_at: Timestamp, grids: &Grids, library: &Library, form: &Form) -> Grids {
    let mut ordered = Grids::new();
    for (&id, latest_first) in grids {
        let Some(dataset) = library.dataset(id) else {
            continue;
        };
        let numbers = dataset.candidate_versions(form.earliest(id), None, filled_at);
        let versions = numbers
            .iter()
            .map(|number| latest_first[dataset.versions.len() - number].clone());
        ordered.insert(id, versions.collect());
    }
    ordered
}
