//! The interface of release 0.1.0, over the machinery, for programs that were written against it.

use async_nats::Client;
use auth::Auth;
use axum::Router;
use event_store::StateCache;
use gateway_core::Limits;
use projections::Progress;

use crate::{field, restaurant};

/// A [`gateway_core::Gateway`] with the channels of both products.
#[derive(Clone)]
pub struct Gateway(gateway_core::Gateway);

impl Gateway {
    /// States and the log are read through the cache that `auth` was started with.
    pub fn start(
        auth: Auth,
        _states: StateCache,
        progress: Progress,
        nats: Client,
        limits: Limits,
    ) -> Self {
        let staff = auth.staff().clone();
        let registry = projections::registry().clone();
        let channels = [restaurant::channels(&auth), field::channels()].concat();
        Self(gateway_core::Gateway::start(
            staff, registry, progress, nats, limits, channels,
        ))
    }

    pub fn router(&self) -> Router {
        self.0.router()
    }

    /// Tells every socket that the server is going away, and waits for them to close.
    pub async fn close(&self) {
        self.0.close().await;
    }
}
