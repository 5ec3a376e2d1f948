//! Health and metrics. Every role serves them.

use std::time::Duration;

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER};
use projections_core::Lag;
use serde::Serialize;
use subtle::ConstantTimeEq;
use utoipa::ToSchema;

use crate::Access::Public;
use crate::Services;
use crate::{Call, Reply, Result, Routes};

const PROBE_LIMIT: Duration = Duration::from_secs(2);
const TOLERABLE_LAG_SECONDS: f64 = 10.0;

pub fn routes(routes: &mut Routes) {
    routes.section("System");
    for path in ["/health", "/api/health"] {
        routes
            .get(path, Public, "Whether the process is alive")
            .in_every_role()
            .to(alive);
    }
    for path in ["/health/detailed", "/api/health/detailed"] {
        routes
            .get(
                path,
                Public,
                "PostgreSQL, NATS and the read models; 503 without PostgreSQL",
            )
            .in_every_role()
            .to(detailed);
    }
    routes
        .get(
            "/metrics",
            Public,
            "Prometheus metrics; behind METRICS_TOKEN if that is set",
        )
        .producing("text/plain")
        .in_every_role()
        .to(scrape);
}

#[derive(Serialize, ToSchema, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Condition {
    Ok,
    /// Commands work, but something needs an operator.
    Degraded,
    Down,
}

#[derive(Serialize, ToSchema)]
struct Alive {
    status: Condition,
}

#[derive(Serialize, ToSchema)]
struct Health {
    status: Condition,
    version: &'static str,
    postgres: Condition,
    nats: Condition,
    /// How far the read models are behind the log.
    projections: Option<Lag>,
}

async fn alive(_: Call) -> Result<Reply<Alive>> {
    Ok(Reply::json(Alive {
        status: Condition::Ok,
    }))
}

impl Condition {
    fn up_if(is_up: bool) -> Self {
        if is_up { Self::Ok } else { Self::Down }
    }
}

/// The state of the servers that a node depends on.
struct Probe {
    /// `None` if PostgreSQL did not answer in time.
    lag: Option<Lag>,
    has_nats: bool,
}

async fn probe(services: &Services) -> Probe {
    let reading = Lag::read(services.store().pool());
    let lag = tokio::time::timeout(PROBE_LIMIT, reading).await;
    Probe {
        lag: lag.ok().and_then(Result::ok),
        has_nats: event_store::nats::is_connected(&services.nats),
    }
}

async fn detailed(call: Call) -> Result<Reply<Health>> {
    let Probe { lag, has_nats } = probe(call.context.services()).await;
    let status = match &lag {
        None => Condition::Down,
        Some(lag) if has_nats && lag.dead_letters == 0 && lag.seconds < TOLERABLE_LAG_SECONDS => {
            Condition::Ok
        }
        Some(_) => Condition::Degraded,
    };
    let health = Health {
        status,
        version: env!("CARGO_PKG_VERSION"),
        postgres: Condition::up_if(lag.is_some()),
        nats: Condition::up_if(has_nats),
        projections: lag,
    };
    if health.status == Condition::Down {
        return Ok(Reply::raw((
            StatusCode::SERVICE_UNAVAILABLE,
            [(RETRY_AFTER, "1")],
            Json(health),
        )));
    }
    Ok(Reply::json(health))
}

async fn scrape(Call { context, .. }: Call) -> Result<Reply<String>> {
    let services = context.services();
    if let Some(token) = &services.settings.metrics_token {
        let sent = context.bearer().unwrap_or_default();
        let is_right = bool::from(token.as_bytes().ct_eq(sent.as_bytes()));
        if !is_right {
            return Err(auth_core::Error::InvalidToken.into());
        }
    }
    let Probe { lag, has_nats } = probe(services).await;
    metrics::gauge!("bitacora_postgres_up").set(u8::from(lag.is_some()));
    metrics::gauge!("bitacora_nats_up").set(u8::from(has_nats));
    if let Some(lag) = lag {
        metrics::gauge!("bitacora_log_position").set((lag.position + lag.events) as f64);
        metrics::gauge!("bitacora_projector_lag_events").set(lag.events as f64);
        metrics::gauge!("bitacora_projector_lag_seconds").set(lag.seconds);
        metrics::gauge!("bitacora_dead_letters").set(lag.dead_letters as f64);
        let runs = replay_core::backup_runs::latest(context.pool()).await;
        for run in runs.unwrap_or_default() {
            metrics::gauge!("bitacora_backup_ok", "kind" => run.kind.clone())
                .set(u8::from(run.is_ok));
            metrics::gauge!("bitacora_backup_age_seconds", "kind" => run.kind).set(run.age_seconds);
        }
    }
    let headers = [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    Ok(Reply::raw((headers, services.metrics.render())))
}
