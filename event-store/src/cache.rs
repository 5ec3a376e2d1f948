//! Folded states of streams, in bounded memory.
//!
//! A cached state may be behind the log. That is safe for a decision, whose append names the
//! version it read.

use std::any::Any;
use std::sync::Arc;

use moka::ops::compute::Op;
use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use crate::codec::{self, Fold};
use crate::{Error, Store, StreamId, read};

const ENTRY_OVERHEAD: usize = 512;

/// A stream's state at a version. Version 0 is a stream that does not exist.
#[derive(Default)]
pub struct Folded<S: ?Sized> {
    pub state: Arc<S>,
    pub version: i32,
    /// The size of the events so far, which stands for the size of the state.
    pub bytes: usize,
}

#[derive(Clone, Default)]
struct Entry {
    state: Option<Arc<dyn Any + Send + Sync>>,
    version: i32,
    bytes: usize,
    /// The highest version that is known to exist. If `version` is lower, the state is out of date.
    latest: i32,
}

impl Entry {
    fn folded<S: Any + Send + Sync>(self) -> Option<Folded<S>> {
        Some(Folded {
            state: self.state?.downcast().ok()?,
            version: self.version,
            bytes: self.bytes,
        })
    }
}

/// The states that a process has folded lately, by epoch and stream. Clones share them.
#[derive(Clone)]
pub struct StateCache {
    store: Store,
    entries: Cache<(Uuid, StreamId), Entry>,
}

impl StateCache {
    /// Keeps the states of about `capacity_bytes` of events.
    pub fn new(store: Store, capacity_bytes: u64) -> Self {
        let weigh =
            |_: &_, entry: &Entry| u32::try_from(entry.bytes + ENTRY_OVERHEAD).unwrap_or(u32::MAX);
        let entries = Cache::builder()
            .max_capacity(capacity_bytes)
            .eviction_policy(EvictionPolicy::lru())
            .weigher(weigh)
            .build();
        Self { store, entries }
    }

    /// The log that the states come from.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The cached state, unless it is known to be out of date. It reads nothing.
    pub fn peek<S: Any + Send + Sync>(&self, epoch: Uuid, stream: &StreamId) -> Option<Folded<S>> {
        let entry = self.entries.get(&(epoch, stream.clone()))?;
        if entry.version < entry.latest {
            return None;
        }
        entry.folded()
    }

    /// The current state. Only the events that the cached state lacks are read.
    pub async fn catch_up<S, E>(
        &self,
        epoch: Uuid,
        stream: &StreamId,
        fold: Fold<S, E>,
    ) -> Result<Folded<S>, Error>
    where
        S: Any + Default + Clone + Send + Sync,
        E: DeserializeOwned,
    {
        let cached = self.entries.get(&(epoch, stream.clone()));
        let mut folded: Folded<S> = cached.and_then(Entry::folded).unwrap_or_default();
        let events = read::stream_after(self.store.pool(), stream, folded.version).await?;
        if events.is_empty() {
            return Ok(folded);
        }
        let state = Arc::make_mut(&mut folded.state);
        for event in &events {
            (fold.apply)(state, &codec::decode(event, fold.upcasters)?);
            folded.version = event.version;
            folded.bytes += event.data.len();
        }
        self.keep(epoch, stream, &folded);
        Ok(folded)
    }

    /// The cached state, or else what [`reload`](Self::reload) gives.
    #[expect(clippy::disallowed_methods, reason = "it is banned itself")]
    pub async fn load<S, E>(
        &self,
        epoch: Uuid,
        stream: &StreamId,
        fold: Fold<S, E>,
    ) -> Result<Folded<S>, Error>
    where
        S: Any + Default + Send + Sync,
        E: DeserializeOwned,
    {
        match self.peek(epoch, stream) {
            Some(folded) => Ok(folded),
            None => self.reload(epoch, stream, fold).await,
        }
    }

    /// The current state, from the whole stream. For a state that can be cloned, prefer
    /// [`catch_up`](Self::catch_up).
    pub async fn reload<S, E>(
        &self,
        epoch: Uuid,
        stream: &StreamId,
        fold: Fold<S, E>,
    ) -> Result<Folded<S>, Error>
    where
        S: Any + Default + Send + Sync,
        E: DeserializeOwned,
    {
        let events = read::stream(self.store.pool(), stream).await?;
        let folded = Folded {
            state: Arc::new(fold.over(&events)?),
            version: events.last().map_or(0, |event| event.version),
            bytes: events.iter().map(|event| event.data.len()).sum(),
        };
        if folded.version > 0 {
            self.keep(epoch, stream, &folded);
        }
        Ok(folded)
    }

    fn keep<S: Any + Send + Sync>(&self, epoch: Uuid, stream: &StreamId, folded: &Folded<S>) {
        let copy: Folded<dyn Any + Send + Sync> = Folded {
            state: folded.state.clone(),
            version: folded.version,
            bytes: folded.bytes,
        };
        self.put(epoch, stream.clone(), copy);
    }

    /// Keeps a committed state, unless a later one is kept.
    pub fn put(&self, epoch: Uuid, stream: StreamId, folded: Folded<dyn Any + Send + Sync>) {
        let Folded {
            state,
            version,
            bytes,
        } = folded;
        self.update((epoch, stream), |old| {
            if old.version > version {
                return Op::Nop;
            }
            Op::Put(Entry {
                state: Some(state),
                version,
                bytes,
                latest: old.latest.max(version),
            })
        });
    }

    /// Notes that a stream has reached `version`, so that an earlier state is brought up to date
    /// before it is used.
    pub fn outdate(&self, epoch: Uuid, stream: StreamId, version: i32) {
        self.update((epoch, stream), |old| {
            if old.latest >= version {
                return Op::Nop;
            }
            Op::Put(Entry {
                latest: version,
                ..old
            })
        });
    }

    /// Drops all that is known of a stream.
    pub fn forget(&self, epoch: Uuid, stream: StreamId) {
        self.entries.invalidate(&(epoch, stream));
    }

    fn update(&self, key: (Uuid, StreamId), decide: impl FnOnce(Entry) -> Op<Entry>) {
        self.entries.entry(key).and_compute_with(|old| {
            let old = old.map(moka::Entry::into_value);
            decide(old.unwrap_or_default())
        });
    }
}
