//! The interface of release 0.1.0, over the machinery, for programs that were written against it.

use std::borrow::Borrow;
use std::ops::Deref;
use std::sync::LazyLock;

use domain::Aggregate;
use projections_core::{Projected, Registry};
use ref_cast::RefCast;
use serde::Serialize;
use std::marker::PhantomData;
use uuid::Uuid;

use crate::live::Announcer;
use crate::{Error, Result, Table, View, field, identity, restaurant};

/// A read model with untyped rows and messages. Write new ones as a [`projections_core::Projection`].
pub trait Projection: 'static {
    const NAME: &'static str;
    const VERSION: i32 = 1;
    const TABLES: &'static [Table];
    const ANALYTICS: &'static [View] = &[];

    type Source: Aggregate;

    fn rows(state: &Self::Source, rows: &mut Rows) -> Result<()>;

    fn announce(
        _state: &Self::Source,
        _event: &<Self::Source as Aggregate>::Event,
        _to: &mut Announcer,
    ) -> Result<()> {
        Ok(())
    }
}

impl<P: projections_core::Projection> Projection for P {
    const NAME: &'static str = P::NAME;
    const VERSION: i32 = P::VERSION;
    const TABLES: &'static [Table] = P::TABLES;
    const ANALYTICS: &'static [View] = P::ANALYTICS;

    type Source = P::Source;

    fn rows(state: &P::Source, rows: &mut Rows) -> Result<()> {
        P::rows(state, &mut rows.0).map_err(|error| Error::Unappliable(error.to_string()))
    }

    fn announce(
        state: &P::Source,
        event: &<P::Source as Aggregate>::Event,
        to: &mut Announcer,
    ) -> Result<()> {
        P::announce(state, event, &mut to.0).map_err(|error| Error::Unappliable(error.to_string()))
    }
}

struct Adapted<P>(PhantomData<P>);

impl<P: Projection> projections_core::Projection for Adapted<P> {
    const NAME: &'static str = P::NAME;
    const VERSION: i32 = P::VERSION;
    const TABLES: &'static [Table] = P::TABLES;
    const ANALYTICS: &'static [View] = P::ANALYTICS;

    type Source = P::Source;

    fn rows(state: &P::Source, rows: &mut projections_core::Rows) -> Projected {
        Ok(P::rows(state, Rows::ref_cast_mut(rows))?)
    }

    fn announce(
        state: &P::Source,
        event: &<P::Source as Aggregate>::Event,
        to: &mut projections_core::Announcer,
    ) -> Projected {
        Ok(P::announce(state, event, Announcer::ref_cast_mut(to))?)
    }
}

/// One stream's rows.
#[derive(Default, RefCast)]
#[repr(transparent)]
pub struct Rows(projections_core::Rows);

impl Rows {
    /// The row's fields fill the columns of the same name. It must have an `id`, equal to this one.
    #[deprecated = "a misspelt field writes NULL; declare the row with `projections_core::table!`"]
    pub fn put(
        &mut self,
        table: &'static str,
        id: impl Into<Uuid>,
        row: &impl Serialize,
    ) -> Result<()> {
        Ok(self.0.add_unchecked(table, id.into(), row)?)
    }
}

/// The machinery's definition of a read model of either kind.
#[derive(Clone, Copy)]
pub struct Definition(pub projections_core::Definition);

impl Definition {
    pub const fn of<P: Projection>() -> Self {
        Self(projections_core::Definition::of::<Adapted<P>>())
    }

    /// As the machinery takes them.
    pub fn unwrap_all(definitions: &[Self]) -> Vec<projections_core::Definition> {
        definitions.iter().map(|definition| definition.0).collect()
    }
}

impl Deref for Definition {
    type Target = projections_core::Definition;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Borrow<projections_core::Definition> for Definition {
    fn borrow(&self) -> &projections_core::Definition {
        &self.0
    }
}

const BUILT_IN: &[Definition] = &[
    Definition::of::<identity::Tenants>(),
    Definition::of::<identity::ApiKeys>(),
    Definition::of::<identity::Staff>(),
];
const LISTS: [&[Definition]; 4] = [
    BUILT_IN,
    identity::READ_MODELS,
    restaurant::READ_MODELS,
    field::READ_MODELS,
];
const COUNT: usize = LISTS[0].len() + LISTS[1].len() + LISTS[2].len() + LISTS[3].len();

/// Every read model.
pub static ALL: &[Definition] = &{
    let mut all = [BUILT_IN[0]; COUNT];
    let mut rest = all.as_mut_slice();
    let mut list = 0;
    while list < LISTS.len() {
        let (place, after) = rest.split_at_mut(LISTS[list].len());
        place.copy_from_slice(LISTS[list]);
        rest = after;
        list += 1;
    }
    all
};

/// Every read model and kind of stream, for a program with no server around it.
pub fn registry() -> &'static Registry {
    static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
        let read_models = Definition::unwrap_all(&ALL[BUILT_IN.len()..]);
        let other_streams = [restaurant::OTHER_STREAMS, field::OTHER_STREAMS].concat();
        Registry::new(&read_models, &other_streams, field::VIEW_MAKERS)
    });
    &REGISTRY
}

/// Events that could not be applied.
pub mod dead_letters {
    pub use projections_core::dead_letters::{DeadLetter, list};
    use sqlx::PgConnection;

    use crate::Result;

    pub async fn park(db: &mut PgConnection, letters: &[DeadLetter]) -> Result<()> {
        Ok(projections_core::dead_letters::park(db, letters).await?)
    }

    pub async fn retry(db: &mut PgConnection, letter: &DeadLetter) -> Result<()> {
        Ok(projections_core::repair::retry(super::registry(), db, letter).await?)
    }
}

/// Keeps the live read models current.
pub mod projector {
    pub async fn run(
        store: event_store::Store,
        nats: async_nats::Client,
        progress: crate::Progress,
    ) {
        projections_core::projector::run(super::registry().clone(), store, nats, progress).await;
    }
}

/// The SQL of tables and views.
pub mod tables {
    pub use projections_core::Target;
    pub use projections_core::tables::{literal, quoted};
}
