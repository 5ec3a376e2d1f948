//! Read-your-writes: a query waits until the read models show what its caller has seen.

use std::time::Duration;

use axum::http::HeaderMap;
use domain::TenantId;
use event_store::Cursor;
use moka::sync::Cache;
use uuid::Uuid;

use super::{Problem, Result};
use crate::Services;

/// For the caller's own writes. After this, the query is refused rather than answered with old data.
const PROMISED: Duration = Duration::from_secs(3);
/// For other people's writes on this node. After this, the query is answered anyway.
const COURTESY: Duration = Duration::from_millis(250);
const REMEMBERED: u64 = 100_000;

/// The last write on this node, by tenant and user. The nil UUID stands for any.
pub struct Writes(Cache<(Uuid, Uuid), Cursor>);

impl Default for Writes {
    fn default() -> Self {
        Self(Cache::builder().max_capacity(REMEMBERED).eviction_policy(moka::policy::EvictionPolicy::lru()).build())
    }
}

impl Writes {
    pub fn note(&self, tenant: TenantId, person: Option<Uuid>, cursor: Cursor) {
        for person in person.into_iter().chain([Uuid::nil()]) {
            self.0.entry((tenant.0, person)).and_upsert_with(|last| {
                let last = last.map(moka::Entry::into_value);
                last.filter(|last| last.epoch == cursor.epoch && last.position > cursor.position).unwrap_or(cursor)
            });
        }
    }

    pub async fn wait(&self, services: &Services, caller: Option<(TenantId, Uuid)>, headers: &HeaderMap) -> Result<()> {
        let head = services.store.head().get();
        let asked = match headers.get("x-min-position") {
            None => None,
            Some(value) => {
                let position = value.to_str().ok().and_then(|text| text.parse().ok()).filter(|position| *position >= 0);
                let position = position.ok_or_else(|| Problem::invalid("X-Min-Position", "must be a log position"))?;
                Some(Cursor { position, ..services.progress.cursor().get() })
            }
        };
        let own = caller.and_then(|(tenant, person)| self.0.get(&(tenant.0, person)));
        for cursor in [asked, own].into_iter().flatten() {
            if !services.progress.reaches(cursor, PROMISED).await {
                let detail = format!("The read models have not reached position {} yet. Try again.", cursor.position);
                return Err(Problem::unavailable("read_model_behind", detail));
            }
        }
        let others = caller.map_or(Some(head), |(tenant, _)| self.0.get(&(tenant.0, Uuid::nil())));
        if let Some(cursor) = others {
            services.progress.reaches(cursor, COURTESY).await;
        }
        Ok(())
    }
}
