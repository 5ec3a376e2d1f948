//! The claims that a record holds: one on its unique key, and one under each of its parents.

use std::sync::Arc;

use domain::record::{Reference, Rules};
use domain::{Aggregate, Refusal};
use uuid::Uuid;

use crate::{Result, Work};

/// The claim on a record's unique key.
pub fn name_claim<R: Rules>(record: &R) -> Option<(&'static str, String)> {
    if record.is_deleted() {
        return None;
    }
    let (field, key) = record.unique()?;
    Some((field, format!("{}:{}", R::KIND, key.to_lowercase())))
}

pub(super) fn update_name_claim<R: Rules>(work: &mut Work, old: Option<&R>, new: &R) -> Result<()> {
    let held = old.and_then(name_claim);
    let wanted = name_claim(new);
    if held == wanted {
        return Ok(());
    }
    if let Some((_, key)) = held {
        work.release::<R>(new.id(), key);
    }
    if let Some((field, key)) = wanted {
        work.claim::<R>(new.id(), key, Refusal::Taken { field })?;
    }
    Ok(())
}

/// The start of the claims of a parent's children of one kind, or of every kind if `kind` is empty.
pub(super) fn children_prefix(parent: Uuid, kind: &str) -> String {
    format!("child:{parent}:{kind}")
}

pub(super) fn child_claim<R: Rules>(parent: Uuid, child: R::Id) -> String {
    format!("{}:{child}", children_prefix(parent, R::KIND))
}

/// The live records of one kind that belong to another, oldest first.
pub(crate) async fn children<P: Aggregate, R: Rules>(
    work: &mut Work,
    parent: P::Id,
) -> Result<Vec<Arc<R>>> {
    let prefix = children_prefix(parent.into(), R::KIND);
    let mut found = Vec::new();
    for (_, stream) in work.claims_under(&prefix).await? {
        if stream.kind() != R::KIND {
            continue;
        }
        let Some(id) = stream.uuid() else {
            continue;
        };
        let Some(child) = work.find::<R>(id.into()).await? else {
            continue;
        };
        if !child.is_deleted() && has_parent(&child.references(), P::KIND, parent.into()) {
            found.push(child);
        }
    }
    Ok(found)
}

/// A claim names a parent by its id alone, and a client may have given a record of another kind the
/// same one.
pub(super) fn has_parent(references: &[Reference], kind: &str, id: Uuid) -> bool {
    references
        .iter()
        .any(|reference| reference.is_parent && reference.kind == kind && reference.id == id)
}
