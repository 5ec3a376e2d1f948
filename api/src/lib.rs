//! The routes of table service and field capture. The machinery is `api_core`.
//!
//! A route only translates: the caller, the body, one call, the answer. `http` adds these products'
//! commands, errors and guests to the machinery, and the other modules list routes.

mod field;
mod http;
mod identity;
mod push;
mod records;
mod restaurant;
mod web;

use std::sync::Arc;

pub use api_core::{Settings, serve};
use auth::Auth;
use axum::Router;
use commands::Commands;
use domain::identity::Permission;
use event_store::checkpoint::Signer;
use event_store::{Store, Vault};
use metrics_exporter_prometheus::PrometheusHandle;
use projections::Progress;

use crate::http::Routes;
pub use crate::identity::list_branches;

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

/// Adds each product's routes to the machinery's. Clones share their caches.
#[derive(Clone)]
pub struct Api {
    services: Arc<Services>,
    libraries: Arc<field::Libraries>,
}

impl Api {
    pub fn new(services: Services) -> Self {
        Self {
            services: Arc::new(services),
            libraries: Arc::default(),
        }
    }

    pub fn services(&self) -> &Services {
        &self.services
    }

    /// What both products use: branches, push notifications and the web apps.
    pub fn add_shared(&self, core: &mut api_core::Routes) {
        let routes = &mut Routes { core, api: self };
        identity::routes(routes);
        push::routes(routes);
        web::routes(routes);
    }

    pub fn add_restaurant(&self, core: &mut api_core::Routes) {
        restaurant::routes(&mut Routes { core, api: self });
    }

    pub fn add_field(&self, core: &mut api_core::Routes) {
        field::routes(&mut Routes { core, api: self });
    }
}

/// Health and metrics, both products' API if `serves_api`, and `others`, all behind the same edge.
///
/// It is for a program that wires its own node. One that uses `app_core` registers each product
/// instead.
pub fn router(services: Services, serves_api: bool, others: Router) -> Router {
    let machinery = api_core::Services {
        commands: commands_core::Commands::clone(&services.commands),
        auth: services.auth.staff().clone(),
        replica: services.replica.clone(),
        signer: services.signer.clone(),
        progress: services.progress.clone(),
        registry: projections::registry().clone(),
        permissions: Permission::all().map(Into::into).collect(),
        branch_lister: Some(list_branches),
        nats: services.nats.clone(),
        metrics: services.metrics.clone(),
        settings: services.settings.clone(),
    };
    let mut routes = api_core::Routes::new(machinery, serves_api);
    let api = Api::new(services);
    api.add_restaurant(&mut routes);
    api.add_field(&mut routes);
    api.add_shared(&mut routes);
    routes.into_router(others)
}
