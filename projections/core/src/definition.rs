//! A read model as the machinery holds it.

use domain_core::Aggregate;

use crate::kind::Kind;
use crate::projection::Projection;
use crate::schema::{Table, View};
use crate::states::{AnyStates, States};

/// A [`Projection`] with its types hidden. Its fields are the projection's constants.
#[derive(Clone, Copy)]
pub struct Definition {
    pub name: &'static str,
    pub version: i32,
    /// The name of `source`.
    pub kind: &'static str,
    pub source: Kind,
    pub tables: &'static [Table],
    pub analytics: &'static [View],
    pub(crate) new_states: fn() -> Box<dyn AnyStates>,
}

impl Definition {
    /// What a product registers for a read model.
    pub const fn of<P: Projection>() -> Self {
        Self {
            name: P::NAME,
            version: P::VERSION,
            kind: P::Source::KIND,
            source: Kind::of::<P::Source>(),
            tables: P::TABLES,
            analytics: P::ANALYTICS,
            new_states: || Box::new(States::<P>::default()),
        }
    }

    /// The SQL of its tables and views, without comments. It is kept as the comment of their schema.
    pub fn shape(&self) -> String {
        let mut parts = Vec::new();
        for table in self.tables {
            parts.extend([table.name, table.columns]);
            parts.extend(table.indexes);
        }
        for view in self.analytics {
            parts.extend([view.name, view.table, view.joins]);
            parts.extend(view.columns.iter().flat_map(|column| [column.0, column.1]));
        }
        parts.join("\n")
    }

    /// Whether tables that were built at this version, with this shape, need a rebuild. The shape shows a
    /// change whose author forgot to raise the version. Release 0.1.0 kept none.
    pub fn outdates(&self, version: i32, shape: Option<&str>) -> bool {
        let has_changed = shape.is_some_and(|shape| shape != self.shape());
        version < self.version || (version == self.version && has_changed)
    }
}
