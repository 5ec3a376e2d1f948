//! Messages as release 0.1.0 had them, for programs that were written against it.

use chrono::{DateTime, Utc};
use domain::identity::{Branch, User};
use domain::restaurant::AssignedSectors;
use domain::{BranchId, SectorId, TenantId};
use event_store::{Cursor, Position};
use ref_cast::RefCast;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use sqlx::PgPool;
use uuid::Uuid;

use super::{About, Audience, Reach};
use crate::{Error, Reader, Result};

impl Audience {
    /// Whether its messages can hold sealed text that its listeners may open.
    pub fn may_hold_names(self) -> bool {
        matches!(
            self,
            Self::Admin(_) | Self::Waiters(_) | Self::Diners(_) | Self::Forms
        )
    }
}

/// The part of a [`projections_core::Message`] that says what is sent, and to whom.
#[derive(Debug, Serialize, Deserialize)]
pub struct Message {
    pub position: Position,
    pub tenant_id: TenantId,
    pub audiences: Vec<Audience>,
    pub sector_id: Option<SectorId>,
    pub reach: Reach,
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
pub struct Envelope<'a, T> {
    #[serde(rename = "type")]
    pub type_name: &'a str,
    pub position: Position,
    #[serde(flatten)]
    pub about: About,
    pub entity: T,
    pub ts: DateTime<Utc>,
}

/// Takes the messages of one event.
#[derive(RefCast)]
#[repr(transparent)]
pub struct Announcer<'a>(pub(crate) projections_core::Announcer<'a>);

#[derive(Serialize)]
struct Untyped<'a, T> {
    #[serde(rename = "type")]
    type_name: &'a str,
    entity: T,
}

impl Announcer<'_> {
    #[deprecated = "the apps get no type for it; send a variant of an enum with `About::send`"]
    pub fn tell(
        &mut self,
        audiences: &[Audience],
        type_name: &str,
        about: About,
        entity: impl Serialize,
    ) -> Result<()> {
        let sent = about.send(&mut self.0, audiences, Untyped { type_name, entity });
        sent.map_err(|error| Error::Unappliable(error.to_string()))
    }

    /// Has a branch's waiters' screens start again from a snapshot.
    pub fn reshape_floor(&mut self, branch: BranchId) -> Result<()> {
        super::reshape_floor(&mut self.0, branch)
            .map_err(|error| Error::Unappliable(error.to_string()))
    }
}

/// As [`projections_core::live::replay`].
pub async fn replay(
    pool: &PgPool,
    tenant: Option<TenantId>,
    after: Position,
    through: Position,
) -> Result<Option<Vec<Message>>> {
    let messages =
        projections_core::live::replay(crate::registry(), pool, tenant, after, through).await?;
    Ok(serde_json::from_str(&serde_json::to_string(&messages)?)?)
}

/// What a screen shows, read together with the position that it is true of.
pub struct Snapshot {
    pub cursor: Cursor,
    /// The `SNAPSHOT`, and for diners a `CART_SYNC`. Names in them are still sealed.
    pub messages: Vec<String>,
    /// For a waiter: their tables, and the branch, whose clock says when those end.
    pub floor: Option<(AssignedSectors, Branch)>,
}

pub async fn snapshot(
    pool: &PgPool,
    tenant_id: TenantId,
    audience: Audience,
    user: &User,
) -> Result<Snapshot> {
    let (mut snapshot, mut transaction) = projections_core::Snapshot::begin(pool).await?;
    let floor = Reader::on(&mut transaction, tenant_id)
        .fill(&mut snapshot, audience, user)
        .await?;
    Ok(Snapshot {
        cursor: snapshot.cursor,
        messages: snapshot.messages,
        floor,
    })
}
