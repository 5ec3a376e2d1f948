//! Fan-out: an index from audience to queues, and the position that has been handed to them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::extract::ws::Utf8Bytes;
use domain::{SectorId, TenantId};
use event_store::{Cursor, Position, Vault};
use projections::live::{Audience, Message, Reach};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::admission::Pass;

type Key = (TenantId, Audience);

/// A message whose text is ready to send, and is shared by every socket that gets it.
#[derive(Clone, Default)]
pub struct Told {
    pub position: Position,
    pub sector_id: Option<SectorId>,
    pub reach: Reach,
    pub text: Utf8Bytes,
}

impl Told {
    /// Opens any names in it. Also returns whom it is for.
    pub async fn open(vault: &Vault, message: Message) -> projections::Result<(Vec<Key>, Self)> {
        let Message {
            position,
            tenant_id,
            audiences,
            sector_id,
            reach,
            json,
        } = message;
        let mut text = String::from(Box::<str>::from(json));
        if audiences.iter().any(|audience| audience.may_hold_names()) {
            text = vault.reveal_text(tenant_id.0, text).await?;
        }
        Ok((
            audiences.into_iter().map(|it| (tenant_id, it)).collect(),
            Self {
                position,
                sector_id,
                reach,
                text: text.into(),
            },
        ))
    }
}

pub enum Item {
    Message(Told),
    /// Messages were missed: read a new snapshot.
    Resync,
}

pub struct Hub {
    state: Mutex<State>,
    queue_bytes: usize,
}

struct State {
    cursor: Cursor,
    queues: HashMap<Key, HashMap<u64, Queue>>,
    sockets_of: HashMap<(TenantId, Uuid), usize>,
    next_id: u64,
}

#[derive(Clone)]
struct Queue {
    items: mpsc::UnboundedSender<Item>,
    bytes: Arc<AtomicUsize>,
    overflowed: CancellationToken,
}

/// A socket's end of its queue, which gets every message for its audience after `joined_at`.
pub struct Subscription {
    pub joined_at: Cursor,
    items: mpsc::UnboundedReceiver<Item>,
    queue: Queue,
    hub: Arc<Hub>,
    keys: Vec<Key>,
    person: (TenantId, Uuid),
    id: u64,
}

impl Hub {
    pub fn new(cursor: Cursor, queue_bytes: usize) -> Self {
        Self {
            state: Mutex::new(State {
                cursor,
                queues: HashMap::new(),
                sockets_of: HashMap::new(),
                next_id: 0,
            }),
            queue_bytes,
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn cursor(&self) -> Cursor {
        self.state().cursor
    }

    /// `None` if that person has `limit` sockets already.
    pub fn subscribe(self: &Arc<Self>, pass: &Pass, limit: usize) -> Option<Subscription> {
        let (sender, items) = mpsc::unbounded_channel();
        let queue = Queue {
            items: sender,
            bytes: Arc::default(),
            overflowed: CancellationToken::new(),
        };
        let mut state = self.state();
        let person = (pass.tenant_id, pass.person());
        *Some(state.sockets_of.entry(person).or_default()).filter(|count| **count < limit)? += 1;
        state.next_id += 1;
        let id = state.next_id;
        let keys = pass
            .audiences()
            .map(|it| (pass.tenant_id, it))
            .collect::<Vec<_>>();
        keys.iter().for_each(|key| {
            _ = state
                .queues
                .entry(*key)
                .or_default()
                .insert(id, queue.clone())
        });
        Some(Subscription {
            joined_at: state.cursor,
            items,
            queue,
            hub: self.clone(),
            keys,
            person,
            id,
        })
    }

    /// Takes every message from the hub's position up to `through`, and perhaps some that it has seen.
    pub fn deliver(&self, messages: Vec<(Vec<Key>, Told)>, through: Position) {
        let mut state = self.state();
        let seen = state.cursor.position;
        for (keys, told) in messages
            .into_iter()
            .filter(|(_, told)| told.position > seen)
        {
            for queue in keys
                .iter()
                .filter_map(|key| state.queues.get(key))
                .flat_map(HashMap::values)
            {
                // One message always fits an empty queue, whatever its size.
                if queue.bytes.fetch_add(told.text.len(), Ordering::Relaxed) > self.queue_bytes {
                    queue.overflowed.cancel();
                } else if !queue.overflowed.is_cancelled() {
                    let _ = queue.items.send(Item::Message(told.clone()));
                }
            }
        }
        state.cursor.position = seen.max(through);
    }

    /// Jumps to `cursor` if nobody is listening, and says whether it did.
    pub fn skip_if_idle(&self, cursor: Cursor) -> bool {
        let mut state = self.state();
        if state.queues.is_empty() {
            state.cursor = cursor;
        }
        state.queues.is_empty()
    }

    /// Jumps to `cursor`, and has every socket read a snapshot.
    pub fn resync(&self, cursor: Cursor) {
        let mut state = self.state();
        state.cursor = cursor;
        let own = state
            .queues
            .iter()
            .filter(|((_, audience), _)| *audience != Audience::Catalogue);
        own.flat_map(|(_, queues)| queues.values())
            .for_each(|queue| _ = queue.items.send(Item::Resync));
    }
}

impl Subscription {
    pub async fn next(&mut self) -> Option<Item> {
        let item = self.items.recv().await;
        if let Some(Item::Message(Told { text, .. })) = &item {
            self.queue.bytes.fetch_sub(text.len(), Ordering::Relaxed);
        }
        item
    }

    pub fn overflow(&self) -> CancellationToken {
        self.queue.overflowed.clone()
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut state = self.hub.state();
        for key in &self.keys {
            let queues = state.queues.entry(*key).or_default();
            queues.remove(&self.id);
            if queues.is_empty() {
                state.queues.remove(key);
            }
        }
        if let Some(others @ 1..) = state.sockets_of.remove(&self.person).map(|count| count - 1) {
            state.sockets_of.insert(self.person, others);
        }
    }
}
