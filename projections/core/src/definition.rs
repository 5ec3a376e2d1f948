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
}
