//! A command's reads. Each is recorded, and checked at commit.

use std::any::Any;
use std::fmt::Display;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, PoisonError};

use domain_core::identity::User;
use domain_core::{Aggregate, Refusal};
use event_store::{ClaimRange, ClaimRead, Folded, HeldClaim, StreamId, blobs, read};
use uuid::Uuid;

use super::{Touched, Work, new_id};
use crate::{Actor, Result};

/// Streams.
impl Work {
    /// The state of something in this tenant, or else a refusal. `field` is where the request named
    /// it.
    pub async fn get<A: Aggregate>(&mut self, id: A::Id, field: impl Display) -> Result<Arc<A>> {
        match self.find::<A>(id).await? {
            Some(state) if !state.is_deleted() => Ok(state),
            _ => Err(Refusal::not_found(A::KIND, field).into()),
        }
    }

    /// Its state if it exists, deleted or not.
    pub async fn find<A: Aggregate>(&mut self, id: A::Id) -> Result<Option<Arc<A>>> {
        self.load::<A>(id, false).await
    }

    /// Everything of one kind in this tenant that is not deleted, for a kind of which there are few. Each is checked at
    /// commit, but one that is added meanwhile is not noticed. A rule that must hold of them all needs a claim.
    pub async fn all<A: Aggregate>(&mut self) -> Result<Vec<Arc<A>>> {
        let tenant_id = self.request.tenant_id.0;
        let mut states = Vec::new();
        for name in read::streams_of_kind(self.pool(), tenant_id, A::KIND).await? {
            if let Some(id) = id_of::<A>(StreamId { tenant_id, name }) {
                states.extend(self.find::<A>(id).await?);
            }
        }
        states.retain(|state| !state.is_deleted());
        Ok(states)
    }

    /// The state of a stream that most likely does not exist, or is cached.
    pub async fn presume<A: Aggregate>(&mut self, id: A::Id) -> Result<Arc<A>> {
        let state = self.load::<A>(id, true).await?;
        Ok(state.unwrap_or_default())
    }

    /// As [`get`](Self::get), after waiting for this process's other commands on that stream.
    pub async fn edit<A: Aggregate>(&mut self, id: A::Id, field: &str) -> Result<Arc<A>> {
        self.wait_for_turn::<A>(id).await;
        self.get::<A>(id, field).await
    }

    /// As [`edit`](Self::edit), for a stream that most likely does not exist yet.
    pub async fn edit_or_start<A: Aggregate>(&mut self, id: A::Id) -> Result<Arc<A>> {
        self.wait_for_turn::<A>(id).await;
        self.presume::<A>(id).await
    }

    /// The id for a new stream: the client's if it chose one, which must be free.
    pub async fn start<A: Aggregate>(&mut self, chosen: Option<A::Id>) -> Result<A::Id> {
        let id = chosen.unwrap_or_else(new_id);
        if id.into().is_nil() {
            return Err(Refusal::invalid("id", "must not be the nil UUID").into());
        }
        if self.load::<A>(id, true).await?.is_some() {
            return Err(Refusal::Taken { field: "id" }.into());
        }
        Ok(id)
    }

    /// Waits for this process's other commands on a stream.
    ///
    /// Only the first stream is waited for, so that commands cannot deadlock. Others are retried on
    /// conflict.
    pub async fn wait_for_turn<A: Aggregate>(&mut self, id: A::Id) {
        if self.turn.is_some() {
            return;
        }
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(self.stream::<A>(id));
        let queue = &self.shared.queues[hash as usize % self.shared.queues.len()];
        self.turn = Some(queue.clone().lock_owned().await);
    }

    /// The caller's stream is read like any other, so a changed role takes effect at once on every
    /// node.
    pub(crate) async fn identify(&mut self) -> Result<()> {
        match self.request.actor {
            Actor::Operator => self.caller = Arc::new(User::operator()),
            Actor::Staff(id) => {
                let user = self.find::<User>(id).await?.unwrap_or_default();
                if !user.is_active {
                    return Err(Refusal::Deactivated.into());
                }
                if self
                    .request
                    .proof
                    .is_some_and(|proof| proof.generation != user.generation)
                {
                    return Err(Refusal::SessionEnded.into());
                }
                self.caller = user;
            }
            _ => {}
        }
        Ok(())
    }

