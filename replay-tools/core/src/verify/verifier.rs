//! The checks on a sequence of events, wherever it is read from. No I/O.

use std::collections::{HashMap, HashSet};

use chrono::{DateTime, Utc};
use event_store::chain::{Break, Chain};
use event_store::checkpoint::Checkpoint;
use event_store::{Event, Position};
use uuid::Uuid;

use super::verdict::{MissingBlob, Tampering, Verdict};
use crate::{Result, refuse};

const MAX_LISTED_BLOBS: usize = 1000;
pub const REMOVED: &str = "the event was removed";
pub const BAD_BLOB: &str = "one of its blobs was changed or removed";

pub fn at(position: Position, cause: impl ToString) -> Tampering {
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
pub struct Verifier {
    /// Whether it is shown every tenant's events, so that positions must have no gap.
    is_whole_log: bool,
    checkpoints: Vec<Checkpoint>,
    chains: HashMap<Uuid, Chain>,
    pub events: u64,
    pub position: Position,
    recorded_at: DateTime<Utc>,
    missing_blobs: Vec<MissingBlob>,
    seen_missing: HashSet<(Uuid, String)>,
}

impl Verifier {
    /// Refuses a checkpoint that is forged, signed by a key that is not pinned, or another
    /// tenant's.
    pub fn new(tenant: Option<Uuid>, trust: Trust) -> Result<Self> {
        let Trust {
            checkpoints,
            public_keys,
        } = trust;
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

    pub fn next(&mut self, event: &Event) -> Result<(), Tampering> {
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
        for checkpoint in &self.checkpoints {
            let is_of_event = checkpoint.tenant_id == event.tenant_id
                && checkpoint.tenant_seq == event.tenant_seq;
            if is_of_event && checkpoint.hash != event.hash {
                return Err(rewritten(event.position, checkpoint));
            }
        }

        self.events += 1;
        self.position = event.position;
        self.recorded_at = event.recorded_at;
        Ok(())
    }

    /// If the chain ends before the checkpoint. The first position lost is known only to be past
    /// the chain's last.
    pub fn cut_before(&self, checkpoint: &Checkpoint) -> Option<Tampering> {
        let chain = self
            .chains
            .get(&checkpoint.tenant_id)
            .cloned()
            .unwrap_or_default();
        let missing = checkpoint.tenant_seq - chain.tenant_seq;
        if missing <= 0 {
            return None;
        }

        let first_lost = if missing == 1 {
            checkpoint.position
        } else {
            let last_seen = chain.position.max(self.position);
            checkpoint.position.min(last_seen + 1)
        };
        let cause = format!(
            "the tail was cut: the checkpoint of {} covers {missing} more events, \
             up to position {}",
            checkpoint.signed_at.format("%F %TZ"),
            checkpoint.position
        );
        Some(at(first_lost, cause))
    }

    /// Whether the tenant's chain lacks events just before this one.
    pub fn has_gap_before(&self, event: &Event) -> bool {
        self.chains
            .get(&event.tenant_id)
            .is_some_and(|chain| event.tenant_seq > chain.tenant_seq + 1)
    }

    pub fn note_missing(&mut self, event: &Event, hash: String) {
        let has_room = self.missing_blobs.len() < MAX_LISTED_BLOBS;
        if has_room && self.seen_missing.insert((event.tenant_id, hash.clone())) {
            self.missing_blobs.push(MissingBlob {
                position: event.position,
                stream: event.stream.clone(),
                hash,
            });
        }
    }

    /// Concludes with `fault`, or else a cut tail, or else a missing blob, if there is any of them.
    pub fn verdict(self, fault: Option<Tampering>) -> Verdict {
        let mut fault = fault.or_else(|| {
            self.checkpoints
                .iter()
                .find_map(|checkpoint| self.cut_before(checkpoint))
        });
        let lacks_only_blobs = fault.is_none() && !self.missing_blobs.is_empty();
        if lacks_only_blobs {
            let first = &self.missing_blobs[0];
            let cause = format!("{BAD_BLOB}: {} is missing", first.hash);
            fault = Some(at(first.position, cause));
        }
        let mut signed_by: Vec<_> = self
            .checkpoints
            .iter()
            .map(|checkpoint| hex::encode(&checkpoint.public_key))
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

pub fn rewritten(position: Position, checkpoint: &Checkpoint) -> Tampering {
    let signed = checkpoint.signed_at.format("%F %TZ");
    at(
        position,
        format!(
            "its hash is not the one in the checkpoint of {signed}: \
             the chain was rewritten here or earlier"
        ),
    )
}
