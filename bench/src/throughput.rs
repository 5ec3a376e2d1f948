//! Whole requests over HTTP, as fast as they are answered.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use sqlx::Executor;
use tokio::process::Command;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::appends::{BARE_TABLE, METADATA};
use crate::business::{Business, login, with_new_id};
use crate::client::Client;
use crate::deployment::Deployment;
use crate::measure::{RUNS, median};
use crate::process::{bench_file, number_after, output};
use crate::report::{Row, Target};

const CONNECTIONS: usize = 64;
const FIELD_USERS: usize = 96;
const COUNT_ENTRIES: &str = "select count(*) from analytics.entries";

pub async fn run(length: Duration) -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    deployment.pool.execute(BARE_TABLE).await?;
    let business = Business::open(&deployment, "bench").await?;
    let server = deployment.serve().await?;
    let admin_token = business.admin_token(&server).await?;
    let mut field_mix_args = vec![business.entry_template()];
    for email in business.hire_collectors(FIELD_USERS).await? {
        field_mix_args.push(login(server.port, &email).await?);
    }
    let rates = Rates {
        deployment: &deployment,
        business,
        port: server.port,
        admin_token,
        length,
    };

    let mut inserts = Vec::new();
    let mut entries = Vec::new();
    let mut parties = Vec::new();
    let mut health = Vec::new();
    let mut field_mix = Vec::new();
    for _ in 0..RUNS {
        inserts.push(rates.bare_inserts().await?);
        entries.push(rates.commands(Workload::Entries).await?);
        parties.push(rates.commands(Workload::Parties).await?);
        health.push(rates.wrk(None).await?);
        field_mix.push(rates.field_mix(&field_mix_args).await?);
    }
    deployment.check().await?;

    let insert = ("INSERT", median(inserts));
    Ok(vec![
        Row::new(
            "Entries over HTTP, 64 connections, projected",
            median(entries),
            insert,
            "/s",
            Target::AtLeast(0.75),
        ),
        Row::new(
            "POS commands over HTTP, 64 connections, projected",
            median(parties),
            insert,
            "/s",
            Target::AtLeast(0.5),
        ),
        Row::new(
            "Field mix, 96 users",
            median(field_mix),
            ("`/health`", median(health)),
            "/s",
            Target::AtLeast(0.3),
        ),
    ])
}

#[derive(Clone, Copy, PartialEq)]
enum Workload {
    Entries,
    Parties,
}

/// Each method makes one run, and returns its requests a second.
struct Rates<'a> {
    deployment: &'a Deployment,
    business: Arc<Business>,
    port: u16,
    admin_token: String,
    length: Duration,
}

impl Rates<'_> {
    async fn bare_inserts(&self) -> Result<f64> {
        let tenant = Uuid::nil();
        let data = format!(r#"{{"notes":"{}"}}"#, "sin cebolla ".repeat(20));
        let insert = format!(
            "insert into bare (tenant_id, stream, version, type, data, metadata)
             values ('{tenant}', 'session-' || gen_random_uuid(), 1, 'RoundPlaced',
                     '{data}', '{METADATA}');"
        );
        let script = self.deployment.dir.path().join("insert.sql");
        // pgbench would take a colon before a word for a variable.
        std::fs::write(&script, insert.replace(":", ": "))?;
        self.deployment.pool.execute("checkpoint").await?;

        let mut pgbench = Command::new(local_servers::postgres_program("pgbench", None)?);
        pgbench
            .args(["-n", "-c32", "-j2", "-Mprepared"])
            .arg(format!("-T{}", self.length.as_secs()))
            .arg("-f")
            .arg(script)
            .arg(self.deployment.postgres.url());
        let report = output(&mut pgbench).await?;
        number_after("tps =", &report)
    }

    /// The clock stops when the read models show the last command.
    async fn commands(&self, workload: Workload) -> Result<f64> {
        self.deployment.pool.execute("checkpoint").await?;
        let entries_before = self.deployment.count(COUNT_ENTRIES).await?;

        let started = Instant::now();
        let deadline = started + self.length;
        let mut clients = JoinSet::new();
        for n in 0..CONNECTIONS {
            let mut client = Client::connect(self.port, &self.admin_token).await?;
            let business = self.business.clone();
            clients.spawn(async move {
                let template = business.entry_template();
                let table = &business.tables[n];
                while Instant::now() < deadline {
                    match workload {
                        Workload::Entries => {
                            let entry = with_new_id(&template);
                            client.expect("/forms/entries", entry).await?;
                        }
                        Workload::Parties => {
                            client.party(table, &business.products).await?;
                        }
                    }
                }
                Ok(client.commands)
            });
        }
        let accepted = clients.join_all().await.into_iter().sum::<Result<u64>>()?;
        self.deployment.projected().await?;
        let rate = accepted as f64 / started.elapsed().as_secs_f64();

        if workload == Workload::Entries {
            let stored = self.deployment.count(COUNT_ENTRIES).await? - entries_before;
            ensure!(stored == accepted as i64, "entries were lost or doubled");
        }
        Ok(rate)
    }

    async fn field_mix(&self, script_args: &[String]) -> Result<f64> {
        let entries_before = self.deployment.count(COUNT_ENTRIES).await?;
        let rate = self.wrk(Some(script_args)).await?;
        self.deployment.projected().await?;

        let stored = self.deployment.count(COUNT_ENTRIES).await? - entries_before;
        let requests = rate * self.length.as_secs_f64();
        let share = stored as f64 / requests;
        ensure!(
            (0.08..0.11).contains(&share),
            "{share} of the field mix became entries"
        );
        Ok(rate)
    }

    /// Runs `field-mix.lua` if it is given that script's arguments, and otherwise asks for `/health`.
    async fn wrk(&self, script_args: Option<&[String]>) -> Result<f64> {
        let url = format!("http://127.0.0.1:{}/health", self.port);
        let mut wrk = Command::new("wrk");
        wrk.arg("-t1")
            .arg(format!("-c{FIELD_USERS}"))
            .arg(format!("-d{}s", self.length.as_secs()));
        match script_args {
            Some(args) => wrk
                .arg("-s")
                .arg(bench_file("field-mix.lua"))
                .arg(url)
                .args(args),
            None => wrk.arg(url),
        };

        let report = output(&mut wrk).await?;
        let has_failures = report.contains("Non-2xx") || report.contains("Socket errors");
        ensure!(!has_failures, "{report}");
        number_after("Requests/sec:", &report)
    }
}
