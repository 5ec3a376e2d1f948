//! How messages travel to the gateways, and how missed ones are made again.

use async_nats::Client;
use domain_core::TenantId;
use event_store::{Event, Position, nats, read, select_events};
use futures_util::{FutureExt, TryStreamExt};
use sqlx::{PgConnection, PgPool};
use uuid::Uuid;

use crate::{Applier, Message, Range, Registry, Result, dead_letters};

/// Plain NATS, which keeps nothing.
pub const SUBJECT: &str = "bitacora.views";

/// Beyond these, a snapshot is cheaper than a replay.
const MAX_REPLAY_EVENTS: usize = 5000;
const MAX_REPLAY_POSITIONS: Position = 200_000;

/// Never waits and never fails: a gateway that misses a range makes it again from the log.
pub(crate) fn publish(client: &Client, mut range: Range) {
    if !nats::is_connected(client) {
        return;
    }
    let Ok(json) = serde_json::to_vec(&range) else {
        return;
    };

    if json.len() + nats::HEADER_BYTES <= client.max_payload() {
        tokio::task::unconstrained(client.publish(SUBJECT, json.into())).now_or_never();
    } else if range.through - range.after > 1 {
        let middle = range.after.midpoint(range.through);
        let split = range
            .messages
            .partition_point(|message| message.position <= middle);
        let messages = range.messages.split_off(split);
        let second_half = Range {
            after: middle,
            messages,
            ..range
        };
        let first_half = Range {
            through: middle,
            ..range
        };
        publish(client, first_half);
        publish(client, second_half);
    }
}

/// The messages of a range that the projector has passed, for one tenant or all. `None` if there
/// are too many.
pub async fn replay(
    registry: &Registry,
    pool: &PgPool,
    tenant: Option<TenantId>,
    after: Position,
    through: Position,
) -> Result<Option<Vec<Message>>> {
    if through - after > MAX_REPLAY_POSITIONS {
        return Ok(None);
    }
    let mut db = pool.acquire().await?;
    let Some(mut events) = read_if_few(&mut db, tenant, after, through).await? else {
        return Ok(None);
    };

    let mut transaction = event_store::begin(&mut db).await?;
    let parked = dead_letters::list(&mut *transaction).await?;
    events.retain(|event| !parked.iter().any(|letter| letter.holds_back(event)));

    let mut applier = Applier::new(registry.read_models()).announcing();
    let applied = applier.apply(&mut transaction, &[], &events).await?;
    Ok(Some(applied.messages))
}

async fn read_if_few(
    db: &mut PgConnection,
    tenant: Option<TenantId>,
    after: Position,
    through: Position,
) -> Result<Option<Vec<Event>>> {
    let sql = select_events!(
        "where position > $1 and position <= $2 and tenant_id = coalesce($3, tenant_id) \
         order by position limit $4"
    );
    let mut rows = sqlx::query_as::<_, Event>(sql)
        .bind(after)
        .bind(through)
        .bind(tenant.map(Uuid::from))
        .bind(MAX_REPLAY_EVENTS as i64 + 1)
        .fetch(db);

    let mut events = Vec::new();
    let mut bytes = 0;
    while let Some(event) = rows.try_next().await? {
        bytes += event.data.len() as i64;
        events.push(event);
        if events.len() > MAX_REPLAY_EVENTS || bytes > read::PAGE_BYTES {
            return Ok(None);
        }
    }
    Ok(Some(events))
}
