//! The machinery's own background work, by role.

use std::time::Duration;

use anyhow::Result;
use api_core::Services;
use projections_core::projector;
use replay_core::rebuild::{self, Stale};
use tokio::time::sleep;

use crate::{Role, Wiring, settings};

const METRICS_UPKEEP: Duration = Duration::from_secs(5);
const CLEANING: Duration = Duration::from_secs(3600);
const ANALYST_WATCH: Duration = Duration::from_secs(2);
const REBUILD_RETRY: Duration = Duration::from_secs(30);

pub fn start(wiring: &mut Wiring) -> Result<()> {
    let Wiring {
        env,
        roles,
        services,
        tasks,
        ..
    } = wiring;
    let store = services.store();
    let nats = &services.nats;
    let replicas = env.number("NATS_STREAM_REPLICAS", 1)? as usize;

    tasks.spawn("metrics", drain_histograms(services.clone()));
    if roles.contains(&Role::Relay) {
        tasks.spawn(
            "relay",
            event_store::relay::run(store.clone(), nats.clone(), replicas),
        );
    }
    if roles.contains(&Role::Projector) {
        let projector = projector::run(
            services.registry.clone(),
            store.clone(),
            nats.clone(),
            services.progress.clone(),
        );
        tasks.spawn("projector", projector);
        tasks.spawn("rebuilds", rebuild_outdated(services.clone()));
    }
    if roles.contains(&Role::Reactor) {
        tasks.every(CLEANING, "housekeeping", services.clone(), forget_expired);
        tasks.every(
            ANALYST_WATCH,
            "analysts",
            services.clone(),
            end_overlong_queries,
        );
        tasks.every(
            settings::checkpoint_period(env)?,
            "checkpoints",
            services.clone(),
            sign_heads,
        );
    }
    Ok(())
}

async fn drain_histograms(services: Services) {
    loop {
        sleep(METRICS_UPKEEP).await;
        services.metrics.run_upkeep();
    }
}

async fn rebuild_outdated(services: Services) {
    let pool = services.store().pool();
    while let Err(error) =
        rebuild::bring_up_to_date(&services.registry, pool, Stale::Outdated, &|_| {}).await
    {
        tracing::error!(%error, "outdated projections could not be rebuilt; trying again shortly");
        sleep(REBUILD_RETRY).await;
    }
    std::future::pending().await
}

async fn forget_expired(services: Services) -> Result<()> {
    services.store().forget_old_receipts().await?;
    auth_core::forget_expired(services.store().pool()).await?;
    Ok(())
}

async fn end_overlong_queries(services: Services) -> Result<()> {
    let ended = replay_core::analysts::end_overlong(services.store().pool()).await?;
    metrics::counter!("bitacora_analyst_sessions_ended_total").increment(ended as u64);
    Ok(())
}

async fn sign_heads(services: Services) -> Result<()> {
    services.signer.keep_heads(services.store().pool()).await?;
    Ok(())
}
