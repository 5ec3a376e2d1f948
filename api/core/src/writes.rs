//! Read-your-writes: a query waits until the read models show what its caller has seen.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use axum::http::HeaderMap;
use domain_core::TenantId;
use event_store::Cursor;
use uuid::Uuid;

use crate::Services;
use crate::{Problem, Result};

/// For the caller's own writes. After this, the query is refused rather than answered with old data.
const PROMISED: Duration = Duration::from_secs(3);
/// For other people's writes on this node. After this, the query is answered anyway.
const COURTESY: Duration = Duration::from_millis(250);
const REMEMBERED: usize = 50_000;

/// The last write on this node, by tenant and user. The nil UUID stands for any.
#[derive(Default)]
pub struct Writes(Mutex<[HashMap<(Uuid, Uuid), Cursor>; 2]>);

impl Writes {
    pub fn note(&self, tenant: TenantId, person: Option<Uuid>, cursor: Cursor) {
        let [recent, older] = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if recent.len() > REMEMBERED {
            *older = std::mem::take(recent);
        }
        for person in person.into_iter().chain([Uuid::nil()]) {
            let last = recent.entry((tenant.0, person)).or_insert(cursor);
            if last.epoch != cursor.epoch || last.position < cursor.position {
                *last = cursor;
            }
        }
    }

    fn last(&self, tenant: TenantId, person: Uuid) -> Option<Cursor> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .find_map(|it| it.get(&(tenant.0, person)).copied())
    }

    /// Returns the least that the answer must show.
    pub async fn wait(
        &self,
        services: &Services,
        caller: Option<(TenantId, Uuid)>,
        headers: &HeaderMap,
    ) -> Result<Cursor> {
        let head = services.store().head().get();
        let asked = match headers.get("x-min-position") {
            None => None,
            Some(value) => {
                let position = value
                    .to_str()
                    .ok()
                    .and_then(|text| text.parse().ok())
                    .filter(|position| *position >= 0);
                let position = position
                    .ok_or_else(|| Problem::invalid("X-Min-Position", "must be a log position"))?;
                if position > head.position
                    && position > event_store::read::end(services.store().pool()).await?
                {
                    return Err(Problem::invalid(
                        "X-Min-Position",
                        "is past the end of the log, which may have been restored",
                    ));
                }
                Some(Cursor {
                    position,
                    ..services.progress.cursor().get()
                })
            }
        };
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
        let others = caller.map_or(Some(head), |(tenant, _)| self.last(tenant, Uuid::nil()));
        if let Some(cursor) = others {
            services.progress.reaches(cursor, COURTESY).await;
        }
        let now = services.progress.cursor().get();
        let wanted = [asked, own, others, Some(services.progress.lately())]
            .into_iter()
            .flatten();
        let position = wanted
            .filter(|it| it.epoch == now.epoch)
            .map(|it| it.position)
            .max();
        Ok(Cursor {
            position: position.unwrap_or(now.position).min(now.position),
            ..now
        })
    }
}
