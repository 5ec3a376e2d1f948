//! Adding, changing, deleting and restoring any kind of [`Rules`] record.
//!
//! A record holds a claim under each of its parents, which is how a deletion finds what must go
//! along. A new kind of record needs its line in `KINDS`, in `records/kinds.rs`.

mod claims;
mod deletion;
mod kinds;

use std::sync::Arc;

use domain::record::{Reference, Rules};
use domain::{Faults, Refusal};
use uuid::Uuid;

pub(crate) use claims::children;
pub use claims::name_claim;
pub use deletion::{Affected, Delete, Restore};

use self::claims::{child_claim, update_name_claim};
use self::kinds::AnyRecord;
use crate::{Command, Effect, Result, Work};

/// A kind of record that the commands of this module can write.
pub trait Kept: Rules {
    /// Whatever else must hold, or happen, as it is added, changed, deleted or restored.
    fn prepare(
        &mut self,
        _old: Option<&Self>,
        _work: &mut Work,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

#[derive(serde::Deserialize)]
pub struct Add<R>(pub R);

impl<R: Kept> Command for Add<R> {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = R;

    async fn run(&self, (): &(), work: &mut Work) -> Result<R> {
        // A client that chose no id has left it nil.
        let sent_id: Uuid = self.0.id().into();
        let chosen = if sent_id.is_nil() {
            None
        } else {
            Some(self.0.id())
        };
        let id = work.start::<R>(chosen).await?;
        let new = self.0.clone().fresh(id);
        save(work, None, new, Faults::default()).await
    }
}

pub struct Change<R: Kept>(pub R::Patch);

impl<R: Kept> Command for Change<R> {
    type Target = R::Id;
    type Answer = R;

    async fn run(&self, &id: &R::Id, work: &mut Work) -> Result<R> {
        let old = work.edit::<R>(id, "id").await?;
        require_in_its_branches(work, &*old)?;
        let mut faults = Faults::default();
        let new = old.patched(&self.0, &mut faults);
        save(work, Some(&*old), new, faults).await
    }
}

/// Checks and stores a new record, or the changes to an old one.
pub(crate) async fn save<R: Kept>(
    work: &mut Work,
    old: Option<&R>,
    mut new: R,
    mut faults: Faults,
) -> Result<R> {
    work.require_somewhere(R::WRITE)?;
    new.tidy(&mut faults);
    faults.finish()?;

    let id = new.id();
    update_references(work, old, &new).await?;
    require_in_its_branches(work, &new)?;
    new.prepare(old, work).await?;
    update_name_claim(work, old, &new)?;

    let events = match old {
        Some(old) => old.changes_to(&new),
        None => vec![new.added()],
    };
    let saved = work.emit::<R>(id, events)?;
    Ok(Arc::unwrap_or_clone(saved))
}

fn require_in_its_branches<R: Rules>(work: &Work, record: &R) -> Result<()> {
    for branch in record.branches() {
        work.require(R::WRITE, branch)?;
    }
    Ok(())
}

/// Checks that what a record newly refers to exists, and moves its claims to its new parents.
async fn update_references<R: Rules>(work: &mut Work, old: Option<&R>, new: &R) -> Result<()> {
    let id = new.id();
    let before = old.map(R::references).unwrap_or_default();
    let after = new.references();

    for reference in &after {
        // What it already referred to may have been deleted since, and must not block other
        // changes.
        if includes(&before, reference) {
            continue;
        }
        let target = AnyRecord::find(work, reference.kind, reference.id).await?;
        if target.is_none_or(|target| target.deletion.is_some()) {
            return Err(Refusal::not_found(reference.kind, &reference.field).into());
        }
        if reference.is_parent {
            let claim = child_claim::<R>(reference.id, id);
            work.claim::<R>(id, claim, Refusal::Taken { field: "id" })?;
        }
    }

    for reference in &before {
        if reference.is_parent && !includes(&after, reference) {
            work.release::<R>(id, child_claim::<R>(reference.id, id));
        }
    }
    Ok(())
}

/// Whether any of these references points at the same record, from whichever field.
fn includes(references: &[Reference], wanted: &Reference) -> bool {
    references
        .iter()
        .any(|reference| reference.kind == wanted.kind && reference.id == wanted.id)
}
