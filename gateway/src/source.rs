//! Feeds the hub: from the projectors' ranges on NATS, and from the log wherever those leave a hole.

use std::sync::Arc;
use std::time::Duration;

use async_nats::Client;
use event_store::{Cursor, Vault, nats};
use futures_util::StreamExt;
use projections::Progress;
use projections::live::{self, Message, Range};
use sqlx::PgPool;
use tokio::time::{interval, sleep};

use crate::hub::{Hub, Told};

/// How long a committed range may take to come over NATS before it is made again from the log.
const GRACE: Duration = Duration::from_millis(200);
const REPAIR_CHECK: Duration = Duration::from_millis(500);

pub async fn run(hub: Arc<Hub>, pool: PgPool, vault: Vault, progress: Progress, client: Client) {
    let subscription = futures_util::stream::once(client.subscribe(live::SUBJECT));
    let ranges = subscription
        .filter_map(|subscribed| async { subscribed.ok() })
        .flatten();
    tokio::pin!(ranges);
    let mut repairs = progress.repairs();
    let mut repair_check = interval(REPAIR_CHECK);
    loop {
        let at = hub.cursor();
        let overdue = async {
            progress.cursor().past(at).await;
            if nats::is_connected(&client) {
                sleep(GRACE).await;
            }
        };
        tokio::pin!(overdue);
        while hub.cursor() == at {
            tokio::select! {
                Some(message) = ranges.next() => {
                    let range = serde_json::from_slice::<Range>(&message.payload).ok();
                    let Some(range) = range.filter(|range| range.epoch == at.epoch) else { continue };
                    if range.after > at.position {
                        fill(&hub, &pool, &vault, Cursor { position: range.after, ..at }).await;
                    }
                    deliver(&hub, &vault, range.messages, Cursor { position: range.through, ..at }).await;
                }
                () = &mut overdue => {
                    fill(&hub, &pool, &vault, progress.cursor().get()).await;
                    break;
                }
                _ = repair_check.tick() => {
                    if repairs != progress.repairs() {
                        repairs = progress.repairs();
                        hub.resync(at);
                    }
                }
            }
        }
    }
}

async fn fill(hub: &Hub, pool: &PgPool, vault: &Vault, to: Cursor) {
    if hub.skip_if_idle(to) {
        return;
    }
    let at = hub.cursor();
    let replayed = if at.epoch == to.epoch {
        live::replay(pool, None, at.position, to.position).await
    } else {
        Ok(None)
    };
    match replayed {
        Ok(Some(messages)) => deliver(hub, vault, messages, to).await,
        Ok(None) | Err(_) => hub.resync(to),
    }
}

async fn deliver(hub: &Hub, vault: &Vault, messages: Vec<Message>, to: Cursor) {
    if to.position <= hub.cursor().position || hub.skip_if_idle(to) {
        return;
    }
    let mut opened = Vec::with_capacity(messages.len());
    for message in messages {
        match Told::open(vault, message).await {
            Ok(told) => opened.push(told),
            Err(_) => return hub.resync(to),
        }
    }
    hub.deliver(opened, to.position);
}
