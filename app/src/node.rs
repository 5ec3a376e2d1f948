//! One process with some of the roles, from start to graceful stop.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use auth::Auth;
use axum::Router;
use commands::Commands;
use event_store::Store;
use gateway::Gateway;
use integrations::{Integrations, Queue};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use projections::Progress;
use replay_tools::rebuild::{self, Stale};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::database::{self, WriteSide};
use crate::settings::Env;
use crate::{providers, reactor, secrets};

const DRAIN_LIMIT: Duration = Duration::from_secs(20);
const LAST_PROJECTION_LIMIT: Duration = Duration::from_secs(2);
const LATENCY_BUCKETS: [f64; 13] = [
    0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0,
];

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Role {
    /// Commands and queries over HTTP.
    Api,
    /// Copies the log into JetStream.
    Relay,
    /// Keeps the read models current.
    Projector,
    /// WebSockets.
    Gateway,
    /// Scheduled work, and calls to outside services.
    Reactor,
}

pub struct Node {
    pub commands: Commands,
    pub store: Store,
    pub progress: Progress,
    projects: bool,
    header_limit: Duration,
    router: Router,
    gateway: Option<Gateway>,
    workers: JoinSet<()>,
}

impl Node {
    pub async fn start(env: &Env, roles: &[Role]) -> Result<Self> {
        secrets::check(env, &secrets::NAMES)?;
        let settings = env.api()?;
        let limits = env.gateway()?;
        let header_limit = settings.request_timeout;
        env.require("DATABASE_URL")?;
        let nats = env.nats().await?;
        let replicas = env.number("NATS_STREAM_REPLICAS", 1)? as usize;
        // Each socket is a file, and the usual soft limit is 1,024.
        if let Ok((_, most)) = getrlimit(Resource::RLIMIT_NOFILE) {
            let _ = setrlimit(Resource::RLIMIT_NOFILE, most.min(1 << 20), most);
        }
        let metrics = PrometheusBuilder::new()
            .set_buckets(&LATENCY_BUCKETS)?
            .install_recorder()?;

        let pool = database::migrate(env).await?;
        let WriteSide {
            states,
            vault,
            commands,
        } = WriteSide::open(env, pool.clone()).await?;
        let store = states.store().clone();
        let progress = Progress::start(pool.clone()).await?;
        let auth = Auth::start(
            states.clone(),
            vault.clone(),
            env.require("JWT_SECRET")?,
            env.require("TABLE_TOKEN_SECRET")?,
        )
        .await?;

        let integrations = Arc::new(Integrations {
            store: store.clone(),
            vault: vault.clone(),
            auth: auth.clone(),
            commands: commands.clone(),
            progress: progress.clone(),
            mercado_pago: providers::mercado_pago(env)?,
            web_push: providers::web_push(env, &vault)?,
            fcm: providers::fcm(env)?,
            models: providers::models(env)?,
        });

        let mut workers = JoinSet::new();
        workers.spawn(drain_histograms(metrics.clone()));
        if roles.contains(&Role::Relay) {
            workers.spawn(event_store::relay::run(
                store.clone(),
                nats.clone(),
                replicas,
            ));
        }
        let projects = roles.contains(&Role::Projector);
        if projects {
            workers.spawn(projections::projector::run(
                store.clone(),
                nats.clone(),
                progress.clone(),
            ));
            workers.spawn(projections::field::views::keep_current(
                pool.clone(),
                progress.clone(),
            ));
            workers.spawn(rebuild_outdated(store.clone()));
        }
        if roles.contains(&Role::Reactor) {
            reactor::start(env, &mut workers, &store, &commands)?;
            workers.spawn(integrations.clone().react());
            for queue in Queue::ALL {
                workers.spawn(integrations.clone().work(queue));
            }
        }
        let start_gateway =
            || Gateway::start(auth.clone(), states, progress.clone(), nats.clone(), limits);
        let gateway = roles.contains(&Role::Gateway).then(start_gateway);
        let services = api::Services {
            store: store.clone(),
            commands: commands.clone(),
            progress: progress.clone(),
            replica: database::replica(env)?,
            signer: secrets::signer(env)?,
            integrations,
            vault,
            auth,
            nats,
            metrics,
            settings,
        };
        let sockets = gateway.as_ref().map(Gateway::router).unwrap_or_default();
        let router = api::router(services, roles.contains(&Role::Api), sockets);
        Ok(Self {
            header_limit,
            commands,
            store,
            progress,
            projects,
            router,
            gateway,
            workers,
        })
    }

    /// Serves until `stop`. Then it answers the requests in progress, projects them, and closes the sockets.
    pub async fn serve(mut self, listener: TcpListener, stop: CancellationToken) -> Result<()> {
        tracing::info!(address = %listener.local_addr()?, "listening");
        let overdue = async {
            stop.cancelled().await;
            sleep(DRAIN_LIMIT).await;
        };
        tokio::select! {
            () = api::serve(listener, self.router, self.header_limit, stop.clone()) => {}
            () = overdue => tracing::warn!("some connections did not finish in time"),
            // Better to be restarted than to run on without a role.
            Some(ended) = self.workers.join_next() => bail!("a worker ended: {ended:?}"),
        }
        if self.projects {
            self.progress
                .reaches(self.store.head().get(), LAST_PROJECTION_LIMIT)
                .await;
        }
        if let Some(gateway) = &self.gateway {
            let _ = timeout(DRAIN_LIMIT, gateway.close()).await;
        }
        self.workers.shutdown().await;
        tracing::info!("stopped");
        Ok(())
    }
}

async fn drain_histograms(metrics: PrometheusHandle) {
    loop {
        sleep(Duration::from_secs(5)).await;
        metrics.run_upkeep();
    }
}

async fn rebuild_outdated(store: Store) {
    while let Err(error) = rebuild::bring_up_to_date(store.pool(), Stale::Outdated, &|_| {}).await {
        tracing::error!(%error, "outdated projections could not be rebuilt; trying again shortly");
        sleep(Duration::from_secs(30)).await;
    }
    std::future::pending().await
}
