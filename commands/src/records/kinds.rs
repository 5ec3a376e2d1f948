//! Reading, deleting and restoring a record whose kind is known only by its name.

use std::sync::Arc;

use domain::BranchId;
use domain::field::{FormCategory, Team};
use domain::identity::Branch;
use domain::record::{Deletion, Named, Reference};
use domain::restaurant::{
    Allergen, Category, Document, Ingredient, IngredientGroup, Product, Promotion, Recipe, Sector,
    Subcategory, Table, Term,
};
use futures_util::future::BoxFuture;
use uuid::Uuid;

use super::Kept;
use super::claims::update_name_claim;
use crate::{Result, Work};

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

/// What every kind of record has.
pub(super) struct AnyRecord {
    kind: &'static Kind,
    pub named: Named,
    pub deletion: Option<Deletion>,
    pub branches: Vec<BranchId>,
    pub references: Vec<Reference>,
}

pub(super) enum Transition {
    Delete {
        deletion: Deletion,
        along: Vec<Named>,
    },
    Restore,
}

impl AnyRecord {
    pub async fn find(work: &mut Work, kind: &str, id: Uuid) -> Result<Option<Self>> {
        let Some(kind) = KINDS.iter().find(|known| known.name == kind) else {
            let cause = format!("{kind} is a kind of record that `records::KINDS` lacks");
            return Err(event_store::Error::Invalid(cause).into());
        };
        (kind.find)(kind, work, id).await
    }

    pub fn kind_name(&self) -> &'static str {
        self.kind.name
    }

    pub async fn apply(&self, work: &mut Work, transition: Transition) -> Result<()> {
        (self.kind.apply)(work, self.named.id, transition).await
    }
}

type BoxedResult<'a, T> = BoxFuture<'a, Result<T>>;

/// The generic functions below, for one type of record.
struct Kind {
    name: &'static str,
    find: for<'a> fn(&'static Kind, &'a mut Work, Uuid) -> BoxedResult<'a, Option<AnyRecord>>,
    apply: for<'a> fn(&'a mut Work, Uuid, Transition) -> BoxedResult<'a, ()>,
}

impl Kind {
    const fn of<R: Kept>() -> Self {
        Self {
            name: R::KIND,
            find: |kind, work, id| Box::pin(find::<R>(kind, work, id.into())),
            apply: |work, id, transition| Box::pin(apply::<R>(work, id.into(), transition)),
        }
    }
}

async fn find<R: Kept>(
    kind: &'static Kind,
    work: &mut Work,
    id: R::Id,
) -> Result<Option<AnyRecord>> {
    let Some(record) = work.find::<R>(id).await? else {
        return Ok(None);
    };
    Ok(Some(AnyRecord {
        kind,
        named: record.named(),
        deletion: record.deletion(),
        branches: record.branches(),
        references: record.references(),
    }))
}

async fn apply<R: Kept>(work: &mut Work, id: R::Id, transition: Transition) -> Result<()> {
    let old = work.presume::<R>(id).await?;
    let event = match transition {
        Transition::Delete { deletion, along } => R::deleted(deletion, along),
        Transition::Restore => R::restored(),
    };
    let applied = work.emit::<R>(id, vec![event])?;
    let mut new = Arc::unwrap_or_clone(applied);
    new.prepare(Some(&old), work).await?;
    update_name_claim(work, Some(&*old), &new)
}
