//! Adding, changing, deleting and restoring any kind of [`Rules`] record.
//!
//! A record holds a claim under each of its parents, which is how a deletion finds what must go along.

use std::sync::Arc;

use domain::field::{FormCategory, Team};
use domain::identity::{Branch, Permission};
use domain::record::{Deletion, Named, Reference, Rules};
use domain::restaurant::*;
use domain::{Aggregate, BranchId, Faults, Refusal};
use futures_util::future::BoxFuture;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Command, Effect, Result, Work};

/// A new kind of record needs its line here.
static KINDS: &[Kind] = &[
    Kind::of::<Branch>(),
    Kind::of::<Sector>(),
    Kind::of::<Table>(),
    Kind::of::<Category>(),
    Kind::of::<Subcategory>(),
    Kind::of::<Product>(),
    Kind::of::<Promotion>(),
    Kind::of::<Allergen>(),
    Kind::of::<Recipe>(),
    Kind::of::<IngredientGroup>(),
    Kind::of::<Ingredient>(),
    Kind::of::<Term>(),
    Kind::of::<Document>(),
    Kind::of::<Team>(),
    Kind::of::<FormCategory>(),
];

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
        let id = work
            .start::<R>(Some(self.0.id()).filter(|id| !(*id).into().is_nil()))
            .await?;
        save(work, None, self.0.clone().fresh(id), Faults::default()).await
    }
}

pub struct Change<R: Kept>(pub R::Patch);

impl<R: Kept> Command for Change<R> {
    type Target = R::Id;
    type Answer = R;

    async fn run(&self, &id: &R::Id, work: &mut Work) -> Result<R> {
        let old = work.edit::<R>(id, "id").await?;
        let mut faults = Faults::default();
        old.branches()
            .into_iter()
            .try_for_each(|branch| work.require(R::WRITE, branch))?;
        let new = old.patched(&self.0, &mut faults);
        save(work, Some(&*old), new, faults).await
    }
}

pub(crate) async fn save<R: Kept>(
    work: &mut Work,
    old: Option<&R>,
    mut new: R,
    mut faults: Faults,
) -> Result<R> {
    work.require_somewhere(R::WRITE)?;
    new.tidy(&mut faults);
    faults.finish()?;
    // What it already referred to may have been deleted since, and must not block other changes.
    let id = new.id();
    let before = old.map(R::references).unwrap_or_default();
    let after = new.references();
    let lacks = |list: &[Reference], it: &Reference| {
        !list
            .iter()
            .any(|other| (other.kind, other.id) == (it.kind, it.id))
    };
    for reference in after.iter().filter(|it| lacks(&before, it)) {
        if look(work, reference.kind, reference.id)
            .await?
            .is_none_or(|found| found.deletion.is_some())
        {
            return Err(Refusal::not_found(reference.kind, &reference.field).into());
        }
        if reference.is_parent {
            work.claim::<R>(
                id,
                format!("{}:{id}", under(reference.id, R::KIND)),
                Refusal::Taken { field: "id" },
            )?;
        }
    }
    for parent in before.iter().filter(|it| it.is_parent && lacks(&after, it)) {
        work.release::<R>(id, format!("{}:{id}", under(parent.id, R::KIND)));
    }
    new.branches()
        .into_iter()
        .try_for_each(|branch| work.require(R::WRITE, branch))?;
    new.prepare(old, work).await?;
    rename(work, old, &new)?;
    let events = old.map_or_else(|| vec![new.clone().added()], |old| old.changes_to(&new));
    Ok(Arc::unwrap_or_clone(work.emit::<R>(id, events)?))
}

fn under(parent: Uuid, kind: &str) -> String {
    format!("child:{parent}:{kind}")
}

/// The claim on a record's unique key.
pub fn name_claim<R: Rules>(record: &R) -> Option<(&'static str, String)> {
    let (field, key) = record.unique().filter(|_| !record.is_deleted())?;
    Some((field, format!("{}:{}", R::KIND, key.to_lowercase())))
}

fn rename<R: Rules>(work: &mut Work, old: Option<&R>, new: &R) -> Result<()> {
    let held = old.and_then(name_claim);
    let wanted = name_claim(new);
    if held == wanted {
        return Ok(());
    }
    held.into_iter()
        .for_each(|(_, key)| work.release::<R>(new.id(), key));
    wanted.map_or(Ok(()), |(field, key)| {
        work.claim::<R>(new.id(), key, Refusal::Taken { field })
    })
}

