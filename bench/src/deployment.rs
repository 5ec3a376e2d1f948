//! Private servers, and the real binary on them.

use std::fs::File;
use std::path::Path;

use anyhow::{Result, ensure};
use commands::Commands;
use event_store::{StateCache, Store, Vault};
use local_servers::{Nats, Postgres};
use sqlx::{Connection, Executor, PgConnection, PgPool};
use tempfile::TempDir;
use tokio::process::Command;
use uuid::Uuid;

use crate::process::{Server, output, wait_until};

pub struct Deployment {
    pub pool: PgPool,
    pub store: Store,
    pub commands: Commands,
    env: Vec<(&'static str, String)>,
    pub postgres: Postgres,
    nats: Nats,
    pub dir: TempDir,
}

impl Deployment {
    pub async fn start() -> Result<Self> {
        let dir = tempfile::tempdir()?;
        let postgres = start_postgres(&dir.path().join("postgres")).await?;
        let nats = Nats::start(&dir.path().join("nats"))?;

        let new_secret = || Uuid::new_v4().to_string();
        let master_key = new_secret();
        let env = vec![
            ("MASTER_KEY", master_key.clone()),
            ("SIGNING_KEY", new_secret()),
            ("JWT_SECRET", new_secret()),
            ("TABLE_TOKEN_SECRET", new_secret()),
            ("DATABASE_URL", postgres.url().into()),
            ("NATS_URL", nats.url().into()),
            ("MAX_SOCKETS_PER_USER", "20000".into()),
        ];
        output(&mut bitacora(&env, "migrate")?).await?;

        let pool = PgPool::connect(postgres.url()).await?;
        require_durable_commits(&pool).await?;
        let store = Store::open(pool.clone()).await?;
        let vault = Vault::open(pool.clone(), &master_key).await?;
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
        let mut command = self.cli(&format!("serve --listen 127.0.0.1:{port}"))?;
        command.stderr(log);
        Server::start(&mut command, port).await
    }

    pub async fn nats(&self) -> Result<async_nats::Client> {
        event_store::nats::connect(self.nats.url())
            .await
            .map_err(anyhow::Error::from_boxed)
    }

    pub async fn count(&self, sql: &'static str) -> Result<i64> {
        Ok(sqlx::query_scalar(sql).fetch_one(&self.pool).await?)
    }

    /// Waits until the read models have the whole log.
    pub async fn projected(&self) -> Result<()> {
        let lag = "select (select max(position) from event_store.events) - position
                   from projections.checkpoint";
        wait_until(async || Ok(self.count(lag).await? == 0)).await
    }

    /// Checks that the chain verifies, and that the analysts' sales equal the log's payments.
    pub async fn check(&self) -> Result<()> {
        output(&mut self.cli("log verify")?).await?;
        let unpaid = "select coalesce((select sum(total_cents) from analytics.order_lines)
                                      - sum((data -> 'payment' ->> 'amount_cents')::bigint), 0)::bigint
                      from event_store.events where type = 'PaymentRecorded'";
        ensure!(
            self.count(unpaid).await? == 0,
            "the read models' sales are not the log's"
        );
        Ok(())
    }
}

/// The binary that is beside this one.
fn bitacora(env: &[(&'static str, String)], args: &str) -> Result<Command> {
    let program = std::env::current_exe()?.with_file_name("bitacora");
    let mut command = Command::new(program);
    command
        .args(args.split(' '))
        .envs(env.iter().cloned())
        .kill_on_drop(true);
    Ok(command)
}

/// The baseline needs a connection for each writer, and raising that limit takes a restart.
async fn start_postgres(dir: &Path) -> Result<Postgres> {
    let first_start = Postgres::start(dir)?;
    let mut connection = PgConnection::connect(first_start.url()).await?;
    connection
        .execute("alter system set max_connections = 300")
        .await?;
    drop(connection);
    drop(first_start);
    Ok(Postgres::start(dir)?)
}

async fn require_durable_commits(pool: &PgPool) -> Result<()> {
    let is_durable: bool = sqlx::query_scalar(
        "select current_setting('fsync') = 'on' and current_setting('synchronous_commit') = 'on'",
    )
    .fetch_one(pool)
    .await?;
    ensure!(is_durable, "commits are not durable");
    Ok(())
}
