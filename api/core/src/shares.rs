//! Each tenant's share of a node, so that a busy tenant does not block the others.

use std::sync::Arc;
use std::time::Duration;

use domain_core::TenantId;
use event_store::{Cursor, Position};
use moka::sync::Cache;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::Services;
use crate::{Problem, Result};

/// For each request in progress, so many more may wait.
const WAITING: usize = 3;
/// A tenant with this many requests in progress waits while the read models are this many events
/// behind.
const BUSY: usize = 16;
const TOLERABLE_LAG: Position = 2000;
/// So commands slow down, and never stop, when no projector runs.
const LAG_PATIENCE: Duration = Duration::from_millis(100);
/// One that is refused is not told at once, or a client that ignores Retry-After would spin.
const REFUSAL_MILLIS: u16 = 500;

pub struct Shares(Cache<TenantId, Share>);

#[derive(Clone)]
struct Share {
    /// Requests that are in progress or waiting.
    present: Arc<Semaphore>,
    /// Requests that are in progress.
    working: Arc<Semaphore>,
    /// Connections held for queries.
    connections: Arc<Semaphore>,
}

impl Share {
    fn new(services: &Services) -> Self {
        let size = services.settings.max_requests_per_tenant;
        let pool_size = services.store().pool().options().get_max_connections() as usize;
        Self {
            present: Arc::new(Semaphore::new(size * (1 + WAITING))),
            working: Arc::new(Semaphore::new(size)),
            connections: Arc::new(Semaphore::new((pool_size / 4).max(1))),
        }
    }
}

/// A request's place in its tenant's share.
pub struct Place {
    connections: Arc<Semaphore>,
    _held: [OwnedSemaphorePermit; 2],
}

impl Default for Shares {
    fn default() -> Self {
        Self(
            Cache::builder()
                .time_to_idle(Duration::from_secs(3600))
                .build(),
        )
    }
}

impl Shares {
    /// Waits for a place in the tenant's share, or refuses if too many are waiting already.
    pub async fn enter(&self, services: &Services, tenant: TenantId) -> Result<Place> {
        let share = self.0.get_with(tenant, || Share::new(services));
        let Ok(present) = share.present.try_acquire_owned() else {
            return Err(Problem::overloaded().after(REFUSAL_MILLIS));
        };
        let Ok(working) = share.working.clone().acquire_owned().await else {
            return Err(Problem::overloaded());
        };

        let in_progress =
            services.settings.max_requests_per_tenant - share.working.available_permits();
        if in_progress > BUSY {
            let head = services.store().head().get();
            let tolerable = Cursor {
                position: head.position - TOLERABLE_LAG,
                ..head
            };
            services.progress.reaches(tolerable, LAG_PATIENCE).await;
        }
        Ok(Place {
            connections: share.connections,
            _held: [present, working],
        })
    }
}

impl Place {
    /// The right to hold a connection for queries. A tenant has a quarter of the pool.
    pub async fn connection(&self) -> Option<OwnedSemaphorePermit> {
        self.connections.clone().acquire_owned().await.ok()
    }
}
