//! What a kind of stream is.

use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::Disclosure;

/// The length at which a stream takes no more events, unless its [`Aggregate::limit`] says
/// otherwise.
pub const MAX_STREAM_EVENTS: i32 = 100_000;

/// Pairs of an event type and a step that turns its stored JSON into the next schema version's,
/// oldest first.
pub type Upcasters = &'static [(&'static str, fn(&mut serde_json::Value))];

/// The state of one stream. The default value is the state before the first event.
pub trait Aggregate: Default + Clone + Serialize + Send + Sync + 'static {
    /// Streams are named `<KIND>-<id>`. It is one word of letters, digits and underscores.
    const KIND: &'static str;
    /// How events that were stored in an older shape are read.
    const UPCASTERS: Upcasters = &[];

    /// Declare it with [`ids!`](crate::ids).
    type Id: Copy + Display + From<Uuid> + Into<Uuid> + Send + Sync;
    /// An enum whose variants have named fields. A variant's name is the type of the stored event.
    type Event: Serialize + DeserializeOwned + ToSchema + Send + Sync;

    /// Changes the state as the event says. It checks nothing.
    fn apply(&mut self, event: &Self::Event);

    /// What is deleted is kept, and can be restored, but commands do not find it.
    fn is_deleted(&self) -> bool {
        false
    }

    /// The length at which the stream refuses this event.
    ///
    /// Give a low limit to what an anonymous caller can repeat, so that room is left for the rest.
    /// Give none only to an event that cannot repeat and must always be possible, such as an
    /// erasure.
    fn limit(_event: &Self::Event) -> Option<i32> {
        Some(MAX_STREAM_EVENTS)
    }

    /// Who may open the sealed values in this state. Routes, sockets, exports and replays all go by
    /// it.
    ///
    /// Whatever it does not list is opened only for an operator at the command line.
    fn disclosures(&self) -> Vec<Disclosure> {
        vec![]
    }
}

/// Something that holds sealed values: a state, or a row or list that was made from states.
pub trait Guarded {
    /// Who may open them. A row gives the same rule as the state that it came from.
    fn guards(&self) -> Vec<Disclosure>;
}

impl<A: Aggregate> Guarded for A {
    fn guards(&self) -> Vec<Disclosure> {
        self.disclosures()
    }
}

impl<T: Guarded> Guarded for Vec<T> {
    fn guards(&self) -> Vec<Disclosure> {
        self.iter().flat_map(T::guards).collect()
    }
}

impl Guarded for Disclosure {
    fn guards(&self) -> Vec<Disclosure> {
        vec![self.clone()]
    }
}

/// For what holds no sealed value.
impl Guarded for () {
    fn guards(&self) -> Vec<Disclosure> {
        vec![]
    }
}
