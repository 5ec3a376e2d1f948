//! The machinery that streams read models to screens: a snapshot, then each change.
//!
//! A product registers [`Channel`]s. Each admits a caller with a [`Pass`], and gives their socket a [`Screen`].
//!
//! - A socket hears its screen's audiences in one tenant, for as long as its token and permission hold.
//! - Positions never go down. A message is never skipped, unless a new snapshot covers it.
//! - A message is serialized once, and each socket's queue is bounded.
//! - Sealed values are opened with the listener's clearance, in the task of the socket that gets them.
//!   The task that all tenants share never reads the vault.

#![warn(missing_docs)]

mod admission;
mod audit;
mod broadcast;
mod channel;
mod close;
mod delivery;
mod hub;
mod pass;
mod screen;
mod shared;
mod socket;
mod source;

use std::sync::Arc;

use async_nats::Client;
use auth_core::Auth;
use axum::Router;
use axum::routing::get;
use projections_core::{Progress, Registry};
use tokio::task::JoinSet;

pub use crate::channel::{Admitted, Applicant, Channel, Fill};
pub use crate::close::Close;
pub use crate::pass::{Holder, Pass};
pub use crate::screen::Screen;
pub use crate::shared::Limits;
use crate::shared::Shared;

/// Serves the sockets of one node. Clones share them.
#[derive(Clone)]
pub struct Gateway {
    shared: Arc<Shared>,
    channels: Arc<[Channel]>,
}

impl Gateway {
    /// Starts listening to the projectors, until the last clone, router and socket are dropped.
    ///
    /// It serves `/ws/audit` besides `channels`. `registry` must be the projectors' own, since
    /// missed messages are made again with it.
    pub fn start(
        auth: Auth,
        registry: Registry,
        progress: Progress,
        nats: Client,
        limits: Limits,
        mut channels: Vec<Channel>,
    ) -> Self {
        let hub = Arc::new(hub::Hub::new(progress.cursor().get(), limits.queue_bytes));
        let source = source::Source {
            hub: hub.clone(),
            registry: registry.clone(),
            pool: auth.commands().store().pool().clone(),
        };
        let mut tasks = JoinSet::new();
        tasks.spawn(source.run(progress.clone(), nats));

        metrics::gauge!("bitacora_sockets_open").set(0);
        channels.push(audit::channel());
        Self {
            shared: Arc::new(Shared::new(auth, registry, progress, hub, limits, tasks)),
            channels: channels.into(),
        }
    }

    /// A route for each channel.
    ///
    /// # Panics
    ///
    /// If two channels have the same path.
    pub fn router(&self) -> Router {
        let mut router = Router::new();
        for channel in self.channels.iter().cloned() {
            let path = channel.path();
            let shared = self.shared.clone();
            let handler = move |upgrade, uri, headers| {
                admission::upgrade(shared, channel, upgrade, uri, headers)
            };
            router = router.route(path, get(handler));
        }
        router
    }

    /// Tells every socket that the server is going away, and waits for them to close.
    pub async fn close(&self) {
        self.shared.closing.cancel();
        self.shared.sockets.close();
        self.shared.sockets.wait().await;
    }
}
