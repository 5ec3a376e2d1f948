//! Feeds the hub: from the projectors' ranges on NATS, and from the log wherever those leave a hole.
//!
//! All tenants share this task, so it hands messages on still sealed, and reads only to fill a hole.

use std::sync::Arc;
use std::time::Duration;

use async_nats::Client;
use event_store::{Cursor, nats};
use futures_util::{StreamExt, stream};
use projections_core::{Progress, Range, Registry, live};
use sqlx::PgPool;
use tokio::time::{interval, sleep};

use crate::hub::Hub;

/// How long a committed range may take to come over NATS before it is made again from the log.
const GRACE: Duration = Duration::from_millis(200);
const REPAIR_CHECK: Duration = Duration::from_millis(500);

pub struct Source {
    pub hub: Arc<Hub>,
    pub registry: Registry,
    pub pool: PgPool,
}

impl Source {
    pub async fn run(self, progress: Progress, client: Client) {
        let ranges = stream::once(client.subscribe(live::SUBJECT))
            .filter_map(|subscribed| async { subscribed.ok() })
            .flatten();
        tokio::pin!(ranges);
        let mut repairs = progress.repairs();
        let mut repair_check = interval(REPAIR_CHECK);

        loop {
            let at = self.hub.cursor();
            let overdue = async {
                progress.cursor().past(at).await;
                if nats::is_connected(&client) {
                    sleep(GRACE).await;
                }
            };
            tokio::pin!(overdue);

            while self.hub.cursor() == at {
                tokio::select! {
                    Some(message) = ranges.next() => self.receive(&message.payload, at).await,
                    () = &mut overdue => {
                        self.fill(progress.cursor().get()).await;
                        break;
                    }
                    _ = repair_check.tick() => {
                        if repairs != progress.repairs() {
                            repairs = progress.repairs();
                            self.hub.resync(at);
                        }
                    }
                }
            }
        }
    }

    /// A range that cannot be used is dropped, and later made again from the log.
    async fn receive(&self, payload: &[u8], at: Cursor) {
        let Ok(range) = serde_json::from_slice::<Range>(payload) else {
            return;
        };
        if range.epoch != at.epoch {
            return;
        }
        if range.after > at.position {
            self.fill(Cursor {
                position: range.after,
                ..at
            })
            .await;
        }
        self.hub.deliver(range.messages, range.through);
    }

    async fn fill(&self, to: Cursor) {
        if self.hub.skip_if_idle(to) {
            return;
        }
        let at = self.hub.cursor();
        if at.epoch != to.epoch {
            return self.hub.resync(to);
        }
        match live::replay(&self.registry, &self.pool, None, at.position, to.position).await {
            Ok(Some(messages)) => self.hub.deliver(messages, to.position),
            Ok(None) | Err(_) => self.hub.resync(to),
        }
    }
}
