//! Messages for screens: how they are made, how they travel, and how missed ones are made again.

use async_nats::Client;
use chrono::{DateTime, Utc};
use domain::identity::{Branch, User};
use domain::restaurant::{Beat, Sector};
use domain::{BranchId, DinerId, SectorId, SessionId, TableId, TenantId};
use event_store::{Cursor, Event, Position, nats, read, select_events};
use futures_util::{FutureExt, TryStreamExt};
use serde::{Deserialize, Serialize};
use serde_json::json;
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
    /// Each hears only of their own sectors.
    Waiters(BranchId),
    Diners(SessionId),
    /// Every branch's managers.
    Catalogue,
    Forms,
    /// Hears the log itself, so no projection tells it anything.
    Audit,
}

impl Audience {
    /// Whether sealed text in its messages is to be opened. Auditors see events as they are stored.
    pub fn may_hold_names(self) -> bool {
        matches!(
            self,
            Self::Admin(_) | Self::Waiters(_) | Self::Diners(_) | Self::Forms
        )
    }
}

/// What a message means to the socket that gets it, besides being sent on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Reach {
    #[default]
    Plain,
    /// It is not sent: the socket reads a new snapshot.
    Reshapes,
    /// It ends the visit of this diner, or of them all.
    LastFor(Option<DinerId>),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Message {
    pub position: Position,
    pub tenant_id: TenantId,
    pub audiences: Vec<Audience>,
    pub sector_id: Option<SectorId>,
    pub reach: Reach,
    /// What a socket is sent, once any names in it are opened.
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sector_id: Option<SectorId>,
    #[serde(skip)]
    pub reach: Reach,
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
        let &Event {
            position,
            tenant_id,
            recorded_at: ts,
            ..
        } = self.event;
        let json = to_raw_value(&Envelope {
            type_name,
            position,
            about,
            entity,
            ts,
        })?;
        let About {
            sector_id, reach, ..
        } = about;
        self.messages.push(Message {
            position,
            tenant_id: tenant_id.into(),
            audiences: audiences.into(),
            sector_id,
            reach,
            json,
        });
        Ok(())
    }

    /// Has a branch's waiters' screens start again from a snapshot, since their tables may be others now.
    pub fn reshape_floor(&mut self, branch: BranchId) -> Result<()> {
        self.tell(
            &[Audience::Waiters(branch)],
            "",
            About {
                reach: Reach::Reshapes,
                ..About::default()
            },
            (),
        )
    }
}

/// Never waits and never fails: a gateway that misses a range makes it again from the log.
pub(crate) fn publish(client: &Client, mut range: Range) {
    let Some(json) = nats::is_connected(client)
        .then(|| serde_json::to_vec(&range).ok())
        .flatten()
    else {
        return;
    };
    if json.len() + nats::HEADER_BYTES <= client.max_payload() {
        tokio::task::unconstrained(client.publish(SUBJECT, json.into())).now_or_never();
    } else if range.through - range.after > 1 {
        let middle = range.after.midpoint(range.through);
        let messages = range.messages.split_off(
            range
                .messages
                .partition_point(|message| message.position <= middle),
        );
        let second_half = Range {
            after: middle,
            messages,
            ..range
        };
        publish(
            client,
            Range {
                through: middle,
                ..range
            },
        );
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
    let query = query
        .bind(after)
        .bind(through)
        .bind(tenant.map(Uuid::from))
        .bind(MAX_REPLAY_EVENTS as i64 + 1);
    let mut rows = query.fetch(&mut *db);
    let mut events = Vec::<Event>::new();
    let mut bytes = 0;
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
    Ok(Some(
        Applier::new(ALL)
            .announcing()
            .apply(&mut transaction, &[], &events)
            .await?
            .messages,
    ))
}

/// What a screen shows, read together with the position that it is true of.
pub struct Snapshot {
    pub cursor: Cursor,
    /// The `SNAPSHOT`, and for diners a `CART_SYNC`. Names in them are still sealed.
    pub messages: Vec<String>,
    /// For a waiter: their tables, and the branch, whose clock says when those end.
    pub floor: Option<(Beat, Branch)>,
}

pub async fn snapshot(
    pool: &PgPool,
    tenant_id: TenantId,
    audience: Audience,
    user: &User,
) -> Result<Snapshot> {
    let mut transaction = pool
        .begin_with("begin isolation level repeatable read read only")
        .await?;
    let mut cursor = Checkpoint::read(&mut *transaction).await?.cursor;
    if audience == Audience::Audit {
        cursor.position = read::end(&mut *transaction).await?;
    }
    let mut reader = Reader::on(&mut transaction, tenant_id);
    let mut about = About {
        epoch: Some(cursor.epoch),
        ..About::default()
    };
    let mut floor = None;
    let mut cart = None;
    let entity = match audience {
        Audience::Kitchen(branch) => {
            about.branch_id = Some(branch);
            json!({"rounds": reader.kitchen_rounds(branch).await?})
        }
        Audience::Admin(id) | Audience::Waiters(id) => {
            about.branch_id = Some(id);
            let mut beat = Beat::default();
            if audience == Audience::Waiters(id) {
                let branch = reader.branch(id).await?;
                beat = floor
                    .insert((reader.beat(user, &branch).await?, branch))
                    .0
                    .clone();
            }
            let mut sectors = reader.records::<Sector>(Some(id)).await?;
            sectors.retain(|sector| sector.deleted.is_none() && beat.covers(Some(sector.id)));
            json!({"sectors": sectors, "tables": reader.tables(id, &beat).await?, "sessions": reader.active_sessions(id, &beat).await?})
        }
        Audience::Diners(id) => {
            let session = reader.session(id).await?;
            (about.branch_id, about.table_id, about.session_id) =
                (Some(session.branch_id), Some(session.table_id), Some(id));
            cart = Some(json!(session.cart_view(None)));
            json!({"check": session.check().ok(), "session": session})
        }
        Audience::Forms => json!({"entries": reader.entries(&Default::default()).await?.entries}),
        Audience::Audit => json!({"events": reader.latest_events().await?}),
        Audience::Catalogue => json!({}),
    };
    let message = |(type_name, entity)| {
        serde_json::to_string(&Envelope {
            type_name,
            position: cursor.position,
            about,
            entity,
            ts: Utc::now(),
        })
    };
    let messages = [("SNAPSHOT", entity)]
        .into_iter()
        .chain(cart.map(|cart| ("CART_SYNC", cart)))
        .map(message);
    Ok(Snapshot {
        cursor,
        messages: messages.collect::<Result<_, _>>()?,
        floor,
    })
}
