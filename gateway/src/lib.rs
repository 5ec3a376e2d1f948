//! Streams the read models to screens: a snapshot, then each changed view.
//!
//! - A socket hears one audience of one tenant, for as long as its token, role and sectors hold.
//! - Positions never go down. A message is never skipped, unless a new snapshot covers it.
//! - A message is serialized once, and each socket's queue is bounded.

mod admission;
mod audit;
mod hub;
mod socket;
mod source;
mod viewer;

use std::sync::Arc;

use async_nats::Client;
use auth::Auth;
use axum::Router;
use axum::routing::get;
use domain::identity::Permission;
use event_store::StateCache;
use projections::Progress;
use projections::live::Audience;
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::admission::Channel;
use crate::hub::Hub;

/// Snapshots and replays read at once. The rest wait, so a wave of reconnections cannot fell the database.
const PARALLEL_READS: usize = 4;

const CHANNELS: [(&str, Channel); 6] = [
    (
        "/ws/admin",
        Channel::Branch(Permission::OverseeBranch, Audience::Admin),
    ),
    (
        "/ws/kitchen",
        Channel::Branch(Permission::CookRounds, Audience::Kitchen),
    ),
    (
        "/ws/waiter",
        Channel::Branch(Permission::ServeTables, Audience::Waiters),
    ),
    ("/ws/diner", Channel::Table),
    (
        "/ws/forms",
        Channel::Tenant(Permission::ReviewEntries, Audience::Forms),
    ),
    (
        "/ws/audit",
        Channel::Tenant(Permission::ReadHistory, Audience::Audit),
    ),
];

#[derive(Debug, Clone)]
pub struct Limits {
    pub sockets: usize,
    /// On this node, for one member of staff or one diner.
    pub sockets_per_user: usize,
    /// Besides the server's own.
    pub origins: Vec<axum::http::HeaderValue>,
    /// A socket with more than this waiting to be sent is closed.
    pub queue_bytes: usize,
    pub heartbeat: std::time::Duration,
}

#[derive(Clone)]
pub struct Gateway(Arc<Shared>);

struct Shared {
    auth: Auth,
    states: StateCache,
    progress: Progress,
    hub: Arc<Hub>,
    limits: Limits,
    reads: Semaphore,
    sockets: TaskTracker,
    closing: CancellationToken,
    _source: JoinSet<()>,
}

impl Gateway {
    pub fn start(
        auth: Auth,
        states: StateCache,
        progress: Progress,
        nats: Client,
        limits: Limits,
    ) -> Self {
        let hub = Arc::new(Hub::new(progress.cursor().get(), limits.queue_bytes));
        let mut source = JoinSet::new();
        source.spawn(source::run(
            hub.clone(),
            states.store().pool().clone(),
            auth.vault().clone(),
            progress.clone(),
            nats,
        ));
        metrics::gauge!("bitacora_sockets_open").set(0);
        let reads = Semaphore::new(PARALLEL_READS);
        let sockets = TaskTracker::new();
        let closing = CancellationToken::new();
        Self(Arc::new(Shared {
            auth,
            states,
            progress,
            hub,
            limits,
            reads,
            sockets,
            closing,
            _source: source,
        }))
    }

    pub fn router(&self) -> Router {
        CHANNELS
            .into_iter()
            .fold(Router::new(), |router, (path, channel)| {
                let shared = self.0.clone();
                router.route(
                    path,
                    get(move |upgrade, parts| admission::upgrade(shared, channel, upgrade, parts)),
                )
            })
    }

    /// Tells every socket that the server is going away, and waits for them to close.
    pub async fn close(&self) {
        self.0.closing.cancel();
        self.0.sockets.close();
        self.0.sockets.wait().await;
    }
}
