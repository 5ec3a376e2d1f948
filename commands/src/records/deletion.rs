//! Deleting and restoring a record, together with everything that belongs to it.

use domain::identity::{Branch, Permission};
use domain::record::{Deletion, Named};
use domain::restaurant::Category;
use domain::{Aggregate, BranchId, Refusal};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::claims::{children_prefix, has_parent};
use super::kinds::{AnyRecord, Transition};
use crate::{Command, Result, Work};

#[derive(Serialize, ToSchema)]
pub struct Affected {
    pub id: Uuid,
    /// The record itself, and then what goes with it.
    pub affected: Vec<Named>,
}

pub struct Delete {
    pub kind: &'static str,
    /// Only says what would go.
    pub preview: bool,
}

impl Command for Delete {
    type Target = Uuid;
    type Answer = Affected;

    async fn run(&self, &id: &Uuid, work: &mut Work) -> Result<Affected> {
        let root = find_root(work, self.kind, id).await?;
        if root.deletion.is_some() {
            return Ok(Affected {
                id,
                affected: vec![],
            });
        }

        let mut family = with_descendants(work, root).await?;
        if self.kind == Branch::KIND {
            spare_shared_categories(&mut family, id.into());
        }
        let affected: Vec<_> = family.iter().map(|record| record.named.clone()).collect();
        if self.preview {
            return Ok(Affected { id, affected });
        }

        let deletion = Deletion {
            at: work.now(),
            with: id,
        };
        for (index, record) in family.iter().enumerate() {
            // Only the root's event lists what went with it.
            let along = if index == 0 {
                affected[1..].to_vec()
            } else {
                vec![]
            };
            record
                .apply(work, Transition::Delete { deletion, along })
                .await?;
        }
        Ok(Affected { id, affected })
    }
}

/// A branch's category stays, whole, if another branch sells something in it.
fn spare_shared_categories(family: &mut Vec<AnyRecord>, branch: BranchId) {
    let spared: Vec<_> = family
        .iter()
        .filter(|record| record.branches.iter().any(|id| *id != branch))
        .map(category_or_own_id)
        .collect();
    family.retain(|record| !spared.contains(&category_or_own_id(record)));
}

fn category_or_own_id(record: &AnyRecord) -> Uuid {
    let category = record
        .references
        .iter()
        .find(|reference| reference.kind == Category::KIND);
    category.map_or(record.named.id, |category| category.id)
}

/// Brings back what was deleted with it, and not what had been deleted before.
pub struct Restore {
    pub kind: &'static str,
}

impl Command for Restore {
    type Target = Uuid;
    type Answer = Affected;

    async fn run(&self, &id: &Uuid, work: &mut Work) -> Result<Affected> {
        let root = find_root(work, self.kind, id).await?;
        if root.deletion.is_none() {
            return Ok(Affected {
                id,
                affected: vec![],
            });
        }

        let family = with_descendants(work, root).await?;
        for record in &family {
            record.apply(work, Transition::Restore).await?;
        }
        for record in &family {
            require_live_parents(work, record).await?;
        }
        let affected = family.into_iter().map(|record| record.named).collect();
        Ok(Affected { id, affected })
    }
}

async fn require_live_parents(work: &mut Work, record: &AnyRecord) -> Result<()> {
    for reference in &record.references {
        if reference.is_parent
            && let Some(parent) = AnyRecord::find(work, reference.kind, reference.id).await?
            && parent.deletion.is_some()
        {
            let name = parent.named.name;
            return Err(Refusal::ParentDeleted { name }.into());
        }
    }
    Ok(())
}

/// The record that the request names, for a caller who may delete.
async fn find_root(work: &mut Work, kind: &'static str, id: Uuid) -> Result<AnyRecord> {
    work.require_somewhere(Permission::Delete)?;
    let Some(root) = AnyRecord::find(work, kind, id).await? else {
        return Err(Refusal::not_found(kind, "id").into());
    };
    Ok(root)
}

/// A record, and everything under it that shares its state of deletion, parents first.
async fn with_descendants(work: &mut Work, root: AnyRecord) -> Result<Vec<AnyRecord>> {
    let deletion = root.deletion;
    let mut family = vec![root];
    let mut next = 0;
    while let Some(parent) = family.get(next) {
        let parent_kind = parent.kind_name();
        let parent_id = parent.named.id;
        let claims = work.claims_under(&children_prefix(parent_id, "")).await?;
        for (_, stream) in claims {
            let child_id = stream.uuid().unwrap_or_default();
            let Some(child) = AnyRecord::find(work, stream.kind(), child_id).await? else {
                continue;
            };
            let is_its_child = has_parent(&child.references, parent_kind, parent_id);
            let is_new = family.iter().all(|member| member.named != child.named);
            if is_its_child && is_new && child.deletion == deletion {
                family.push(child);
            }
        }
        next += 1;
    }
    Ok(family)
}
