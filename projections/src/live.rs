//! Messages for screens: how they are made, how they travel, and how missed ones are made again.

use async_nats::Client;
use chrono::{DateTime, Utc};
use domain::{BranchId, SessionId, TableId, TenantId};
use event_store::{Cursor, Event, Position, nats, read, select_events};
use futures_util::{FutureExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use sqlx::PgPool;
use uuid::Uuid;

use crate::{ALL, Applier, Checkpoint, Reader, Result, dead_letters};

/// Plain NATS, which keeps nothing.
pub const SUBJECT: &str = "bitacora.views";
/// Beyond these, a snapshot is cheaper than a replay.
const MAX_REPLAY_EVENTS: usize = 5000;
const MAX_REPLAY_POSITIONS: Position = 200_000;

/// The screens, within one tenant, that a message is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Audience {
    Admin(BranchId),
    Kitchen(BranchId),
    Forms,
    /// Hears the log itself, so no projection tells it anything.
    Audit,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Message {
    pub position: Position,
    pub tenant_id: TenantId,
    pub audiences: Vec<Audience>,
    /// Exactly what a socket is sent.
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

/// Where a change happened.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct About {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch_id: Option<BranchId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table_id: Option<TableId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_id: Option<SessionId>,
    /// For `ENTITY_*` messages, the kind of entity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entity_type: Option<&'static str>,
    /// For a `SNAPSHOT`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epoch: Option<Uuid>,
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
pub struct Announcer<'a> {
    pub(crate) event: &'a Event,
    pub(crate) messages: &'a mut Vec<Message>,
}

impl Announcer<'_> {
    pub fn tell(
        &mut self,
        audiences: &[Audience],
        type_name: &str,
        about: About,
        entity: impl Serialize,
    ) -> Result<()> {
        let &Event { position, tenant_id, recorded_at: ts, .. } = self.event;
        let json = to_raw_value(&Envelope { type_name, position, about, entity, ts })?;
        self.messages.push(Message { position, tenant_id: tenant_id.into(), audiences: audiences.into(), json });
        Ok(())
    }

    /// Tells a branch's managers that a part of its set-up was created or changed.
    pub fn entity_changed(&mut self, branch: BranchId, kind: &'static str, entity: impl Serialize) -> Result<()> {
        let type_name = if self.event.version == 1 { "ENTITY_CREATED" } else { "ENTITY_UPDATED" };
        let about = About { branch_id: Some(branch), entity_type: Some(kind), ..About::default() };
        self.tell(&[Audience::Admin(branch)], type_name, about, entity)
    }
}

/// Never waits and never fails: a gateway that misses a range makes it again from the log.
pub(crate) fn publish(client: &Client, mut range: Range) {
    let Some(json) = nats::is_connected(client).then(|| serde_json::to_vec(&range).ok()).flatten() else { return };
    if json.len() + nats::HEADER_BYTES <= client.max_payload() {
        tokio::task::unconstrained(client.publish(SUBJECT, json.into())).now_or_never();
    } else if range.through - range.after > 1 {
        let middle = range.after.midpoint(range.through);
        let messages = range.messages.split_off(range.messages.partition_point(|message| message.position <= middle));
        let second_half = Range { after: middle, messages, ..range };
        publish(client, Range { through: middle, ..range });
        publish(client, second_half);
    }
}

/// The messages of a range that the projector has passed, for one tenant or all. `None` if there are too many.
pub async fn replay(
    pool: &PgPool,
    tenant: Option<TenantId>,
    after: Position,
    through: Position,
) -> Result<Option<Vec<Message>>> {
    if through - after > MAX_REPLAY_POSITIONS {
        return Ok(None);
    }
    let mut db = pool.acquire().await?;
    let query = sqlx::query_as(select_events!(
        "where position > $1 and position <= $2 and tenant_id = coalesce($3, tenant_id) order by position limit $4"
    ));
    let query = query.bind(after).bind(through).bind(tenant.map(Uuid::from)).bind(MAX_REPLAY_EVENTS as i64 + 1);
    let (mut rows, mut events, mut bytes) = (query.fetch(&mut *db), Vec::<Event>::new(), 0);
    while let Some(event) = rows.try_next().await? {
        events.push(event);
        bytes += events.last().map_or(0, |event| event.data.len() as i64);
        if events.len() > MAX_REPLAY_EVENTS || bytes > read::PAGE_BYTES {
            return Ok(None);
        }
    }
    drop(rows);
    let mut transaction = event_store::begin(&mut db).await?;
    let parked = dead_letters::list(&mut *transaction).await?;
    events.retain(|event| !parked.iter().any(|letter| letter.holds_back(event)));
    Ok(Some(Applier::new(ALL).announcing().apply(&mut transaction, &[], &events).await?.messages))
}

/// What a screen shows now, as a `SNAPSHOT` message, read together with the position that it is true of.
pub async fn snapshot(pool: &PgPool, tenant_id: TenantId, audience: Audience) -> Result<(Cursor, String)> {
    let mut transaction = pool.begin_with("begin isolation level repeatable read read only").await?;
    let mut cursor = Checkpoint::read(&mut *transaction).await?.cursor;
    if audience == Audience::Audit {
        cursor.position = read::end(&mut *transaction).await?;
    }
    let mut reader = Reader::on(&mut transaction, tenant_id);
    let (branch_id, entity) = match audience {
        Audience::Kitchen(branch) => {
            (Some(branch), serde_json::json!({"rounds": reader.kitchen_rounds(branch).await?}))
        }
        Audience::Admin(branch) => {
            let (tables, sessions) = (reader.tables(branch).await?, reader.active_sessions(branch).await?);
            (Some(branch), serde_json::json!({"tables": tables, "sessions": sessions}))
        }
        Audience::Forms => (None, serde_json::json!({"entries": reader.latest_entries().await?})),
        Audience::Audit => (None, serde_json::json!({"events": reader.latest_events().await?})),
    };
    let about = About { branch_id, epoch: Some(cursor.epoch), ..About::default() };
    let envelope = Envelope { type_name: "SNAPSHOT", position: cursor.position, about, entity, ts: Utc::now() };
    Ok((cursor, serde_json::to_string(&envelope)?))
}
