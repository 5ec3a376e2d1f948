//! Turning a finished [`Work`] into an append.

use std::mem::take;
use std::sync::PoisonError;

use domain_core::identity::LoginOrigin;
use event_store::{Append, Appended, ClaimRead, Conflict, Receipt, StreamId, StreamWrite};
use serde::Serialize;
use uuid::Uuid;

use super::{Work, new_id};
use crate::{Error, Result};

/// What every event of a command carries besides its data.
#[derive(Serialize)]
struct Metadata<'a> {
    actor: Option<Uuid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor_kind: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    login: Option<LoginOrigin>,
    correlation_id: &'a str,
    /// The id of this command, which its events share.
    causation_id: Uuid,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    blobs: &'a [String],
}

impl Work {
    /// Whether it starts a stream.
    pub(crate) fn creates(&self) -> bool {
        self.streams
            .values()
            .any(|touched| touched.read_at == 0 && touched.now.version > 0)
    }

    /// Appends, if all that was read is unchanged. With nothing to write, it only checks that.
    pub(crate) async fn commit(&mut self, answer: &[u8]) -> Result<Appended> {
        let append = self.take_append(answer)?;
        let claim_reads = self.take_claim_reads();
        let has_events = append.streams.iter().any(|write| !write.events.is_empty());
        let writes = has_events
            || append.receipt.is_some()
            || !append.side_rows.is_empty()
            || !append.claims.is_empty();

        let store = self.shared.states.store();
        let appended = if writes {
            store.append_if_unchanged(append, claim_reads).await
        } else {
            store.check_if_unchanged(append, claim_reads).await
        };
        appended.map_err(|error| self.explain(error))
    }

    /// For a refusal: fails if what was read has changed, and finds the first answer if there was
    /// one.
    pub(crate) async fn check_reads(&mut self) -> Result<Appended> {
        self.discard();
        let append = self.take_append(&[])?;
        let claim_reads = self.take_claim_reads();
        Ok(self
            .shared
            .states
            .store()
            .check_if_unchanged(append, claim_reads)
            .await?)
    }

    /// Caches what has just committed. Returns whether that was any event.
    pub(crate) fn cache_written(&mut self) -> bool {
        let mut wrote_events = false;
        for (stream, touched) in take(&mut self.streams) {
            if touched.now.version > touched.read_at {
                wrote_events = true;
                self.shared.states.put(self.epoch, stream, touched.now);
            }
        }
        for (inner, stream) in self.links.drain(..) {
            self.shared
                .links
                .insert((self.epoch, stream.tenant_id, inner), stream);
        }
        wrote_events
    }

    /// Corrects the cache, so that the next attempt reads what this one missed.
    pub(crate) fn learn_of(&self, conflicts: Vec<Conflict>) {
        for Conflict {
            stream: name,
            expected,
            actual,
        } in conflicts
        {
            let stream = StreamId {
                tenant_id: self.request.tenant_id.0,
                name,
            };
            if actual > expected {
                self.shared.states.outdate(self.epoch, stream, actual);
            } else {
                self.shared.states.forget(self.epoch, stream);
            }
        }
    }

    fn take_append(&mut self, answer: &[u8]) -> Result<Append> {
        let request = &self.request;
        let metadata = Metadata {
            actor: request.actor.id(),
            actor_kind: request.actor.kind(),
            login: request.proof.and_then(|proof| proof.origin),
            correlation_id: &request.correlation_id,
            causation_id: new_id(),
            blobs: &self.blobs,
        };

        let mut streams = Vec::with_capacity(self.streams.len());
        for (stream, touched) in &mut self.streams {
            streams.push(StreamWrite {
                stream: stream.name.clone(),
                expected_version: touched.read_at,
                events: take(&mut touched.events),
            });
        }
        Ok(Append {
            epoch: self.epoch,
            tenant_id: request.tenant_id.0,
            metadata: serde_json::to_string(&metadata)?,
            streams,
            claims: self.claims.iter().map(|(claim, _)| claim.clone()).collect(),
            receipt: self.receipt(answer),
            side_rows: take(&mut self.side_rows),
        })
    }

    fn take_claim_reads(&mut self) -> Vec<ClaimRead> {
        take(
            self.claim_reads
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    fn receipt(&self, answer: &[u8]) -> Option<Receipt> {
        let idempotency = self.request.idempotency.as_ref()?;
        let actor = self.request.actor.id().unwrap_or_default();
        Some(Receipt {
            key: self
                .vault()
                .fingerprint(&[actor.as_bytes(), &idempotency.key]),
            request_hash: self.vault().fingerprint(&[&idempotency.request]),
            answer: answer.into(),
            subject: self.subject,
        })
    }

    /// Turns a taken claim into the refusal that the command gave for it.
    fn explain(&self, error: event_store::Error) -> Error {
        if let event_store::Error::ClaimTaken(key) = &error
            && let Some((_, Some(refusal))) =
                self.claims.iter().find(|(claim, _)| claim.key == *key)
        {
            return refusal.clone().into();
        }
        error.into()
    }
}
