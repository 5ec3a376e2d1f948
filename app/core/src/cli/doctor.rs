//! Each check says what it found, and if that is bad, what to do. None changes anything.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use event_store::nats;
use projections_core::Lag;
use replay_core::status::{self, State};
use serde::Serialize;
use sqlx::PgPool;
use tokio::time::{sleep, timeout};

use super::analysts::advice_on_names;
use crate::Deployment;
use crate::terminal::{Output, one_line, table};
use crate::{database, secrets, settings};

const MIN_POSTGRES: u32 = 15;
const NATS_LIMIT: Duration = Duration::from_secs(3);
const OLDEST_BACKUP_SECONDS: f64 = 26.0 * 3600.0;
const TOLERABLE_LAG_SECONDS: f64 = 10.0;

#[derive(Serialize)]
struct Finding {
    check: &'static str,
    ok: bool,
    /// Something to consider, which is no failure.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    is_advice: bool,
    detail: String,
}

impl Finding {
    fn of(check: &'static str, outcome: Result<String>) -> Self {
        Self {
            check,
            ok: outcome.is_ok(),
            is_advice: false,
            detail: outcome.unwrap_or_else(|error| one_line(&error)),
        }
    }

    fn row(&self) -> [String; 3] {
        let result = if !self.ok {
            "FAILED"
        } else if self.is_advice {
            "advice"
        } else {
            "ok"
        };
        [self.check.into(), result.into(), self.detail.clone()]
    }
}

pub async fn run(deployment: &Deployment, output: Output) -> Result<()> {
    let findings = examine(deployment).await;
    let rows = findings.iter().map(Finding::row);
    output.print(&findings, table(["CHECK", "RESULT", "DETAIL"], rows))?;

    let failures = findings.iter().filter(|finding| !finding.ok);
    let failed: Vec<_> = failures.map(|finding| finding.check).collect();
    ensure!(
        failed.is_empty(),
        "these need attention: {}",
        failed.join(", ")
    );
    Ok(())
}

async fn examine(deployment: &Deployment) -> Vec<Finding> {
    let mut findings = vec![Finding::of("settings", check_settings(deployment))];
    let mut migrated = None;
    match database::connect(deployment).await {
        Ok(pool) => {
            findings.push(Finding::of("postgres", postgres(&pool).await));
            findings.push(Finding::of("backup tools", backup_tools(&pool).await));
            let migrations = Finding::of("migrations", migrations(deployment).await);
            if migrations.ok {
                migrated = Some(pool);
            }
            findings.push(migrations);
        }
        Err(error) => {
            let cause = one_line(&error);
            let error = anyhow!("{cause}. Check DATABASE_URL, and that the server runs");
            findings.push(Finding::of("postgres", Err(error)));
        }
    }

    if let Some(pool) = &migrated {
        findings.extend([
            Finding::of("master key", master_key(deployment, pool).await),
            Finding::of("projections", projections(deployment, pool).await),
            Finding::of("checkpoints", checkpoints(deployment, pool).await),
            Finding::of("backups", backups(pool).await),
        ]);
        if let Some(advice) = advice_on_names(deployment, pool).await.transpose() {
            let mut finding = Finding::of("view names", advice);
            finding.is_advice = finding.ok;
            findings.push(finding);
        }
    }
    findings.push(Finding::of(
        "nats",
        jetstream(deployment, migrated.as_ref()).await,
    ));
    findings
}

fn check_settings(deployment: &Deployment) -> Result<String> {
    secrets::check(deployment, &deployment.secret_names())?;
    settings::api(deployment)?;
    settings::gateway(deployment)?;
    settings::checkpoint_period(deployment)?;
    for product in deployment.products() {
        if let Some(check) = product.check_settings {
            check(deployment)?;
        }
    }
    Ok(format!(
        "Bitácora {} would start with these",
        env!("CARGO_PKG_VERSION")
    ))
}

async fn postgres(pool: &PgPool) -> Result<String> {
    let version = database::version(pool).await?;
    ensure!(
        version >= MIN_POSTGRES,
        "this is version {version}. Upgrade to {MIN_POSTGRES} or later"
    );
    let (is_replica, encoding, fsync): (bool, String, String) = sqlx::query_as(
        "select pg_is_in_recovery(), current_setting('server_encoding'), current_setting('fsync')",
    )
    .fetch_one(pool)
    .await?;
    ensure!(
        !is_replica,
        "this is a replica. Point DATABASE_URL at the primary"
    );
    ensure!(
        encoding == "UTF8",
        "the encoding is {encoding}. Create the database with ENCODING 'UTF8'"
    );
    ensure!(
        fsync == "on",
        "fsync is off, so a crash can lose acknowledged events. Turn it on"
    );
    Ok(format!("version {version}, with durable commits"))
}

async fn backup_tools(pool: &PgPool) -> Result<String> {
    let version = database::version(pool).await?;
    let program = local_servers::postgres_program("pg_dump", Some(version))?;
    Ok(program.display().to_string())
}