    /// Presuming a stream new saves a read. If that is wrong, the append conflicts, and the next
    /// attempt reads it.
    async fn load<A: Aggregate>(&mut self, id: A::Id, presume_new: bool) -> Result<Option<Arc<A>>> {
        let stream = self.stream::<A>(id);
        if !self.streams.contains_key(&stream) {
            let folded: Folded<A> = if presume_new && self.is_first_attempt {
                self.shared
                    .states
                    .peek(self.epoch, &stream)
                    .unwrap_or_default()
            } else {
                self.shared.load(self.epoch, &stream).await?
            };
            let now: Folded<dyn Any + Send + Sync> = Folded {
                state: folded.state,
                version: folded.version,
                bytes: folded.bytes,
            };
            let touched = Touched {
                read_at: now.version,
                now,
                events: vec![],
            };
            self.streams.insert(stream.clone(), touched);
        }

        let now = &self.streams[&stream].now;
        if now.version == 0 {
            return Ok(None);
        }
        Ok(now.state.clone().downcast().ok())
    }
}

/// Claims, which are this tenant's. A claim that this same command takes is not among them yet.
impl Work {
    /// The stream of this kind that holds a claim.
    pub async fn holder<A: Aggregate>(&self, key: &str) -> Result<Option<A::Id>> {
        let stream = self.first_claim(ClaimRange::key(self.scope(), key)).await?;
        Ok(stream.and_then(id_of::<A>))
    }

    /// The stream with the first claim from `low` up to, and not including, `high`.
    pub async fn holder_between<A: Aggregate>(
        &self,
        low: &str,
        high: &str,
    ) -> Result<Option<A::Id>> {
        let range = ClaimRange {
            scope: self.scope(),
            low: low.into(),
            high: high.into(),
        };
        let stream = self.first_claim(range).await?;
        Ok(stream.and_then(id_of::<A>))
    }

    /// The claims that start with `prefix`, in order, each with its stream.
    pub async fn claims_under(&self, prefix: &str) -> Result<Vec<HeldClaim>> {
        let (claims, read) = ClaimRange::under(self.scope(), prefix)
            .read_all(self.pool())
            .await?;
        self.record(read);
        Ok(claims)
    }

    /// Whether this command has already asked for a key.
    pub fn has_claimed(&self, key: &str) -> bool {
        self.claimed.contains(key)
    }

    /// The stream of this kind that an id was [`link`](Self::link)ed to.
    pub async fn linked<A: Aggregate>(&self, id: impl Into<Uuid>) -> Result<Option<A::Id>> {
        let id = id.into();
        let cache_key = (self.epoch, self.request.tenant_id.0, id);
        if let Some(stream) = self.shared.links.get(&cache_key) {
            return Ok(id_of::<A>(stream));
        }

        let (claim, read) = ClaimRange::key(self.scope(), &id.to_string())
            .read_first(self.pool())
            .await?;
        let Some((_, stream)) = claim else {
            // A link lasts for ever, so only its absence can go out of date.
            self.record(read);
            return Ok(None);
        };
        self.shared.links.insert(cache_key, stream.clone());
        Ok(id_of::<A>(stream))
    }

    /// Whether an id already names anything in this tenant, of any kind. Ask before taking one from
    /// a stranger.
    pub async fn is_id_used(&self, id: impl Into<Uuid>) -> Result<bool> {
        Ok(read::is_id_used(self.pool(), self.request.tenant_id.0, id.into()).await?)
    }

    /// A blob that an event lists. Blobs never change, so there is nothing to check.
    pub async fn blob(&self, hash: &str) -> Result<Vec<u8>> {
        Ok(blobs::listed(self.pool(), self.request.tenant_id.0, hash).await?)
    }

    async fn first_claim(&self, range: ClaimRange) -> Result<Option<StreamId>> {
        let (claim, read) = range.read_first(self.pool()).await?;
        self.record(read);
        Ok(claim.map(|(_, stream)| stream))
    }

    fn record(&self, read: ClaimRead) {
        let mut reads = self
            .claim_reads
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if !reads.contains(&read) {
            reads.push(read);
        }
    }
}

fn id_of<A: Aggregate>(stream: StreamId) -> Option<A::Id> {
    if stream.kind() != A::KIND {
        return None;
    }
    stream.uuid().map(Into::into)
}
