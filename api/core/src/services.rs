//! What routes are given to work with.

use std::time::Duration;

use auth_core::Auth;
use axum::http::HeaderValue;
use commands_core::Commands;
use domain_core::{BranchId, Permission};
use event_store::checkpoint::Signer;
use event_store::{Store, Vault};
use futures_util::future::BoxFuture;
use ipnet::IpNet;
use metrics_exporter_prometheus::PrometheusHandle;
use projections_core::{Progress, Reader, Registry};

/// The edge's limits and secrets.
#[derive(Debug, Clone)]
pub struct Settings {
    /// The other origins whose pages may call the API.
    pub allowed_origins: Vec<HeaderValue>,
    /// Where the public reaches this server. Without it, the host that the request came to.
    pub public_url: Option<String>,
    /// Only these are believed when they send `X-Forwarded-For`.
    pub trusted_proxies: Vec<IpNet>,
    /// Without it, metrics are public.
    pub metrics_token: Option<String>,
    /// Opens the deployment's own routes, which no tenant's role does.
    pub operator_token: Option<String>,
    /// Whether cookies need HTTPS.
    pub secure_cookies: bool,
    /// Requests in progress. One more is answered with 503.
    pub max_requests: usize,
    /// One tenant's requests in progress. Further ones wait.
    pub max_requests_per_tenant: usize,
    /// A request that takes longer is answered with 503.
    pub request_timeout: Duration,
}

/// Lists a tenant's branches, for a product that has them.
pub type BranchLister =
    for<'a> fn(Reader<'a>) -> BoxFuture<'a, projections_core::Result<Vec<BranchId>>>;

/// Everything that a route can use. It is cheap to clone.
#[derive(Clone)]
pub struct Services {
    /// Runs commands, and loads states.
    pub commands: Commands,
    /// Knows who is calling.
    pub auth: Auth,
    /// Queries go here while it is recent enough.
    pub replica: Option<sqlx::PgPool>,
    /// Signs checkpoints.
    pub signer: Signer,
    /// How far the read models have come.
    pub progress: Progress,
    /// Every read model and kind of stream.
    pub registry: Registry,
    /// Every permission, in the order in which clients see them.
    pub permissions: Vec<Permission>,
    /// It tells an ADMIN or an AUDITOR which branches they have.
    pub branch_lister: Option<BranchLister>,
    /// The connection to NATS.
    pub nats: async_nats::Client,
    /// Renders the process's metrics.
    pub metrics: PrometheusHandle,
    /// The edge's limits and secrets.
    pub settings: Settings,
}

impl Services {
    /// The log.
    pub fn store(&self) -> &Store {
        self.commands.store()
    }

    /// The keys of personal data.
    pub fn vault(&self) -> &Vault {
        self.commands.vault()
    }
}
