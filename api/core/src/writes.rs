//! Read-your-writes: a query waits until the read models show what its caller has seen.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use axum::http::HeaderMap;
use domain_core::TenantId;
use event_store::{Cursor, Position};
use uuid::Uuid;

use crate::Services;
use crate::{Problem, Result};

/// For the caller's own writes. After this, the query is refused rather than answered with old
/// data.
const PROMISED: Duration = Duration::from_secs(3);
/// For other people's writes on this node. After this, the query is answered anyway.
const COURTESY: Duration = Duration::from_millis(250);
const REMEMBERED: usize = 50_000;

/// Stands for a person in the key of a tenant's last write, whoever made it.
const ANYONE: Uuid = Uuid::nil();

/// The last write on this node, by tenant and person.
#[derive(Default)]
pub struct Writes(Mutex<Generations>);

/// When `recent` is full it replaces `older`, which bounds the memory with no scan.
#[derive(Default)]
struct Generations {
    recent: HashMap<(TenantId, Uuid), Cursor>,
    older: HashMap<(TenantId, Uuid), Cursor>,
}

impl Generations {
    fn advance(&mut self, tenant: TenantId, person: Uuid, cursor: Cursor) {
        let last = self.recent.entry((tenant, person)).or_insert(cursor);
        if last.epoch != cursor.epoch || last.position < cursor.position {
            *last = cursor;
        }
    }
}

impl Writes {
    pub fn note(&self, tenant: TenantId, person: Option<Uuid>, cursor: Cursor) {
        let mut writes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if writes.recent.len() > REMEMBERED {
            writes.older = std::mem::take(&mut writes.recent);
        }
        if let Some(person) = person {
            writes.advance(tenant, person, cursor);
        }
        writes.advance(tenant, ANYONE, cursor);
    }

    fn last(&self, tenant: TenantId, person: Uuid) -> Option<Cursor> {
        let writes = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (tenant, person);
        writes
            .recent
            .get(&key)
            .or_else(|| writes.older.get(&key))
            .copied()
    }

    /// Returns the least that the answer must show.
    pub async fn wait(
        &self,
        services: &Services,
        caller: Option<(TenantId, Uuid)>,
        headers: &HeaderMap,
    ) -> Result<Cursor> {
        let head = services.store().head().get();
        let asked = min_position(services, headers, head).await?;
        let own = caller.and_then(|(tenant, person)| self.last(tenant, person));
        for cursor in [asked, own].into_iter().flatten() {
            if !services.progress.reaches(cursor, PROMISED).await {
                let detail = format!(
                    "The read models have not reached position {} yet. Try again.",
                    cursor.position
                );
                return Err(Problem::unavailable("read_model_behind", detail));
            }
        }

        let others = match caller {
            Some((tenant, _)) => self.last(tenant, ANYONE),
            None => Some(head),
        };
        if let Some(cursor) = others {
            services.progress.reaches(cursor, COURTESY).await;
        }
        let now = services.progress.cursor().get();
        let lately = Some(services.progress.lately());
        let wanted = [asked, own, others, lately]
            .into_iter()
            .flatten()
            .filter(|cursor| cursor.epoch == now.epoch)
            .map(|cursor| cursor.position)
            .max();
        let position = wanted.unwrap_or(now.position).min(now.position);
        Ok(Cursor { position, ..now })
    }
}

/// What the client asks for with `X-Min-Position`.
async fn min_position(
    services: &Services,
    headers: &HeaderMap,
    head: Cursor,
) -> Result<Option<Cursor>> {
    let Some(value) = headers.get("x-min-position") else {
        return Ok(None);
    };
    let Ok(position @ 0..) = value.to_str().unwrap_or_default().parse::<Position>() else {
        return Err(Problem::invalid("X-Min-Position", "must be a log position"));
    };
    // This node learns of other nodes' appends a moment late, so the database has the last word.
    if position > head.position {
        let end = event_store::read::end(services.store().pool()).await?;
        if position > end {
            let message = "is past the end of the log, which may have been restored";
            return Err(Problem::invalid("X-Min-Position", message));
        }
    }
    let epoch = services.progress.cursor().get().epoch;
    Ok(Some(Cursor { epoch, position }))
}
