//! Following every chain from its start, and holding it against checkpoints.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use chrono::{DateTime, Utc};
use event_store::chain::{Break, Chain};
use event_store::checkpoint::Checkpoint;
use event_store::{Event, Position, blobs, read, select_events};
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::PgPool;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::bundle::Bundle;
use crate::{Observer, Result, Step, refuse};

#[derive(Debug, Serialize, ToSchema)]
pub struct Verdict {
    pub intact: bool,
    /// The events that were found sound.
    pub events: u64,
    pub tenants: usize,
    pub last_position: Position,
    /// The public keys of the checkpoints that were given, in hex.
    pub signed_by: Vec<String>,
    pub fault: Option<Tampering>,
    /// The blobs that events list and that are gone, up to 1,000. The chain is followed past them.
    pub missing_blobs: Vec<MissingBlob>,
    /// Whether those are all that is wrong. The events themselves are then sound.
    pub lacks_only_blobs: bool,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct MissingBlob {
    /// Of the first event that lists it.
    pub position: Position,
    pub stream: String,
    pub hash: String,
}

impl std::fmt::Display for MissingBlob {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "the blob {} of {}, at position {}, is missing",
            self.hash, self.stream, self.position
        )
    }
}

/// The first thing that is wrong.
#[derive(Debug, Serialize, ToSchema, thiserror::Error)]
#[error("the log is not intact at position {position}: {cause}")]
pub struct Tampering {
    pub position: Position,
    pub cause: String,
}

const MAX_LISTED_BLOBS: usize = 1000;
const REMOVED: &str = "the event was removed";
const BAD_BLOB: &str = "one of its blobs was changed or removed";

fn at(position: Position, cause: impl ToString) -> Tampering {
    Tampering {
        position,
        cause: cause.to_string(),
    }
}

/// Checkpoints that the auditor has kept, and the public keys that they accept. No keys means any.
#[derive(Default)]
pub struct Trust {
    pub checkpoints: Vec<Checkpoint>,
    pub public_keys: Vec<Vec<u8>>,
}

/// Takes events in order of position.
#[derive(Default)]
struct Verifier {
    /// Whether it is shown every tenant's events, so that positions must have no gap.
    is_whole_log: bool,
    checkpoints: Vec<Checkpoint>,
    chains: HashMap<Uuid, Chain>,
    events: u64,
    position: Position,
    recorded_at: DateTime<Utc>,
    missing_blobs: Vec<MissingBlob>,
    seen_missing: HashSet<(Uuid, String)>,
}

impl Verifier {
    fn new(
        tenant: Option<Uuid>,
        Trust {
            checkpoints,
            public_keys,
        }: Trust,
    ) -> Result<Self> {
        for checkpoint in &checkpoints {
            if !checkpoint.is_signed() {
                return refuse(
                    "checkpoint",
                    "the checkpoint's signature is wrong: it was changed after signing",
                );
            }
            if !public_keys.is_empty() && !public_keys.contains(&checkpoint.public_key) {
                let key = hex::encode(&checkpoint.public_key);
                return refuse(
                    "public_key",
                    format!("the checkpoint is signed by {key}, which is not a pinned key"),
                );
            }
            if tenant.is_some_and(|tenant| tenant != checkpoint.tenant_id) {
                return refuse(
                    "checkpoint",
                    format!(
                        "the checkpoint is of another tenant, {}",
                        checkpoint.tenant_id
                    ),
                );
            }
        }
        Ok(Self {
            is_whole_log: tenant.is_none(),
            checkpoints,
            ..Self::default()
        })
    }

