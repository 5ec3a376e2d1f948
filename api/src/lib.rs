//! The HTTP edge. A route only translates: the caller, the body, one call, the answer.
//!
//! A route cannot be added without saying who may call it, and its OpenAPI entry comes from the
//! same declaration and the same types. `http` is the mechanism; the other modules list routes.

mod audit;
mod field;
mod http;
mod identity;
mod operations;
mod push;
mod records;
mod restaurant;
mod system;
mod web;

use std::sync::Arc;

use auth::Auth;
use axum::Router;
use axum::http::HeaderValue;
use commands::Commands;
use event_store::checkpoint::Signer;
use event_store::{Store, Vault};
use ipnet::IpNet;
use metrics_exporter_prometheus::PrometheusHandle;
use projections::Progress;

pub use crate::http::server::serve;
use crate::http::{Replica, Routes, Shares, Writes};

#[derive(Debug, Clone)]
pub struct Settings {
    pub allowed_origins: Vec<HeaderValue>,
    /// Where diners reach this server, for QR codes. Without it, the host that the request came to.
    pub public_url: Option<String>,
    pub trusted_proxies: Vec<IpNet>,
    pub metrics_token: Option<String>,
    /// Opens the deployment's own routes, which no tenant's role does.
    pub operator_token: Option<String>,
    pub secure_cookies: bool,
    /// Requests in progress. One more is answered with 503.
    pub max_requests: usize,
    pub max_requests_per_tenant: usize,
    pub request_timeout: std::time::Duration,
}

/// Everything that a route can use.
pub struct Services {
    pub store: Store,
    pub replica: Option<sqlx::PgPool>,
    pub vault: Vault,
    pub signer: Signer,
    pub auth: Auth,
    pub commands: Commands,
    pub integrations: Arc<integrations::Integrations>,
    pub progress: Progress,
    pub nats: async_nats::Client,
    pub metrics: PrometheusHandle,
    pub settings: Settings,
}

struct App {
    services: Services,
    writes: Writes,
    shares: Shares,
    replica: Option<Replica>,
    libraries: field::Libraries,
}

/// Health and metrics, the rest of the API if `serves_api`, and `others`, all behind the same edge.
pub fn router(services: Services, serves_api: bool, mut others: Router) -> Router {
    let settings = services.settings.clone();
    let replica = services.replica.clone().map(Replica::new);
    let mut routes = Routes::new(Arc::new(App {
        services,
        replica,
        shares: Shares::default(),
        writes: Writes::default(),
        libraries: Default::default(),
    }));
    if serves_api {
        identity::routes(&mut routes);
        restaurant::routes(&mut routes);
        field::routes(&mut routes);
        push::routes(&mut routes);
        audit::routes(&mut routes);
        operations::routes(&mut routes);
        others = others.merge(web::router());
    }
    system::routes(&mut routes);
    http::edge::wrap(routes.into_router().merge(others), &settings)
}
