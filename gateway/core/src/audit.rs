//! `/ws/audit` follows the log in PostgreSQL, so it shows events that no projection has applied.
//!
//! Events are sent as they are stored: nothing in them is opened.

use std::collections::VecDeque;
use std::sync::Arc;

use domain_core::{Permission, TenantId, Viewer};
use event_store::{Cursor, Event, Position, Store, read, select_events};
use futures_util::future::BoxFuture;
use projections_core::{Audience, AuditMessage, Envelope, Reader, Snapshot};
use sqlx::PgPool;

use crate::broadcast::Broadcast;
use crate::channel::{Admitted, Channel};
use crate::close::Close;
use crate::hub::Item;
use crate::pass::Pass;
use crate::screen::Screen;

pub fn channel() -> Channel {
    Channel::new("/ws/audit", |applicant| async move {
        let caller = applicant.authenticate().await?;
        Ok(Admitted {
            pass: Pass::staff(caller, Permission::READ_HISTORY, None),
            screen: Box::new(AuditScreen),
        })
    })
}

struct AuditScreen;

impl Screen for AuditScreen {
    fn audiences(&self) -> Vec<Audience> {
        vec![]
    }

    fn snapshot<'a>(
        &'a mut self,
        pool: &'a PgPool,
        tenant_id: TenantId,
        _viewer: &'a Viewer,
    ) -> BoxFuture<'a, Result<Snapshot, Close>> {
        Box::pin(async move {
            let (mut snapshot, mut transaction) = Snapshot::begin(pool).await?;
            let mut reader = Reader::on(&mut transaction, tenant_id);
            snapshot.add_latest_events(&mut reader).await?;
            Ok(snapshot)
        })
    }

    fn follows_log(&self) -> bool {
        true
    }
}

/// One tenant's events, as they are appended.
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
    pub async fn next(&mut self, store: &Store) -> projections_core::Result<Item> {
        loop {
            if let Some(event) = self.unsent.pop_front() {
                let broadcast = announce(event)?;
                return Ok(Item::Message(Arc::new(broadcast)));
            }
            let head = store.head().past(self.read).await;
            if head.epoch != self.read.epoch {
                self.read = head;
                return Ok(Item::Resync);
            }
            self.read_page(store.pool(), head.position).await?;
        }
    }

    async fn read_page(
        &mut self,
        pool: &PgPool,
        through: Position,
    ) -> projections_core::Result<()> {
        let sql = select_events!(
            "where tenant_id = $1 and position > $2 and position <= $3 order by position limit 500"
        );
        let query = sqlx::query_as(sql)
            .bind(self.tenant_id.0)
            .bind(self.read.position)
            .bind(through)
            .persistent(false);
        self.unsent = read::bounded(query.fetch(pool)).await?.into();
        self.read.position = self.unsent.back().map_or(through, |last| last.position);
        Ok(())
    }
}

fn announce(event: Event) -> serde_json::Result<Broadcast> {
    let envelope = Envelope {
        position: event.position,
        ts: event.recorded_at,
        about: (),
        message: AuditMessage::EventAppended(event),
    };
    let text = serde_json::to_string(&envelope)?;
    Ok(Broadcast::verbatim(envelope.position, text))
}
