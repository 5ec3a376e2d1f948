//! Times the real binary, so that its memory is measured alone.

use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use commands::Commands;
use event_store::{StateCache, Store, Vault, read};
use local_servers::Postgres;
use sqlx::{Executor, PgPool};
use uuid::Uuid;

use crate::history::{Business, SLUG};
use crate::{median, print_table};

const RUNS: usize = 3;

struct Cli {
    url: String,
    secret: String,
}

impl Cli {
    /// Returns the seconds that it took, and its peak resident memory in MiB, which only Linux reports.
    async fn run(&self, args: &str) -> Result<(f64, f64)> {
        let mut command = tokio::process::Command::new(std::env::current_exe()?.with_file_name("bitacora"));
        command.args(args.split(' ')).env("DATABASE_URL", &self.url).env("SIGNING_KEY", &self.secret);
        let (started, mut peak) = (Instant::now(), 0.0);
        let mut child = command.stdout(Stdio::null()).kill_on_drop(true).spawn().context("build the binary first")?;
        let status = format!("/proc/{}/status", child.id().unwrap_or_default());
        loop {
            if let Ok(ended) = tokio::time::timeout(Duration::from_millis(20), child.wait()).await {
                ensure!(ended?.success(), "`{args}` failed");
                return Ok((started.elapsed().as_secs_f64(), peak / 1024.0));
            }
            let status = std::fs::read_to_string(&status).unwrap_or_default();
            let kib =
                status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok());
            peak = kib.unwrap_or(peak);
        }
    }
}

pub async fn run(events: i64) -> Result<()> {
    let dir = tempfile::tempdir()?;
    let postgres = Postgres::start(dir.path())?;
    let cli = Cli { url: postgres.url().into(), secret: Uuid::new_v4().simple().to_string() };
    cli.run("migrate").await?;
    let pool = PgPool::connect(postgres.url()).await?;
    let (store, vault) = (Store::open(pool.clone()).await?, Vault::open(pool.clone(), &cli.secret).await?);
    let business = Business::open(Commands::new(StateCache::new(store.clone(), 32 << 20), vault)).await?;
    let bundle = dir.path().join("bundle").display().to_string();
    let cases = [
        ("Rebuild", "projections rebuild --all".into()),
        ("Verify", "log verify".into()),
        ("Export", format!("log export --tenant {SLUG} --out {bundle}")),
    ];

    let mut rows = Vec::new();
    for size in [events / 10, events] {
        eprintln!("Filling the log to {size} events");
        business.trade_until(&store, size).await?;
        let size = read::end(&pool).await?;
        // A rebuild goes as far as the live checkpoint, and no projector runs here to move it.
        sqlx::query("update projections.checkpoint set position = $1").bind(size).execute(&pool).await?;
        pool.execute("vacuum analyze event_store.events").await?;
        pool.execute("checkpoint").await?;
        let (mut copies, mut runs) = (Vec::new(), vec![Vec::new(); cases.len()]);
        for _ in 0..RUNS {
            let started = Instant::now();
            pool.execute("copy event_store.events to '/dev/null'").await?;
            copies.push(started.elapsed().as_secs_f64());
            for ((_, args), runs) in cases.iter().zip(&mut runs) {
                runs.push(cli.run(args).await?);
            }
        }
        cli.run(&format!("log verify --bundle {bundle}")).await?;
        let agrees = "select (select sum(total_cents) from analytics.order_lines) = sum((data -> 'payment' ->> 'amount_cents')::bigint)
                      from event_store.events where type = 'PaymentRecorded'";
        ensure!(sqlx::query_scalar::<_, bool>(agrees).fetch_one(&pool).await?, "the rebuilt sales are not the log's");
        let copy = median(copies);
        rows.push([size.to_string(), "COPY".into(), format!("{copy:.2}"), "1×".into(), String::new()]);
        for ((name, _), runs) in cases.iter().zip(runs) {
            let (seconds, memory): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
            let (seconds, memory) = (median(seconds), median(memory));
            rows.push([
                size.to_string(),
                (*name).into(),
                format!("{seconds:.2}"),
                format!("{:.1}×", seconds / copy),
                format!("{memory:.0}"),
            ]);
        }
    }
    print_table(["Events", "Case", "Seconds", "To COPY", "Peak MiB"], rows);
    Ok(())
}
