//! Following every chain from its start, and holding it against checkpoints.

mod verdict;
mod verifier;

use std::io::Read;

use event_store::checkpoint::Checkpoint;
use event_store::{Event, Position, blobs, read, select_events};
use futures_util::TryStreamExt;
use sqlx::PgPool;
use uuid::Uuid;

pub use verdict::{MissingBlob, Tampering, Verdict};
pub use verifier::Trust;
use verifier::{BAD_BLOB, REMOVED, Verifier, at, rewritten};

use crate::bundle::Bundle;
use crate::{Observer, Result, Step};

/// Progress is reported once in so many events.
const REPORT_EVERY: u64 = 4096;

/// Verifies one tenant's events, or the whole log, as they stand when it starts.
pub async fn log(
    pool: &PgPool,
    tenant: Option<Uuid>,
    trust: Trust,
    observer: Observer<'_>,
) -> Result<Verdict> {
    let mut verifier = Verifier::new(tenant, trust)?;
    let total = read::end(pool).await? as u64;
    let query = sqlx::query_as(select_events!(
        "where $1::uuid is null or tenant_id = $1 order by position"
    ));
    // Closed rather than returned, since the pool would first read the rest of the log.
    let mut db = pool.acquire().await?.detach();
    let mut events = query.bind(tenant).fetch(&mut db);
    while let Some(event) = events.try_next().await? {
        if let Err(fault) = verifier.next(&event) {
            let mut hole = None;
            if verifier.has_gap_before(&event) {
                hole = first_hole(pool, verifier.position, event.position).await?;
            }
            let fault = match hole {
                Some(position) => at(position, REMOVED),
                None => fault,
            };
            return Ok(verifier.verdict(Some(fault)));
        }
        for hash in blobs::listed_by(&event) {
            match blobs::read(pool, event.tenant_id, &hash).await? {
                None => verifier.note_missing(&event, hash),
                Some(bytes) if blobs::hash(&bytes) != hash => {
                    return Ok(verifier.verdict(Some(at(event.position, BAD_BLOB))));
                }
                Some(_) => {}
            }
        }
        if verifier.events.is_multiple_of(REPORT_EVERY) {
            observer(Step::Reading {
                done: verifier.position as u64,
                total,
            });
        }
    }
    let stored = first_contradicted(pool, tenant).await?;
    let fault = stored.map(|checkpoint| {
        let cut = verifier.cut_before(&checkpoint);
        cut.unwrap_or_else(|| rewritten(checkpoint.position, &checkpoint))
    });
    Ok(verifier.verdict(fault))
}

/// The server's own checkpoints catch whoever forgot to remove them.
async fn first_contradicted(
    pool: &PgPool,
    tenant: Option<Uuid>,
) -> sqlx::Result<Option<Checkpoint>> {
    let sql =
        "select * from event_store.checkpoints c where tenant_id = coalesce($1, tenant_id) and hash is distinct from (
                   select hash from event_store.events e where (e.tenant_id, e.tenant_seq) = (c.tenant_id, c.tenant_seq)
               ) order by position limit 1";
    sqlx::query_as(sql).bind(tenant).fetch_optional(pool).await
}

/// One tenant's positions have gaps by nature. The whole log says which of them is a removal.
async fn first_hole(
    pool: &PgPool,
    after: Position,
    before: Position,
) -> sqlx::Result<Option<Position>> {
    sqlx::query_scalar(
        "select n from generate_series($1 + 1, least($2 - 1, $1 + 1000000)) n
         where not exists (select from event_store.events where position = n) order by n limit 1",
    )
    .bind(after)
    .bind(before)
    .fetch_optional(pool)
    .await
}

/// Verifies a bundle, against its own checkpoint too. `visit` is given each event that is sound so
/// far.
pub fn bundle(
    mut bundle: Bundle<impl Read>,
    mut trust: Trust,
    observer: Observer<'_>,
    mut visit: impl FnMut(Event) -> Result<()>,
) -> Result<Verdict> {
    let Checkpoint {
        tenant_id,
        tenant_seq: total,
        ..
    } = bundle.checkpoint;
    trust.checkpoints.push(bundle.checkpoint.clone());
    let mut verifier = Verifier::new(Some(tenant_id), trust)?;
    while let Some((event, hashes)) = bundle.next_event()? {
        let listed = blobs::listed_by(&event);
        let checked = if event.tenant_id != tenant_id || event.tenant_seq > total {
            Err(at(
                event.position,
                "the bundle's checkpoint does not cover it: it was inserted",
            ))
        } else if hashes.iter().any(|hash| !listed.contains(hash)) {
            Err(at(event.position, BAD_BLOB))
        } else {
            verifier.next(&event)
        };
        if let Err(fault) = checked {
            return Ok(verifier.verdict(Some(fault)));
        }
        for hash in listed {
            if !hashes.contains(&hash) {
                verifier.note_missing(&event, hash);
            }
        }
        if verifier.events.is_multiple_of(REPORT_EVERY) {
            observer(Step::Reading {
                done: verifier.events,
                total: total as u64,
            });
        }
        visit(event)?;
    }
    Ok(verifier.verdict(None))
}
