//! What a read model is made of.

use domain_core::Aggregate;
use event_store::Event;

use crate::messages::Announcer;
use crate::rows::{Projected, Rows};
use crate::schema::{Table, View};

/// Turns the state of each stream of one kind into rows, and its events into messages for screens.
pub trait Projection: 'static {
    /// As the command line shows it.
    const NAME: &'static str;
    /// Raise it with any change to the tables, views or rows. A release then rebuilds them by
    /// itself.
    const VERSION: i32 = 1;
    /// The [`Row::TABLE`](crate::Row::TABLE) of each type of row that it adds.
    const TABLES: &'static [Table];
    /// What analysts see of them.
    const ANALYTICS: &'static [View] = &[];

    /// The kind of stream that it follows.
    type Source: Aggregate;

    /// Every row that the stream has in this state. The projector writes the difference.
    fn rows(state: &Self::Source, rows: &mut Rows) -> Projected;

    /// For rows that need what only an event's envelope says. It is called just after each is applied.
    fn observe(_state: &mut Self::Source, _event: &Event) {}

    /// Called for each event, with the state just after it.
    fn announce(
        _state: &Self::Source,
        _event: &<Self::Source as Aggregate>::Event,
        _to: &mut Announcer,
    ) -> Projected {
        Ok(())
    }
}
