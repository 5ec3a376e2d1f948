//! What grows with history, and what must not. It times the real binary, so that its memory is measured alone.

use std::process::Stdio;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use sqlx::Executor;

use crate::business::Business;
use crate::client::{Client, text};
use crate::deployment::Deployment;
use crate::measure::{Arrivals, RUNS, median, millis};
use crate::process::{memory_kib, output, wait_until};
use crate::report::{Row, Target};

const SERVING_RUNS: usize = 5;
const SESSIONS_PER_RUN: usize = 40;

/// The medians at one size of the log.
struct Figures {
    copy_seconds: f64,
    rebuild: Cost,
    verify: Cost,
    export: Cost,
    serving: Serving,
}

/// Of one command of the CLI.
#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    peak_mib: f64,
}

struct Serving {
    start_up_ms: f64,
    session_ms: f64,
    queries_ms: f64,
    resident_mib: f64,
}

pub async fn run(events: i64) -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let small = measure_at(events / 10, &deployment, &business).await?;
    let large = measure_at(events, &deployment, &business).await?;

    let growth = |name: &str, large, small, unit, target| {
        let case = format!("{name}, at ten times the history");
        Row::new(case, large, ("at 1×", small), unit, target)
    };
    let mut rows = Vec::new();

    let copy = ("`COPY`", large.copy_seconds);
    for (name, large, small, target) in [
        (
            "Rebuild",
            large.rebuild,
            small.rebuild,
            Target::AtMost(10.0),
        ),
        ("Verify", large.verify, small.verify, Target::AtMost(3.0)),
        ("Export", large.export, small.export, Target::None),
    ] {
        let case = format!("{name} of {events} events");
        rows.push(Row::new(case, large.seconds, copy, " s", target));
        let case = format!("{name}'s peak memory");
        rows.push(growth(
            &case,
            large.peak_mib,
            small.peak_mib,
            " MiB",
            Target::None,
        ));
    }

    let large = large.serving;
    let small = small.serving;
    for (name, large, small, unit) in [
        ("Start-up", large.start_up_ms, small.start_up_ms, " ms"),
        ("A table session", large.session_ms, small.session_ms, " ms"),
        ("Five queries", large.queries_ms, small.queries_ms, " ms"),
        (
            "The server's memory",
            large.resident_mib,
            small.resident_mib,
            " MiB",
        ),
    ] {
        rows.push(growth(name, large, small, unit, Target::AtMost(1.3)));
    }
    Ok(rows)
}

async fn measure_at(
    events: i64,
    deployment: &Deployment,
    business: &Arc<Business>,
) -> Result<Figures> {
    eprintln!("Filling the log to {events} events");
    business.fill_log(deployment, events).await?;

    // A rebuild goes as far as the live checkpoint, and no projector has run here to move it.
    let move_checkpoint = "update projections.checkpoint
                           set position = (select max(position) from event_store.events)";
    let pool = &deployment.pool;
    pool.execute(move_checkpoint).await?;
    pool.execute("vacuum analyze event_store.events").await?;
    pool.execute("checkpoint").await?;

    let bundle = deployment.dir.path().join("bundle").display().to_string();
    let export = format!("log export --tenant bench --out {bundle}");
    let mut copies = Vec::new();
    let mut rebuilds = Vec::new();
    let mut verifications = Vec::new();
    let mut exports = Vec::new();
    for _ in 0..RUNS {
        let started = Instant::now();
        pool.execute("copy event_store.events to '/dev/null'")
            .await?;
        copies.push(started.elapsed().as_secs_f64());

        rebuilds.push(cost_of(deployment, "projections rebuild --all").await?);
        verifications.push(cost_of(deployment, "log verify").await?);
        exports.push(cost_of(deployment, &export).await?);
    }

    let mut verify_bundle = deployment.cli(&format!("log verify --bundle {bundle}"))?;
    output(&mut verify_bundle).await?;
    deployment.check().await?;

    Ok(Figures {
        copy_seconds: median(copies),
        rebuild: median_cost(&rebuilds),
        verify: median_cost(&verifications),
        export: median_cost(&exports),
        serving: measure_serving(deployment, business).await?,
    })
}