async fn migrations(deployment: &Deployment) -> Result<String> {
    let pool = database::connect_migrated(deployment).await?;
    let applied: i64 = sqlx::query_scalar("select max(version) from _sqlx_migrations")
        .fetch_one(&pool)
        .await?;
    ensure!(
        applied >= migrations::latest(),
        "the database is older than this release. Run `bitacora migrate`"
    );
    ensure!(
        applied == migrations::latest(),
        "the database is newer than this release. Upgrade this binary"
    );
    Ok(format!("all {applied} are applied"))
}

async fn master_key(deployment: &Deployment, pool: &PgPool) -> Result<String> {
    let sql = "select exists (select from event_store.side_rows)";
    let has_keys: bool = sqlx::query_scalar(sql).fetch_one(pool).await?;
    if !has_keys {
        return Ok("nothing is sealed yet".into());
    }
    let vault = database::vault(deployment, pool).await?;
    let outdated = vault.outdated_keys(false).await;
    let outdated =
        outdated.context("set PREVIOUS_MASTER_KEY, and run `bitacora secrets rotate`")?;
    ensure!(
        outdated == 0,
        "{outdated} keys still need PREVIOUS_MASTER_KEY. Run `bitacora secrets rotate`"
    );
    Ok("it opens every stored key".into())
}

async fn projections(deployment: &Deployment, pool: &PgPool) -> Result<String> {
    let Lag {
        events,
        seconds,
        dead_letters,
        error,
        ..
    } = Lag::read(pool).await?;
    if let Some(error) = error {
        bail!("the projectors are stuck: {error}");
    }
    ensure!(
        seconds < TOLERABLE_LAG_SECONDS,
        "{events} events and {seconds:.0} s behind. Start a node with the projector role"
    );
    ensure!(
        dead_letters == 0,
        "{dead_letters} events are parked. See `bitacora projections dead-letters`"
    );
    let statuses = status::of_projections(deployment.registry(), pool).await?;
    if let Some(stale) = statuses
        .iter()
        .find(|it| matches!(it.state, State::Outdated | State::Missing))
    {
        bail!(
            "{0} is not up to this release. Run `bitacora projections rebuild {0}`",
            stale.name
        );
    }
    Ok(format!("{events} events behind"))
}

async fn checkpoints(deployment: &Deployment, pool: &PgPool) -> Result<String> {
    let overdue = sqlx::query_scalar(
        "select count(*) from event_store.tenants t join event_store.events e on e.tenant_id = t.tenant_id
         and e.tenant_seq = 1 + (select coalesce(max(tenant_seq), 0) from event_store.checkpoints where tenant_id = t.tenant_id)
         where e.recorded_at < now() - $1",
    );
    let overdue: i64 = overdue
        .bind(settings::checkpoint_period(deployment)? * 2)
        .fetch_one(pool)
        .await?;
    ensure!(
        overdue == 0,
        "{overdue} tenants are overdue for one. Start a node with the reactor role"
    );
    Ok("none is overdue".into())
}

async fn backups(pool: &PgPool) -> Result<String> {
    let runs = replay_core::backup_runs::latest(pool).await?;
    for run in &runs {
        ensure!(
            run.is_ok,
            "the last {} failed. Its log has the cause",
            run.kind
        );
        ensure!(
            run.age_seconds < OLDEST_BACKUP_SECONDS,
            "no {} has run for over a day. Check its timer",
            run.kind
        );
    }
    if runs.is_empty() {
        return Ok("none is scheduled with `backup --dir`".into());
    }
    Ok("the last run that reached the database went well".into())
}

async fn jetstream(deployment: &Deployment, pool: Option<&PgPool>) -> Result<String> {
    let client = settings::nats(deployment).await?;
    let connected = timeout(NATS_LIMIT, async {
        while !nats::is_connected(&client) {
            sleep(Duration::from_millis(20)).await;
        }
    });
    connected
        .await
        .ok()
        .context("cannot connect. Check NATS_URL and its password, and that nats-server runs")?;
    let info = client.server_info();
    ensure!(
        info.jetstream,
        "JetStream is off. Start nats-server with --jetstream"
    );
    ensure!(
        client.is_server_compatible(2, 9, 0),
        "this is version {}. Upgrade to 2.9 or later",
        info.version
    );
    if let Some(pool) = pool {
        check_relay(client, pool).await?;
    }
    Ok(format!("version {}, with JetStream", info.version))
}

async fn check_relay(client: async_nats::Client, pool: &PgPool) -> Result<()> {
    let stream = async_nats::jetstream::new(client)
        .get_stream_no_info(nats::STREAM)
        .await?;
    let last = stream
        .get_last_raw_message_by_subject(nats::SUBJECTS)
        .await
        .ok();
    let relayed = last
        .and_then(|message| nats::cursor(&message.headers))
        .map_or(0, |cursor| cursor.position);
    let late = "select count(*) from (select recorded_at from event_store.events where position > $1 order by position desc limit 1000) e
                    where recorded_at between now() - interval '1 day' and now() - interval '10 seconds'";
    let late: i64 = sqlx::query_scalar(late)
        .bind(relayed)
        .fetch_one(pool)
        .await?;
    ensure!(
        late == 0,
        "JetStream has events only up to position {relayed}. Start a node with the relay role"
    );
    Ok(())
}