    fn next(&mut self, event: &Event) -> Result<(), Tampering> {
        if self.is_whole_log && event.position > self.position + 1 {
            return Err(at(self.position + 1, REMOVED));
        }
        let chain = self.chains.entry(event.tenant_id).or_default();
        chain
            .extend(event)
            .map_err(|cause: Break| at(event.position, cause))?;
        if event.recorded_at < self.recorded_at {
            return Err(at(
                event.position,
                "it was recorded before the event that precedes it: events were reordered",
            ));
        }
        let is_here =
            |it: &&Checkpoint| (it.tenant_id, it.tenant_seq) == (event.tenant_id, event.tenant_seq);
        if let Some(checkpoint) = self
            .checkpoints
            .iter()
            .filter(is_here)
            .find(|it| it.hash != event.hash)
        {
            return Err(rewritten(event.position, checkpoint));
        }
        (self.events, self.position, self.recorded_at) =
            (self.events + 1, event.position, event.recorded_at);
        Ok(())
    }

    /// If the chain ends before the checkpoint. The first position lost is known only to be past the chain's last.
    fn cut_before(&self, checkpoint: &Checkpoint) -> Option<Tampering> {
        let chain = self
            .chains
            .get(&checkpoint.tenant_id)
            .cloned()
            .unwrap_or_default();
        let Checkpoint {
            tenant_seq,
            position,
            signed_at,
            ..
        } = checkpoint;
        let missing = tenant_seq - chain.tenant_seq;
        let cause = format!(
            "the tail was cut: the checkpoint of {} covers {missing} more events, up to position {position}",
            signed_at.format("%F %TZ")
        );
        (missing > 0).then(|| {
            at(
                if missing == 1 {
                    *position
                } else {
                    chain.position.max(self.position) + 1
                }
                .min(*position),
                cause,
            )
        })
    }

    fn note_missing(&mut self, event: &Event, hash: String) {
        let has_room = self.missing_blobs.len() < MAX_LISTED_BLOBS;
        if has_room && self.seen_missing.insert((event.tenant_id, hash.clone())) {
            self.missing_blobs.push(MissingBlob {
                position: event.position,
                stream: event.stream.clone(),
                hash,
            });
        }
    }

    fn verdict(self, fault: Option<Tampering>) -> Verdict {
        let fault = fault.or_else(|| {
            self.checkpoints
                .iter()
                .find_map(|checkpoint| self.cut_before(checkpoint))
        });
        let lacks_only_blobs = fault.is_none() && !self.missing_blobs.is_empty();
        let fault = fault.or_else(|| {
            let first = self.missing_blobs.first()?;
            Some(at(
                first.position,
                format!("{BAD_BLOB}: {} is missing", first.hash),
            ))
        });
        let mut signed_by: Vec<_> = self
            .checkpoints
            .iter()
            .map(|it| hex::encode(&it.public_key))
            .collect();
        signed_by.dedup();
        let events = self.events;
        let tenants = self.chains.len();
        Verdict {
            intact: fault.is_none(),
            events,
            tenants,
            last_position: self.position,
            signed_by,
            fault,
            missing_blobs: self.missing_blobs,
            lacks_only_blobs,
        }
    }
}

fn rewritten(position: Position, checkpoint: &Checkpoint) -> Tampering {
    let signed = checkpoint.signed_at.format("%F %TZ");
    at(
        position,
        format!(
            "its hash is not the one in the checkpoint of {signed}: the chain was rewritten here or earlier"
        ),
    )
}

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
            let skips = verifier
                .chains
                .get(&event.tenant_id)
                .is_some_and(|chain| event.tenant_seq > chain.tenant_seq + 1);
            let hole = if skips {
                first_hole(pool, verifier.position, event.position).await?
            } else {
                None
            };
            return Ok(verifier.verdict(Some(hole.map_or(fault, |position| at(position, REMOVED)))));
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
        if verifier.events.is_multiple_of(4096) {
            observer(Step::Reading {
                done: verifier.position as u64,
                total,
            });
        }
    }
    let stored = first_contradicted(pool, tenant).await?;
    let fault = stored.map(|it| {
        verifier
            .cut_before(&it)
            .unwrap_or_else(|| rewritten(it.position, &it))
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

/// Verifies a bundle, against its own checkpoint too. `visit` is given each event that is sound so far.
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
        if verifier.events.is_multiple_of(4096) {
            observer(Step::Reading {
                done: verifier.events,
                total: total as u64,
            });
        }
        visit(event)?;
    }
    Ok(verifier.verdict(None))
}
