//! `/ws/audit` follows the log in PostgreSQL, so it shows events that no projection has applied.

use std::collections::VecDeque;

use domain::TenantId;
use event_store::{Cursor, Event, Store, read, select_events};
use projections::live::{About, Envelope};

use crate::hub::{Item, Told};

pub struct Tail {
    tenant_id: TenantId,
    read: Cursor,
    unsent: VecDeque<Event>,
}

impl Tail {
    pub fn after(read: Cursor, tenant_id: TenantId) -> Self {
        Self {
            tenant_id,
            read,
            unsent: VecDeque::new(),
        }
    }

    /// Loses nothing if it is cancelled.
    pub async fn next(&mut self, store: &Store) -> projections::Result<Item> {
        loop {
            if let Some(
                event @ Event {
                    position,
                    recorded_at: ts,
                    ..
                },
            ) = self.unsent.pop_front()
            {
                let message = Envelope {
                    type_name: "EVENT_APPENDED",
                    position,
                    about: About::default(),
                    entity: event,
                    ts,
                };
                let text = serde_json::to_string(&message)?.into();
                return Ok(Item::Message(Told {
                    position,
                    text,
                    ..Told::default()
                }));
            }
            let head = store.head().past(self.read).await;
            if head.epoch != self.read.epoch {
                self.read = head;
                return Ok(Item::Resync);
            }
            let query = sqlx::query_as(select_events!(
                "where tenant_id = $1 and position > $2 and position <= $3 order by position limit 500"
            ));
            let query = query
                .bind(self.tenant_id.0)
                .bind(self.read.position)
                .bind(head.position)
                .persistent(false);
            self.unsent = read::bounded(query.fetch(store.pool())).await?.into();
            self.read.position = self
                .unsent
                .back()
                .map_or(head.position, |last| last.position);
        }
    }
}
