//! Following every chain from its start.

use std::collections::HashMap;

use chrono::{DateTime, Utc};
use event_store::chain::{Break, Chain};
use event_store::{Event, Position, read, select_events};
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Observer, Result, Step};

#[derive(Debug, Serialize)]
pub struct Verdict {
    pub intact: bool,
    /// The events that were found sound.
    pub events: u64,
    pub tenants: usize,
    pub last_position: Position,
    pub fault: Option<Fault>,
}

/// The first thing that is wrong.
#[derive(Debug, Serialize, thiserror::Error)]
#[error("the log is not intact at position {position}: {cause}")]
pub struct Fault {
    pub position: Position,
    pub cause: String,
}

const REMOVED: &str = "the event was removed";

/// Takes events in order of position.
#[derive(Default)]
pub struct Verifier {
    /// Whether it is shown every tenant's events, so that positions must have no gap.
    is_whole_log: bool,
    chains: HashMap<Uuid, Chain>,
    events: u64,
    position: Position,
    recorded_at: DateTime<Utc>,
}

impl Verifier {
    pub fn next(&mut self, event: &Event) -> Result<(), Fault> {
        let fault = |cause: &dyn ToString| Fault { position: event.position, cause: cause.to_string() };
        if self.is_whole_log && event.position > self.position + 1 {
            return Err(Fault { position: self.position + 1, cause: REMOVED.into() });
        }
        self.chains.entry(event.tenant_id).or_default().extend(event).map_err(|cause: Break| fault(&cause))?;
        if event.recorded_at < self.recorded_at {
            return Err(fault(&"it was recorded before the event that precedes it: events were reordered"));
        }
        (self.events, self.position, self.recorded_at) = (self.events + 1, event.position, event.recorded_at);
        Ok(())
    }

    pub fn verdict(self, fault: Option<Fault>) -> Verdict {
        let (events, tenants) = (self.events, self.chains.len());
        Verdict { intact: fault.is_none(), events, tenants, last_position: self.position, fault }
    }
}

/// Verifies one tenant's events, or the whole log, as they stand when it starts.
pub async fn log(pool: &PgPool, tenant: Option<Uuid>, observer: Observer<'_>) -> Result<Verdict> {
    let mut verifier = Verifier { is_whole_log: tenant.is_none(), ..Verifier::default() };
    let total = read::head(pool).await?.position as u64;
    let query = sqlx::query_as(select_events!("where $1::uuid is null or tenant_id = $1 order by position"));
    // Closed rather than returned, since the pool would first read the rest of the log.
    let mut db = pool.acquire().await?.detach();
    let mut events = query.bind(tenant).fetch(&mut db);
    while let Some(event) = events.try_next().await? {
        if let Err(fault) = verifier.next(&event) {
            let skips =
                verifier.chains.get(&event.tenant_id).is_some_and(|chain| event.tenant_seq > chain.tenant_seq + 1);
            let hole = if skips { first_hole(pool, verifier.position, event.position).await? } else { None };
            return Ok(verifier.verdict(Some(hole.map_or(fault, |position| Fault { position, cause: REMOVED.into() }))));
        }
        if verifier.events.is_multiple_of(4096) {
            observer(Step::Reading { done: verifier.position as u64, total });
        }
    }
    Ok(verifier.verdict(None))
}

/// One tenant's positions have gaps by nature. The whole log says which of them is a removal.
async fn first_hole(pool: &PgPool, after: Position, before: Position) -> sqlx::Result<Option<Position>> {
    sqlx::query_scalar(
        "select n from generate_series($1 + 1, least($2 - 1, $1 + 1000000)) n
         where not exists (select from event_store.events where position = n) order by n limit 1",
    )
    .bind(after)
    .bind(before)
    .fetch_optional(pool)
    .await
}
