//! Whole requests over HTTP, as fast as they are answered.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use sqlx::Executor;
use tokio::process::Command;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::appends::{BARE_TABLE, METADATA};
use crate::client::Client;
use crate::deployment::{Deployment, figure, file, login, output};
use crate::history::Business;
use crate::report::{Row, Target};
use crate::{RUNS, median};

const CONNECTIONS: usize = 64;
const FIELD_USERS: usize = 96;
const ENTRIES: &str = "select count(*) from analytics.entries";

pub async fn run(length: Duration) -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    deployment.pool.execute(BARE_TABLE).await?;
    let business = Business::open(&deployment, "bench").await?;
    let server = deployment.serve().await?;
    let token = server.admin(&business).await?;
    let mut field_mix = vec![business.entry("@").to_string()];
    for email in business.hire_collectors(FIELD_USERS).await? {
        field_mix.push(login(server.port, &email).await?);
    }
    let wrk = async |args: &[String]| {
        let mut wrk = Command::new("wrk");
        wrk.args([
            "-t1".into(),
            format!("-c{FIELD_USERS}"),
            format!("-d{}s", length.as_secs()),
        ]);
        if !args.is_empty() {
            wrk.arg("-s").arg(file("field-mix.lua"));
        }
        let report = output(
            wrk.arg(format!("http://127.0.0.1:{}/health", server.port))
                .args(args),
        )
        .await?;
        ensure!(
            !report.contains("Non-2xx") && !report.contains("Socket errors"),
            "{report}"
        );
        figure(&report, "Requests/sec:")
    };

    let mut rates: [Vec<f64>; 5] = Default::default();
    for _ in 0..RUNS {
        rates[0].push(bare_inserts(&deployment, length).await?);
        for n in [1, 2] {
            rates[n].push(
                commands(
                    &deployment,
                    &business,
                    (server.port, &token),
                    n == 1,
                    length,
                )
                .await?,
            );
        }
        rates[3].push(wrk(&[]).await?);
        let before = deployment.count(ENTRIES).await?;
        let rate = wrk(&field_mix).await?;
        deployment.projected().await?;
        let share =
            (deployment.count(ENTRIES).await? - before) as f64 / (rate * length.as_secs_f64());
        ensure!(
            (0.08..0.11).contains(&share),
            "{share} of the field mix became entries"
        );
        rates[4].push(rate);
    }
    deployment.check().await?;
    let [bare, entries, pos, health, mix] = rates.map(median);
    Ok(vec![
        Row::new(
            "Entries over HTTP, 64 connections, projected",
            entries,
            ("INSERT", bare),
            "/s",
            Target::AtLeast(0.75),
        ),
        Row::new(
            "POS commands over HTTP, 64 connections, projected",
            pos,
            ("INSERT", bare),
            "/s",
            Target::AtLeast(0.5),
        ),
        Row::new(
            "Field mix, 96 users",
            mix,
            ("`/health`", health),
            "/s",
            Target::AtLeast(0.3),
        ),
    ])
}

async fn bare_inserts(deployment: &Deployment, length: Duration) -> Result<f64> {
    let script = deployment.dir.path().join("insert.sql");
    let data = format!(r#"{{"notes":"{}"}}"#, "sin cebolla ".repeat(20));
    let insert = format!(
        "insert into bare (tenant_id, stream, version, type, data, metadata)
         values ('{}', 'session-' || gen_random_uuid(), 1, 'RoundPlaced', '{data}', '{METADATA}');",
        Uuid::nil()
    );
    // pgbench would take a colon before a word for a variable.
    std::fs::write(&script, insert.replace(":", ": "))?;
    deployment.pool.execute("checkpoint").await?;
    let mut pgbench = Command::new(local_servers::postgres_program("pgbench", None)?);
    pgbench
        .args([
            "-n",
            "-c32",
            "-j2",
            "-Mprepared",
            &format!("-T{}", length.as_secs()),
            "-f",
        ])
        .arg(script);
    figure(
        &output(pgbench.arg(deployment.postgres.url())).await?,
        "tps =",
    )
}

/// The clock stops when the read models show the last of them.
async fn commands(
    deployment: &Deployment,
    business: &Arc<Business>,
    (port, token): (u16, &str),
    are_entries: bool,
    length: Duration,
) -> Result<f64> {
    deployment.pool.execute("checkpoint").await?;
    let before = deployment.count(ENTRIES).await?;
    let started = Instant::now();
    let mut clients = JoinSet::new();
    for n in 0..CONNECTIONS {
        let mut client = Client::connect(port, token).await?;
        let business = business.clone();
        clients.spawn(async move {
            let entry = business.entry("@").to_string();
            while started.elapsed() < length {
                match are_entries {
                    true => {
                        _ = client
                            .expect(
                                "/forms/entries",
                                entry.replace('@', &Uuid::now_v7().to_string()),
                            )
                            .await?
                    }
                    false => {
                        client
                            .party(&business.tables[n], &business.products)
                            .await?
                    }
                }
            }
            Ok(client.commands)
        });
    }
    let count = clients.join_all().await.into_iter().sum::<Result<u64>>()?;
    deployment.projected().await?;
    let rate = count as f64 / started.elapsed().as_secs_f64();
    ensure!(
        !are_entries || deployment.count(ENTRIES).await? - before == count as i64,
        "entries were lost or doubled"
    );
    Ok(rate)
}
