//! Fan-out: an index from audience to queues, and the position that has been handed to them.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::extract::ws::Utf8Bytes;
use domain::TenantId;
use event_store::{Cursor, Position};
use projections::live::{Audience, Message};
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;

type Key = (TenantId, Audience);

pub enum Item {
    Message(Position, Utf8Bytes),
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
    key: Key,
    id: u64,
}

impl Hub {
    pub fn new(cursor: Cursor, queue_bytes: usize) -> Self {
        Self { state: Mutex::new(State { cursor, queues: HashMap::new(), next_id: 0 }), queue_bytes }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn cursor(&self) -> Cursor {
        self.state().cursor
    }

    pub fn subscribe(self: &Arc<Self>, key: Key) -> Subscription {
        let (sender, items) = mpsc::unbounded_channel();
        let queue = Queue { items: sender, bytes: Arc::default(), overflowed: CancellationToken::new() };
        let mut state = self.state();
        state.next_id += 1;
        let id = state.next_id;
        state.queues.entry(key).or_default().insert(id, queue.clone());
        Subscription { joined_at: state.cursor, items, queue, hub: self.clone(), key, id }
    }

    /// Takes every message from the hub's position up to `through`, and perhaps some that it has seen.
    pub fn deliver(&self, messages: Vec<Message>, through: Position) {
        let mut state = self.state();
        let seen = state.cursor.position;
        for Message { position, tenant_id, audiences, json } in messages.into_iter().filter(|m| m.position > seen) {
            let text = Utf8Bytes::from(String::from(Box::<str>::from(json)));
            let queues = audiences.into_iter().filter_map(|audience| state.queues.get(&(tenant_id, audience)));
            for queue in queues.flat_map(HashMap::values) {
                // One message always fits an empty queue, whatever its size.
                if queue.bytes.fetch_add(text.len(), Ordering::Relaxed) > self.queue_bytes {
                    queue.overflowed.cancel();
                } else if !queue.overflowed.is_cancelled() {
                    let _ = queue.items.send(Item::Message(position, text.clone()));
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
        state.queues.values().flat_map(HashMap::values).for_each(|queue| _ = queue.items.send(Item::Resync));
    }
}

impl Subscription {
    pub async fn next(&mut self) -> Option<Item> {
        let item = self.items.recv().await;
        if let Some(Item::Message(_, text)) = &item {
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
        let queues = state.queues.entry(self.key).or_default();
        queues.remove(&self.id);
        if queues.is_empty() {
            state.queues.remove(&self.key);
        }
    }
}
