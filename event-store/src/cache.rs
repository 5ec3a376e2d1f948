//! Folded states of streams, in bounded memory.
//!
//! A cached state may be behind the log. That is safe for a decision, whose append names the version it read.

use std::any::Any;
use std::sync::Arc;

use moka::ops::compute::Op;
use moka::policy::EvictionPolicy;
use moka::sync::Cache;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use crate::codec::Fold;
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

#[derive(Clone)]
struct Entry {
    /// `None` marks a version that is known to exist, so that a slow reader cannot put an older one back.
    state: Option<Arc<dyn Any + Send + Sync>>,
    version: i32,
    bytes: usize,
}

#[derive(Clone)]
pub struct StateCache {
    store: Store,
    entries: Cache<(Uuid, StreamId), Entry>,
}

impl StateCache {
    pub fn new(store: Store, capacity_bytes: u64) -> Self {
        let entries = Cache::builder()
            .max_capacity(capacity_bytes)
            .eviction_policy(EvictionPolicy::lru())
            .weigher(|_, entry: &Entry| {
                u32::try_from(entry.bytes + ENTRY_OVERHEAD).unwrap_or(u32::MAX)
            })
            .build();
        Self { store, entries }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn peek<S: Any + Send + Sync>(&self, epoch: Uuid, stream: &StreamId) -> Option<Folded<S>> {
        let Entry {
            state,
            version,
            bytes,
        } = self.entries.get(&(epoch, stream.clone()))?;
        Some(Folded {
            state: state?.downcast().ok()?,
            version,
            bytes,
        })
    }

    /// The cached state, or else the current one.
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

    /// The current state.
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
        let version = events.last().map_or(0, |event| event.version);
        let bytes = events.iter().map(|event| event.data.len()).sum();
        let state = Arc::new(fold.over(&events)?);
        if version > 0 {
            self.put(
                epoch,
                stream.clone(),
                Folded {
                    state: state.clone(),
                    version,
                    bytes,
                },
            );
        }
        Ok(Folded {
            state,
            version,
            bytes,
        })
    }

    /// Keeps a committed state, unless a later one is known.
    pub fn put(&self, epoch: Uuid, stream: StreamId, folded: Folded<dyn Any + Send + Sync>) {
        let Folded {
            state,
            version,
            bytes,
        } = folded;
        self.replace_if(
            (epoch, stream),
            Entry {
                state: Some(state),
                version,
                bytes,
            },
            |old| old <= version,
        );
    }

    /// Notes that a stream has reached `version`, so that any earlier state is read again.
    pub fn outdate(&self, epoch: Uuid, stream: StreamId, version: i32) {
        self.replace_if(
            (epoch, stream),
            Entry {
                state: None,
                version,
                bytes: 0,
            },
            |old| old < version,
        );
    }

    pub fn forget(&self, epoch: Uuid, stream: StreamId) {
        self.entries.invalidate(&(epoch, stream));
    }

    fn replace_if(&self, key: (Uuid, StreamId), entry: Entry, replaces: impl Fn(i32) -> bool) {
        self.entries.entry(key).and_compute_with(|old| match old {
            Some(old) if !replaces(old.value().version) => Op::Nop,
            _ => Op::Put(entry),
        });
    }
}
