//! One process with some of the roles, from start to graceful stop.

use std::time::Duration;

use anyhow::Result;
use api_core::{Routes, Services};
use auth_core::Auth;
use axum::Router;
use gateway_core::Gateway;
use metrics_exporter_prometheus::PrometheusBuilder;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use projections_core::Progress;
use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::{Deployment, Role, Tasks, Wiring, database, housekeeping, secrets, settings};

const DRAIN_LIMIT: Duration = Duration::from_secs(20);
const LAST_PROJECTION_LIMIT: Duration = Duration::from_secs(2);
const LATENCY_BUCKETS: [f64; 13] = [
    0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0,
];

/// A process whose background tasks are running, and which is ready to serve.
pub struct Node {
    /// What its routes work with.
    pub services: Services,
    is_projector: bool,
    router: Router,
    gateway: Option<Gateway>,
    tasks: Tasks,
}

impl Node {
    /// Checks the settings, migrates, and starts the machinery and every product.
    pub async fn start(deployment: &Deployment, roles: &[Role]) -> Result<Self> {
        secrets::check(deployment, &deployment.secret_names())?;
        let limits = settings::gateway(deployment)?;
        raise_file_limit();
        let services = open_services(deployment).await?;

        let mut wiring = Wiring {
            env: (**deployment).clone(),
            roles: roles.into(),
            services: services.clone(),
            routes: Routes::new(services.clone(), roles.contains(&Role::Api)),
            channels: vec![],
            tasks: Tasks::default(),
            shared: Default::default(),
        };
        housekeeping::start(&mut wiring)?;
        for product in deployment.products() {
            if let Some(start) = product.start {
                start(&mut wiring)?;
            }
        }

        let mut gateway = None;
        if roles.contains(&Role::Gateway) {
            let Services {
                auth,
                registry,
                progress,
                nats,
                ..
            } = services.clone();
            gateway = Some(Gateway::start(
                auth,
                registry,
                progress,
                nats,
                limits,
                wiring.channels,
            ));
        }
        let sockets = gateway.as_ref().map(Gateway::router).unwrap_or_default();
        Ok(Self {
            services,
            is_projector: roles.contains(&Role::Projector),
            router: wiring.routes.into_router(sockets),
            gateway,
            tasks: wiring.tasks,
        })
    }

    /// Serves until `stop`. Then it answers the requests in progress, projects them, and closes the
    /// sockets.
    pub async fn serve(mut self, listener: TcpListener, stop: CancellationToken) -> Result<()> {
        tracing::info!(address = %listener.local_addr()?, "listening");
        let header_limit = self.services.settings.request_timeout;
        let overdue = async {
            stop.cancelled().await;
            sleep(DRAIN_LIMIT).await;
        };
        tokio::select! {
            () = api_core::serve(listener, self.router, header_limit, stop.clone()) => {}
            () = overdue => tracing::warn!("some connections did not finish in time"),
            // Better to be restarted than to run on without a role.
            failure = self.tasks.first_failure() => return Err(failure),
        }

        if self.is_projector {
            let head = self.services.store().head().get();
            self.services
                .progress
                .reaches(head, LAST_PROJECTION_LIMIT)
                .await;
        }
        if let Some(gateway) = &self.gateway {
            let _ = timeout(DRAIN_LIMIT, gateway.close()).await;
        }
        self.tasks.stop().await;
        tracing::info!("stopped");
        Ok(())
    }
}

/// Each socket is a file, and the usual soft limit is 1,024.
fn raise_file_limit() {
    if let Ok((_, most)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, most.min(1 << 20), most);
    }
}

async fn open_services(deployment: &Deployment) -> Result<Services> {
    let settings = settings::api(deployment)?;
    deployment.require("DATABASE_URL")?;
    let nats = settings::nats(deployment).await?;
    let metrics = PrometheusBuilder::new()
        .set_buckets(&LATENCY_BUCKETS)?
        .install_recorder()?;

    let pool = deployment.migrate().await?;
    let commands = deployment.commands(pool.clone()).await?;
    let progress = Progress::start(pool).await?;
    let auth = Auth::start(commands.clone(), deployment.require("JWT_SECRET")?).await?;
    let mut products = deployment.products().iter();
    Ok(Services {
        commands,
        auth,
        replica: database::replica(deployment)?,
        signer: secrets::signer(deployment)?,
        progress,
        registry: deployment.registry().clone(),
        permissions: deployment.permissions(),
        branch_lister: products.find_map(|product| product.branch_lister),
        nats,
        metrics,
        settings,
    })
}