fn median_cost(runs: &[Cost]) -> Cost {
    Cost {
        seconds: median(runs.iter().map(|run| run.seconds)),
        peak_mib: median(runs.iter().map(|run| run.peak_mib)),
    }
}

async fn cost_of(deployment: &Deployment, args: &str) -> Result<Cost> {
    let started = Instant::now();
    let mut child = deployment.cli(args)?.stdout(Stdio::null()).spawn()?;
    let mut peak_kib = 0.0;
    // The peak can be read only while the process runs.
    let status = loop {
        match tokio::time::timeout(Duration::from_millis(20), child.wait()).await {
            Ok(status) => break status?,
            Err(_) => peak_kib = memory_kib(&child, "VmHWM:").unwrap_or(peak_kib),
        }
    };
    ensure!(status.success(), "`{args}` failed");
    Ok(Cost {
        seconds: started.elapsed().as_secs_f64(),
        peak_mib: peak_kib / 1024.0,
    })
}

async fn measure_serving(deployment: &Deployment, business: &Business) -> Result<Serving> {
    // A first server relays the history, so that the timed ones have no backlog.
    let server = deployment.serve().await?;
    let token = business.admin_token(&server).await?;
    wait_for_relay(deployment).await?;
    drop(server);
    deployment.pool.execute("vacuum analyze").await?;
    deployment.pool.execute("checkpoint").await?;

    let mut runs = Vec::new();
    for _ in 0..SERVING_RUNS {
        runs.push(serve_once(deployment, business, &token).await?);
    }
    Ok(Serving {
        start_up_ms: median(runs.iter().map(|run| run.start_up_ms)),
        session_ms: median(runs.iter().map(|run| run.session_ms)),
        queries_ms: median(runs.iter().map(|run| run.queries_ms)),
        resident_mib: median(runs.iter().map(|run| run.resident_mib)),
    })
}

async fn wait_for_relay(deployment: &Deployment) -> Result<()> {
    let log_end = deployment
        .count("select max(position) from event_store.events")
        .await?;
    let jetstream = async_nats::jetstream::new(deployment.nats().await?);
    wait_until(async || {
        let Ok(stream) = jetstream.get_stream(event_store::nats::STREAM).await else {
            return Ok(false);
        };
        Ok(stream.cached_info().state.last_sequence >= log_end as u64)
    })
    .await
}

async fn serve_once(deployment: &Deployment, business: &Business, token: &str) -> Result<Serving> {
    // The last run's relay was killed, and a new one would wait for its lease to end.
    deployment
        .pool
        .execute("delete from event_store.leases")
        .await?;
    let started = Instant::now();
    let server = deployment.serve().await?;
    let start_up_ms = millis(started);

    let branch = text(&business.branch);
    let queries = [
        &format!("/api/kitchen/rounds?branch_id={branch}"),
        &format!("/api/waiter/tables?branch_id={branch}"),
        "/api/public/menu/bench",
        "/forms/tree",
        "/forms/entries?limit=20",
    ];
    let mut client = Client::connect(server.port, token).await?;
    let mut arrivals = Arrivals::every(Duration::from_millis(80));
    let mut session_latencies = Vec::new();
    let mut query_latencies = Vec::new();
    for table in &business.tables[..SESSIONS_PER_RUN] {
        let started = arrivals.next().await;
        client.party(table, &business.products).await?;
        session_latencies.push(millis(started));

        let started = Instant::now();
        for query in queries {
            client.expect(query, String::new()).await?;
        }
        query_latencies.push(millis(started));
    }

    Ok(Serving {
        start_up_ms,
        session_ms: median(session_latencies),
        queries_ms: median(query_latencies),
        resident_mib: server.resident_kib()? / 1024.0,
    })
}
