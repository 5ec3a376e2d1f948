//! What grows with history, and what must not. It times the real binary, so that its memory is measured alone.

use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use sqlx::Executor;

use crate::client::{Client, text};
use crate::deployment::{Deployment, memory, output, until};
use crate::history::Business;
use crate::report::{Row, Target};
use crate::{Arrivals, RUNS, median, millis};

const SERVING: [(&str, &str); 4] = [
    ("Start-up", " ms"),
    ("A table session", " ms"),
    ("Five queries", " ms"),
    ("The server's memory", " MiB"),
];

pub async fn run(events: i64) -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let pool = &deployment.pool;
    let bundle = deployment.dir.path().join("bundle").display().to_string();
    let cases = [
        (
            "Rebuild",
            "projections rebuild --all".into(),
            Target::AtMost(10.0),
        ),
        ("Verify", "log verify".into(), Target::AtMost(3.0)),
        (
            "Export",
            format!("log export --tenant bench --out {bundle}"),
            Target::None,
        ),
    ];
    let mut sizes = Vec::new();
    for size in [events / 10, events] {
        eprintln!("Filling the log to {size} events");
        business.trade_until(&deployment, size).await?;
        // A rebuild goes as far as the live checkpoint, and no projector has run here to move it.
        pool.execute("update projections.checkpoint set position = (select max(position) from event_store.events)")
            .await?;
        pool.execute("vacuum analyze event_store.events").await?;
        pool.execute("checkpoint").await?;
        let mut copies = Vec::new();
        let mut runs = vec![Vec::new(); cases.len()];
        for _ in 0..RUNS {
            let started = Instant::now();
            pool.execute("copy event_store.events to '/dev/null'")
                .await?;
            copies.push(started.elapsed().as_secs_f64());
            for ((_, args, _), runs) in cases.iter().zip(&mut runs) {
                runs.push(time(&deployment, args).await?);
            }
        }
        output(&mut deployment.cli(&format!("log verify --bundle {bundle}"))?).await?;
        deployment.check().await?;
        sizes.push((
            median(copies),
            runs.into_iter().map(medians).collect::<Vec<_>>(),
            serve(&deployment, &business).await?,
        ));
    }

    let [(_, small, serving_small), (copy, large, serving)] = [&sizes[0], &sizes[1]];
    let mut rows = Vec::new();
    for (n, (name, _, target)) in cases.into_iter().enumerate() {
        rows.push(Row::new(
            format!("{name} of {events} events"),
            large[n][0],
            ("`COPY`", *copy),
            " s",
            target,
        ));
        rows.push(Row::new(
            format!("{name}'s peak memory, at ten times the history"),
            large[n][1],
            ("at 1×", small[n][1]),
            " MiB",
            Target::None,
        ));
    }
    for (n, (name, unit)) in SERVING.into_iter().enumerate() {
        rows.push(Row::new(
            format!("{name}, at ten times the history"),
            serving[n],
            ("at 1×", serving_small[n]),
            unit,
            Target::AtMost(1.3),
        ));
    }
    Ok(rows)
}

fn medians<const N: usize>(runs: Vec<[f64; N]>) -> [f64; N] {
    std::array::from_fn(|n| median(runs.iter().map(|run| run[n]).collect()))
}

/// The seconds that a command takes, and its peak resident MiB.
async fn time(deployment: &Deployment, args: &str) -> Result<[f64; 2]> {
    let started = Instant::now();
    let mut child = deployment.cli(args)?.stdout(Stdio::null()).spawn()?;
    let mut peak = 0.0;
    loop {
        if let Ok(ended) = tokio::time::timeout(Duration::from_millis(20), child.wait()).await {
            ensure!(ended?.success(), "`{args}` failed");
            return Ok([started.elapsed().as_secs_f64(), peak / 1024.0]);
        }
        peak = memory(&child, "VmHWM:").unwrap_or(peak);
    }
}

/// The figures of [`SERVING`], once JetStream has the history too.
async fn serve(deployment: &Deployment, business: &Business) -> Result<[f64; 4]> {
    let server = deployment.serve().await?;
    let token = server.admin(business).await?;
    let end = deployment
        .count("select max(position) from event_store.events")
        .await?;
    let jetstream = async_nats::jetstream::new(deployment.nats().await?);
    let relayed = async || {
        Some(
            jetstream
                .get_stream(event_store::nats::STREAM)
                .await
                .ok()?
                .cached_info()
                .state
                .last_sequence,
        )
    };
    until(async || Ok(relayed().await >= Some(end as u64))).await?;
    drop(server);
    deployment.pool.execute("vacuum analyze").await?;
    deployment.pool.execute("checkpoint").await?;

    let mut runs = Vec::new();
    let branch = text(&business.branch);
    let in_branch =
        ["kitchen/rounds", "waiter/tables"].map(|route| format!("/api/{route}?branch_id={branch}"));
    let queries = [
        &in_branch[0],
        &in_branch[1],
        "/api/public/menu/bench",
        "/forms/tree",
        "/forms/entries?limit=20",
    ];
    for _ in 0..RUNS + 2 {
        // The last run's relay was killed, and a new one would wait for its lease to end.
        deployment
            .pool
            .execute("delete from event_store.leases")
            .await?;
        let started = Instant::now();
        let server = deployment.serve().await?;
        let start_up = millis(started);
        let mut client = Client::connect(server.port, &token).await?;
        let mut arrivals = Arrivals::every(Duration::from_millis(80));
        let mut latencies = Vec::new();
        for table in &business.tables[..40] {
            let started = arrivals.next().await;
            client.party(table, &business.products).await?;
            let session = millis(started);
            let started = Instant::now();
            for query in queries {
                client.expect(query, String::new()).await?;
            }
            latencies.push([session, millis(started)]);
        }
        let [session, queries] = medians(latencies);
        runs.push([start_up, session, queries, server.resident_kib()? / 1024.0]);
    }
    Ok(medians(runs))
}
