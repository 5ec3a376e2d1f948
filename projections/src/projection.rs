//! What a read model is made of.

use std::collections::BTreeMap;

use domain::Aggregate;
use serde::Serialize;
use uuid::Uuid;

use crate::Result;
use crate::folder::{Folder, States};
use crate::live::Announcer;

/// Turns the state of each stream of one kind into rows, and its events into messages for screens.
pub trait Projection: 'static {
    const NAME: &'static str;
    /// Raise it with any change to the tables, views or rows. A release then rebuilds them by itself.
    const VERSION: i32 = 1;
    const TABLES: &'static [Table];
    const ANALYTICS: &'static [View] = &[];
    type Source: Aggregate;

    /// Every row that the stream has in this state. The runtime writes the difference.
    fn rows(state: &Self::Source, rows: &mut Rows) -> Result<()>;

    /// Called for each event, with the state just after it.
    fn announce(
        _state: &Self::Source,
        _event: &<Self::Source as Aggregate>::Event,
        _to: &mut Announcer,
    ) -> Result<()> {
        Ok(())
    }
}

/// Every table starts with its key, `(tenant_id uuid, id uuid)`.
pub struct Table {
    pub name: &'static str,
    /// SQL. New columns go last, and none is removed or retyped, so that views over it can be repointed.
    pub columns: &'static str,
    /// SQL, each as it follows `create index on <table>`.
    pub indexes: &'static [&'static str],
}

/// A view in `analytics`. It starts with `tenant_id`, and shows an analyst only their tenant.
pub struct View {
    pub name: &'static str,
    pub comment: &'static str,
    /// One of the projection's tables, or a `select` in which `@.` is their schema. It is known as `t`.
    pub table: &'static str,
    /// SQL that follows `from <table> t`.
    pub joins: &'static str,
    /// New columns go last, and none is removed or retyped: analysts' queries depend on them.
    pub columns: &'static [Column],
}

/// A name, the SQL for its value, and a comment.
pub struct Column(pub &'static str, pub &'static str, pub &'static str);

/// A [`Projection`] with its types hidden.
pub struct Definition {
    pub name: &'static str,
    pub version: i32,
    pub kind: &'static str,
    pub tables: &'static [Table],
    pub analytics: &'static [View],
    pub(crate) folder: fn() -> Box<dyn Folder>,
}

impl Definition {
    pub const fn of<P: Projection>() -> Self {
        Self {
            name: P::NAME,
            version: P::VERSION,
            kind: P::Source::KIND,
            tables: P::TABLES,
            analytics: P::ANALYTICS,
            folder: || Box::new(States::<P>::default()),
        }
    }
}

/// One stream's rows, as JSON, by table and id.
#[derive(Default)]
pub struct Rows {
    pub(crate) tenant_id: Uuid,
    /// That of the stream's last event.
    pub(crate) position: event_store::Position,
    pub(crate) by_key: BTreeMap<(&'static str, Uuid), String>,
}

impl Rows {
    /// The row's fields fill the columns of the same name. It must have an `id`, equal to this one.
    pub fn put(
        &mut self,
        table: &'static str,
        id: impl Into<Uuid>,
        row: &impl Serialize,
    ) -> Result<()> {
        #[derive(Serialize)]
        struct OfTenant<T> {
            tenant_id: Uuid,
            #[serde(flatten)]
            row: T,
        }
        self.by_key.insert(
            (table, id.into()),
            serde_json::to_string(&OfTenant {
                tenant_id: self.tenant_id,
                row,
            })?,
        );
        Ok(())
    }
}
