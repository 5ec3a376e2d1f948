//! Fan-out: an index from audience to queues, and the position that has been handed to them.

use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use domain_core::TenantId;
use event_store::{Cursor, Position};
use projections_core::{Audience, Message};
use tokio::sync::{Semaphore, mpsc};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::broadcast::Broadcast;

/// Messages that one tenant's sockets open at once, so that a busy tenant cannot take every database connection.
const PARALLEL_OPENS: usize = 2;

type Key = (TenantId, Audience);
type SocketId = u64;

pub enum Item {
    Message(Arc<Broadcast>),
    /// Messages were missed: read a new snapshot.
    Resync,
}

pub struct Hub {
    state: Mutex<State>,
    queue_bytes: usize,
}

struct State {
    cursor: Cursor,
    queues: HashMap<Key, BTreeMap<SocketId, Queue>>,
    /// Those that have a socket.
    tenants: HashMap<TenantId, Tenant>,
    last_id: SocketId,
}

struct Tenant {
    sockets_by_person: HashMap<Uuid, usize>,
    vault_turns: Arc<Semaphore>,
}

#[derive(Clone)]
struct Queue {
    items: mpsc::UnboundedSender<Item>,
    bytes: Arc<AtomicUsize>,
    overflowed: CancellationToken,
}

/// A socket's end of its queue, which gets every message for its audiences after `joined_at`.
pub struct Subscription {
    pub joined_at: Cursor,
    /// Shared by the sockets of one tenant.
    pub vault_turns: Arc<Semaphore>,
    items: mpsc::UnboundedReceiver<Item>,
    queue: Queue,
    hub: Arc<Hub>,
    tenant_id: TenantId,
    person: Uuid,
    audiences: Vec<Audience>,
    id: SocketId,
}

impl Hub {
    pub fn new(cursor: Cursor, queue_bytes: usize) -> Self {
        let state = State {
            cursor,
            queues: HashMap::new(),
            tenants: HashMap::new(),
            last_id: 0,
        };
        Self {
            state: Mutex::new(state),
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
    pub fn subscribe(
        self: &Arc<Self>,
        tenant_id: TenantId,
        person: Uuid,
        audiences: Vec<Audience>,
        limit: usize,
    ) -> Option<Subscription> {
        let mut state = self.state();
        let tenant = state.tenants.entry(tenant_id).or_insert_with(|| Tenant {
            sockets_by_person: HashMap::new(),
            vault_turns: Arc::new(Semaphore::new(PARALLEL_OPENS)),
        });
        let sockets = tenant.sockets_by_person.entry(person).or_default();
        if *sockets >= limit {
            return None;
        }
        *sockets += 1;
        let vault_turns = tenant.vault_turns.clone();

        state.last_id += 1;
        let id = state.last_id;
        let (sender, items) = mpsc::unbounded_channel();
        let queue = Queue {
            items: sender,
            bytes: Arc::default(),
            overflowed: CancellationToken::new(),
        };
        for audience in &audiences {
            let queues = state
                .queues
                .entry((tenant_id, audience.clone()))
                .or_default();
            queues.insert(id, queue.clone());
        }
        Some(Subscription {
            joined_at: state.cursor,
            vault_turns,
            items,
            queue,
            hub: self.clone(),
            tenant_id,
            person,
            audiences,
            id,
        })
    }

    /// Takes every message from the hub's position up to `through`, and perhaps some that it has seen.
    pub fn deliver(&self, messages: Vec<Message>, through: Position) {
        let mut state = self.state();
        let seen = state.cursor.position;
        for mut message in messages {
            if message.position <= seen {
                continue;
            }
            let tenant_id = message.tenant_id;
            let audiences = mem::take(&mut message.audiences).into_iter();
            let groups = audiences.filter_map(|audience| state.queues.get(&(tenant_id, audience)));
            let broadcast = Arc::new(Broadcast::from(message));
            for queue in each_once(groups) {
                queue.push(&broadcast, self.queue_bytes);
            }
        }
        state.cursor.position = seen.max(through);
    }

    /// Jumps to `cursor` if nobody is listening, and says whether it did.
    pub fn skip_if_idle(&self, cursor: Cursor) -> bool {
        let mut state = self.state();
        let is_idle = state.queues.is_empty();
        if is_idle {
            state.cursor = cursor;
        }
        is_idle
    }

    /// Jumps to `cursor`, and has every socket read a snapshot.
    pub fn resync(&self, cursor: Cursor) {
        let mut state = self.state();
        state.cursor = cursor;
        for queue in each_once(state.queues.values()) {
            let _ = queue.items.send(Item::Resync);
        }
    }
}

/// A socket that hears several audiences is in several groups.
fn each_once<'a>(
    groups: impl Iterator<Item = &'a BTreeMap<SocketId, Queue>>,
) -> impl Iterator<Item = &'a Queue> {
    let mut queues: Vec<_> = groups.flatten().collect();
    queues.sort_by_key(|(id, _)| **id);
    queues.dedup_by_key(|(id, _)| **id);
    queues.into_iter().map(|(_, queue)| queue)
}

impl Queue {
    fn push(&self, broadcast: &Arc<Broadcast>, limit: usize) {
        // One message always fits an empty queue, whatever its size.
        let waiting = self
            .bytes
            .fetch_add(broadcast.text.len(), Ordering::Relaxed);
        if waiting > limit {
            self.overflowed.cancel();
        } else if !self.overflowed.is_cancelled() {
            let _ = self.items.send(Item::Message(broadcast.clone()));
        }
    }
}

impl Subscription {
    pub async fn next(&mut self) -> Option<Item> {
        let item = self.items.recv().await?;
        if let Item::Message(broadcast) = &item {
            self.queue
                .bytes
                .fetch_sub(broadcast.text.len(), Ordering::Relaxed);
        }
        Some(item)
    }

    /// Cancelled when the queue has overflowed.
    pub fn overflow(&self) -> CancellationToken {
        self.queue.overflowed.clone()
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let mut state = self.hub.state();
        for audience in self.audiences.drain(..) {
            let key = (self.tenant_id, audience);
            if let Some(queues) = state.queues.get_mut(&key) {
                queues.remove(&self.id);
                if queues.is_empty() {
                    state.queues.remove(&key);
                }
            }
        }

        let Some(tenant) = state.tenants.get_mut(&self.tenant_id) else {
            return;
        };
        let sockets = tenant.sockets_by_person.remove(&self.person).unwrap_or(0);
        if sockets > 1 {
            tenant.sockets_by_person.insert(self.person, sockets - 1);
        }
        if tenant.sockets_by_person.is_empty() {
            state.tenants.remove(&self.tenant_id);
        }
    }
}
