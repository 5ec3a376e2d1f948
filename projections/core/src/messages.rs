//! Messages for screens, and whom they are for.

use std::borrow::Cow;
use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use domain_core::{BranchId, Disclosure, Guarded, TenantId};
use event_store::{Event, Position};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use uuid::Uuid;

use crate::rows::Projected;

/// The screens, within one tenant, that a message is for. A channel says which audiences its
/// sockets hear.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Audience {
    /// See [`Audience::named`].
    Named(Cow<'static, str>),
    /// See [`Audience::of`].
    Of(BTreeMap<Cow<'static, str>, Uuid>),
}

impl Audience {
    /// One that a tenant has only one of.
    pub const fn named(name: &'static str) -> Self {
        Self::Named(Cow::Borrowed(name))
    }

    /// One that a tenant has for each of something, such as a branch.
    pub fn of(name: &'static str, id: impl Into<Uuid>) -> Self {
        Self::Of([(name.into(), id.into())].into())
    }

    /// A branch's managers. They hear of changes to its staff.
    pub fn managers(branch: BranchId) -> Self {
        Self::of("Admin", branch)
    }
}

/// What a message means to the socket that gets it, besides being sent on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Reach {
    #[default]
    Plain,
    /// It is not sent: the socket reads a new snapshot.
    Reshapes,
    /// It is the last for the guest with this id, or for them all. Their sockets then close.
    LastFor(Option<Uuid>),
}

/// How a message is handled on its way to an audience.
#[derive(Debug, Clone, Copy, Default)]
pub struct Delivery {
    /// For screens that show only a part of what their audience hears: the part that it concerns.
    pub part: Option<Uuid>,
    pub reach: Reach,
}

/// A message on its way from a projector to the gateways.
#[derive(Debug, Serialize, Deserialize)]
pub struct Message {
    pub position: Position,
    pub tenant_id: TenantId,
    pub audiences: Vec<Audience>,
    /// See [`Delivery::part`]. Gateways of release 0.1.0 read it under the other name, during an
    /// upgrade.
    #[serde(rename = "sector_id")]
    pub part: Option<Uuid>,
    pub reach: Reach,
    /// Who may open the sealed values in `json`.
    pub disclosures: Vec<Disclosure>,
    /// What a socket is sent, once those are opened.
    pub json: Box<RawValue>,
}

/// All the messages of the positions after `after`, up to and including `through`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Range {
    pub epoch: Uuid,
    pub after: Position,
    pub through: Position,
    pub messages: Vec<Message>,
}

/// Every message on a socket has this shape.
#[derive(Serialize)]
pub struct Envelope<M, A> {
    /// Its `type` and its `entity`: a variant of an enum with `#[serde(tag = "type", content =
    /// "entity")]`.
    #[serde(flatten)]
    pub message: M,
    pub position: Position,
    /// Any more fields, which say where it happened.
    #[serde(flatten)]
    pub about: A,
    pub ts: DateTime<Utc>,
}

/// Takes the messages of one event.
pub struct Announcer<'a> {
    pub(crate) event: &'a Event,
    pub(crate) state: &'a dyn Guarded,
    pub(crate) messages: &'a mut Vec<Message>,
}

impl Announcer<'_> {
    /// Sends a message: a variant of an enum with `#[serde(tag = "type", content = "entity")]`.
    ///
    /// Sealed values in it are opened for each listener to whom the stream's state discloses them.
    pub fn send(&mut self, audiences: &[Audience], message: impl Serialize) -> Projected {
        self.send_with(audiences.into(), Delivery::default(), (), message)
    }

    /// The same, with a way of delivery, and a struct of more fields for the [`Envelope`].
    pub fn send_with(
        &mut self,
        audiences: Vec<Audience>,
        delivery: Delivery,
        about: impl Serialize,
        message: impl Serialize,
    ) -> Projected {
        let position = self.event.position;
        let json = to_raw_value(&Envelope {
            message,
            position,
            about,
            ts: self.event.recorded_at,
        })?;
        let disclosures = if secrets::may_hold_any(json.get()) {
            self.state.guards()
        } else {
            vec![]
        };

        let tenant_id = self.event.tenant_id.into();
        self.messages.push(Message {
            position,
            tenant_id,
            audiences,
            part: delivery.part,
            reach: delivery.reach,
            disclosures,
            json,
        });
        Ok(())
    }

    /// Whether the event is its stream's first.
    pub fn is_first(&self) -> bool {
        self.event.version == 1
    }
}
