//! Private servers, and the real binary on them.

use std::fs::File;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use commands::Commands;
use event_store::{StateCache, Store, Vault};
use local_servers::{Nats, Postgres};
use serde_json::json;
use sqlx::{Connection, Executor, PgConnection, PgPool};
use tempfile::TempDir;
use tokio::process::{Child, Command};
use uuid::Uuid;

use crate::client::{Client, text};
use crate::history::{Business, PASSWORD};

const PATIENCE: Duration = Duration::from_secs(600);

pub struct Deployment {
    pub pool: PgPool,
    pub store: Store,
    pub commands: Commands,
    env: Vec<(&'static str, String)>,
    pub postgres: Postgres,
    nats: Nats,
    pub dir: TempDir,
}

/// A process that answers HTTP. Dropping it kills it.
pub struct Server {
    pub port: u16,
    child: Child,
}

/// A file of the benchmarks' own folder.
pub fn file(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(name)
}

pub async fn output(command: &mut Command) -> Result<String> {
    let name = command.as_std().get_program().to_owned();
    let ran = command
        .stdin(Stdio::null())
        .kill_on_drop(true)
        .output()
        .await
        .with_context(|| format!("cannot run {name:?}"))?;
    ensure!(
        ran.status.success(),
        "{name:?} failed: {}",
        String::from_utf8_lossy(&ran.stderr)
    );
    Ok(String::from_utf8(ran.stdout)?)
}

/// The first number after a label.
pub fn figure(text: &str, label: &str) -> Result<f64> {
    let number = text
        .split_once(label)
        .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    number.with_context(|| format!("no {label} in: {text}"))
}

/// In KiB. Only Linux reports it.
pub fn memory(child: &Child, label: &str) -> Result<f64> {
    figure(
        &std::fs::read_to_string(format!("/proc/{}/status", child.id().unwrap_or_default()))?,
        label,
    )
}

fn bitacora(env: &[(&'static str, String)], args: &str) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?.with_file_name("bitacora"));
    command
        .args(args.split(' '))
        .envs(env.iter().cloned())
        .kill_on_drop(true);
    Ok(command)
}

impl Deployment {
    pub async fn start() -> Result<Self> {
        let dir = tempfile::tempdir()?;
        let first_start = Postgres::start(&dir.path().join("postgres"))?;
        PgConnection::connect(first_start.url())
            .await?
            .execute("alter system set max_connections = 300")
            .await?;
        drop(first_start);
        let postgres = Postgres::start(&dir.path().join("postgres"))?;
        let nats = Nats::start(&dir.path().join("nats"))?;
        let secrets = [
            "MASTER_KEY",
            "SIGNING_KEY",
            "JWT_SECRET",
            "TABLE_TOKEN_SECRET",
        ]
        .map(|name| (name, Uuid::new_v4().to_string()));
        let rest = [
            ("DATABASE_URL", postgres.url()),
            ("NATS_URL", nats.url()),
            ("MAX_SOCKETS_PER_USER", "20000"),
        ];
        let env: Vec<_> = secrets
            .into_iter()
            .chain(rest.map(|(name, value)| (name, value.into())))
            .collect();
        output(&mut bitacora(&env, "migrate")?).await?;
        let pool = PgPool::connect(postgres.url()).await?;
        let durable = "select current_setting('fsync') = 'on' and current_setting('synchronous_commit') = 'on'";
        ensure!(
            sqlx::query_scalar::<_, bool>(durable)
                .fetch_one(&pool)
                .await?,
            "commits are not durable"
        );
        let store = Store::open(pool.clone()).await?;
        let vault = Vault::open(pool.clone(), &env[0].1).await?;
        let commands = Commands::new(StateCache::new(store.clone(), 32 << 20), vault);
        Ok(Self {
            pool,
            store,
            commands,
            env,
            postgres,
            nats,
            dir,
        })
    }

    pub fn cli(&self, args: &str) -> Result<Command> {
        bitacora(&self.env, args)
    }

    /// Every role in one process, with its default settings and its log going to a file.
    pub async fn serve(&self) -> Result<Server> {
        let port = local_servers::free_port()?;
        let log = File::create(self.dir.path().join(format!("serve-{port}.log")))?;
        Server::start(
            self.cli(&format!("serve --listen 127.0.0.1:{port}"))?
                .stderr(log),
            port,
        )
        .await
    }

    pub async fn nats(&self) -> Result<async_nats::Client> {
        event_store::nats::connect(self.nats.url())
            .await
            .map_err(anyhow::Error::from_boxed)
    }

    pub async fn count(&self, sql: &'static str) -> Result<i64> {
        Ok(sqlx::query_scalar(sql).fetch_one(&self.pool).await?)
    }

    pub async fn projected(&self) -> Result<()> {
        let behind = "select (select max(position) from event_store.events) - position from projections.checkpoint";
        until(async || Ok(self.count(behind).await? == 0)).await
    }

    /// The chain verifies, and the analysts' sales are the log's payments.
    pub async fn check(&self) -> Result<()> {
        output(&mut self.cli("log verify")?).await?;
        let unpaid = "select coalesce((select sum(total_cents) from analytics.order_lines) - sum((data -> 'payment' ->> 'amount_cents')::bigint), 0)::bigint
                      from event_store.events where type = 'PaymentRecorded'";
        ensure!(
            self.count(unpaid).await? == 0,
            "the read models' sales are not the log's"
        );
        Ok(())
    }
}

pub async fn until(mut holds: impl AsyncFnMut() -> Result<bool>) -> Result<()> {
    let started = Instant::now();
    while !holds().await? {
        ensure!(
            started.elapsed() < PATIENCE,
            "a server did not get there in time"
        );
        tokio::time::sleep(Duration::from_millis(2).max(started.elapsed() / 100)).await;
    }
    Ok(())
}

impl Server {
    pub async fn start(command: &mut Command, port: u16) -> Result<Self> {
        let mut child = command.kill_on_drop(true).spawn()?;
        until(async || {
            ensure!(
                child.try_wait()?.is_none(),
                "{:?} ended",
                command.as_std().get_program()
            );
            Ok(async {
                Client::connect(port, "")
                    .await?
                    .expect("/health", String::new())
                    .await
            }
            .await
            .is_ok())
        })
        .await?;
        Ok(Self { port, child })
    }

    pub fn resident_kib(&self) -> Result<f64> {
        memory(&self.child, "VmRSS:")
    }

    pub async fn admin(&self, business: &Business) -> Result<String> {
        login(self.port, &business.email("admin")).await
    }
}

pub async fn login(port: u16, email: &str) -> Result<String> {
    let answer = Client::connect(port, "")
        .await?
        .post("/auth/login", json!({"email": email, "password": PASSWORD}))
        .await?;
    Ok(text(&answer["access_token"]).into())
}
