//! What all the sockets of a node share.

use std::sync::Arc;
use std::time::Duration;

use auth_core::Auth;
use axum::http::HeaderValue;
use event_store::Store;
use projections_core::{Progress, Registry};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::hub::Hub;

/// Snapshots and replays read at once. The rest wait, so a wave of reconnections cannot overload the database.
const PARALLEL_READS: usize = 4;

/// What a node allows its sockets.
#[derive(Debug, Clone)]
pub struct Limits {
    /// On this node, in all.
    pub sockets: usize,
    /// On this node, for one member of staff or one guest.
    pub sockets_per_user: usize,
    /// The origins from which a browser may connect, besides the server's own.
    pub origins: Vec<HeaderValue>,
    /// A socket with more than this waiting to be sent is closed.
    pub queue_bytes: usize,
    /// The time between pings.
    pub heartbeat: Duration,
}

pub struct Shared {
    pub auth: Auth,
    pub registry: Registry,
    pub progress: Progress,
    pub hub: Arc<Hub>,
    pub limits: Limits,
    pub reads: Semaphore,
    pub sockets: TaskTracker,
    pub closing: CancellationToken,
    /// Dropping it stops them.
    _tasks: JoinSet<()>,
}

impl Shared {
    pub fn new(
        auth: Auth,
        registry: Registry,
        progress: Progress,
        hub: Arc<Hub>,
        limits: Limits,
        tasks: JoinSet<()>,
    ) -> Self {
        Self {
            auth,
            registry,
            progress,
            hub,
            limits,
            reads: Semaphore::new(PARALLEL_READS),
            sockets: TaskTracker::new(),
            closing: CancellationToken::new(),
            _tasks: tasks,
        }
    }

    pub fn store(&self) -> &Store {
        self.auth.commands().store()
    }
}