/// The live records of one kind that belong to another, oldest first.
pub(crate) async fn children<P: Aggregate, R: Rules>(
    work: &mut Work,
    parent: P::Id,
) -> Result<Vec<Arc<R>>> {
    let mut found = Vec::new();
    for (_, stream) in work.claims_under(&under(parent.into(), R::KIND)).await? {
        let Some(id) = stream.uuid().filter(|_| stream.kind() == R::KIND) else {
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

/// A claim names a parent by its id alone, and a client may have given a record of another kind the same one.
fn has_parent(references: &[Reference], kind: &str, id: Uuid) -> bool {
    references
        .iter()
        .any(|reference| reference.is_parent && reference.kind == kind && reference.id == id)
}

/// A record of any kind.
struct Seen {
    kind: &'static Kind,
    named: Named,
    deletion: Option<Deletion>,
    branches: Vec<BranchId>,
    references: Vec<Reference>,
}

/// `Some` deletes, with what goes along. `None` restores.
type Fate = Option<(Deletion, Vec<Named>)>;

type Later<'a, T> = BoxFuture<'a, Result<T>>;

struct Kind {
    name: &'static str,
    look: for<'a> fn(&'static Kind, &'a mut Work, Uuid) -> Later<'a, Option<Seen>>,
    set: for<'a> fn(&'a mut Work, Uuid, Fate) -> Later<'a, ()>,
}

impl Kind {
    const fn of<R: Kept>() -> Self {
        Self {
            name: R::KIND,
            look: |kind, work, id| {
                let see = move |it: Arc<R>| Seen {
                    kind,
                    named: it.named(),
                    deletion: it.deletion(),
                    branches: it.branches(),
                    references: it.references(),
                };
                Box::pin(async move { Ok(work.find::<R>(id.into()).await?.map(see)) })
            },
            set: |work, id, fate| Box::pin(set::<R>(work, id.into(), fate)),
        }
    }
}

async fn set<R: Kept>(work: &mut Work, id: R::Id, fate: Fate) -> Result<()> {
    let old = work.presume::<R>(id).await?;
    let event = fate.map_or_else(R::restored, |(deletion, along)| R::deleted(deletion, along));
    let mut new = Arc::unwrap_or_clone(work.emit::<R>(id, vec![event])?);
    new.prepare(Some(&old), work).await?;
    rename(work, Some(&*old), &new)
}

async fn look(work: &mut Work, kind: &str, id: Uuid) -> Result<Option<Seen>> {
    let Some(kind) = KINDS.iter().find(|known| known.name == kind) else {
        let cause = format!("{kind} is a kind of record that `records::KINDS` lacks");
        return Err(event_store::Error::Invalid(cause).into());
    };
    (kind.look)(kind, work, id).await
}

/// A record, and everything under it that shares its state of deletion, parents first.
async fn family(work: &mut Work, root: Seen) -> Result<Vec<Seen>> {
    let mut family = vec![root];
    let mut next = 0;
    while let Some(parent) = family.get(next) {
        let parent_kind = parent.kind.name;
        let parent_id = parent.named.id;
        for (_, stream) in work.claims_under(&under(parent_id, "")).await? {
            let Some(child) = look(work, stream.kind(), stream.uuid().unwrap_or_default()).await?
            else {
                continue;
            };
            let is_its_child = has_parent(&child.references, parent_kind, parent_id);
            let is_new = family.iter().all(|member| member.named != child.named);
            if is_its_child && is_new && child.deletion == family[0].deletion {
                family.push(child);
            }
        }
        next += 1;
    }
    Ok(family)
}

#[derive(Serialize, ToSchema)]
pub struct Affected {
    pub id: Uuid,
    /// The record itself, and then what goes with it.
    pub affected: Vec<Named>,
}

async fn root(work: &mut Work, kind: &'static str, id: Uuid) -> Result<Seen> {
    work.require_somewhere(Permission::Delete)?;
    Ok(look(work, kind, id)
        .await?
        .ok_or(Refusal::not_found(kind, "id"))?)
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
        let root = root(work, self.kind, id).await?;
        if root.deletion.is_some() {
            return Ok(Affected {
                id,
                affected: vec![],
            });
        }
        let mut family = family(work, root).await?;
        if self.kind == Branch::KIND {
            spare_shared(&mut family, id.into());
        }
        let affected: Vec<_> = family.iter().map(|it| it.named.clone()).collect();
        let deletion = Deletion {
            at: work.now(),
            with: id,
        };
        for (n, Seen { kind, named, .. }) in family.iter().enumerate().filter(|_| !self.preview) {
            (kind.set)(
                work,
                named.id,
                Some((deletion, if n == 0 { affected[1..].into() } else { vec![] })),
            )
            .await?;
        }
        Ok(Affected { id, affected })
    }
}

/// A branch's category stays, whole, if another branch sells something in it.
fn spare_shared(family: &mut Vec<Seen>, branch: BranchId) {
    let category = |it: &Seen| {
        it.references
            .iter()
            .find(|it| it.kind == Category::KIND)
            .map_or(it.named.id, |it| it.id)
    };
    let spared: Vec<_> = family
        .iter()
        .filter(|it| it.branches.iter().any(|id| *id != branch))
        .map(category)
        .collect();
    family.retain(|it| !spared.contains(&category(it)));
}

/// Brings back what was deleted with it, and not what had been deleted before.
pub struct Restore {
    pub kind: &'static str,
}

impl Command for Restore {
    type Target = Uuid;
    type Answer = Affected;

    async fn run(&self, &id: &Uuid, work: &mut Work) -> Result<Affected> {
        let root = root(work, self.kind, id).await?;
        let family = if root.deletion.is_some() {
            family(work, root).await?
        } else {
            vec![]
        };
        for Seen { kind, named, .. } in &family {
            (kind.set)(work, named.id, None).await?;
        }
        for parent in family
            .iter()
            .flat_map(|it| &it.references)
            .filter(|it| it.is_parent)
        {
            if let Some(parent) = look(work, parent.kind, parent.id)
                .await?
                .filter(|parent| parent.deletion.is_some())
            {
                return Err(Refusal::ParentDeleted {
                    name: parent.named.name,
                }
                .into());
            }
        }
        Ok(Affected {
            id,
            affected: family.into_iter().map(|it| it.named).collect(),
        })
    }
}
