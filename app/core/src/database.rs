//! Reaching PostgreSQL.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use event_store::Vault;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgPool};

use crate::{Env, secrets};

const CONNECT_LIMIT: Duration = Duration::from_secs(10);
/// After this wait for a connection, a request gets 503.
const ACQUIRE_LIMIT: Duration = Duration::from_secs(3);
const REPLICA_LIMIT: Duration = Duration::from_secs(1);
const PING_AFTER: Duration = Duration::from_millis(500);
const MIN_POOL: u32 = 4;

pub fn url(env: &Env) -> Result<&str> {
    env.get("DATABASE_URL").context(
        "DATABASE_URL is not set, and no dev stack is running. Set it, or start `bitacora dev`",
    )
}

/// For other programs, whose command lines anyone can read. The password comes apart.
pub fn url_without_password(env: &Env) -> Result<(url::Url, Option<String>)> {
    let mut url: url::Url = url(env)?
        .parse()
        .context("DATABASE_URL is not a PostgreSQL URL")?;
    let mut password = url.password().map(|it| {
        percent_encoding::percent_decode_str(it)
            .decode_utf8_lossy()
            .into_owned()
    });
    let _ = url.set_password(None);
    password = password.or(url
        .query_pairs()
        .find(|(name, _)| name == "password")
        .map(|(_, value)| value.into()));
    let pairs = url.query().into_iter().flat_map(|query| query.split('&'));
    let rest = pairs
        .filter(|pair| !pair.starts_with("password="))
        .collect::<Vec<_>>()
        .join("&");
    url.set_query(Some(rest.as_str()).filter(|rest| !rest.is_empty()));
    Ok((url, password))
}

pub async fn connect(env: &Env) -> Result<PgPool> {
    let options = options(url(env)?).context("DATABASE_URL is not a PostgreSQL URL")?;
    // One connection first, because a pool would hide the cause behind its timeout.
    let place = format!(
        "cannot connect to PostgreSQL at {}:{}",
        options.get_host(),
        options.get_port()
    );
    let first = tokio::time::timeout(CONNECT_LIMIT, options.connect()).await;
    first
        .context(place.clone())?
        .context(place)?
        .close()
        .await?;
    pool(env, options, ACQUIRE_LIMIT)
}

/// It may be down at start, since queries fall back on the primary.
pub fn replica(env: &Env) -> Result<Option<PgPool>> {
    let options = env
        .get("DATABASE_READ_URL")
        .map(options)
        .transpose()
        .context("DATABASE_READ_URL is not a PostgreSQL URL")?;
    options
        .map(|options| pool(env, options, REPLICA_LIMIT))
        .transpose()
}

fn options(url: &str) -> sqlx::Result<PgConnectOptions> {
    Ok(url
        .parse::<PgConnectOptions>()?
        .application_name("bitacora")
        .disable_statement_logging())
}

fn pool(env: &Env, options: PgConnectOptions, patience: Duration) -> Result<PgPool> {
    let pool = PgPoolOptions::new()
        .max_connections(env.number("DATABASE_POOL_SIZE", 16)?.max(MIN_POOL))
        .acquire_timeout(patience)
        // The pool already tries each connection as it comes back, so only one that has sat idle needs another try.
        .test_before_acquire(false)
        .before_acquire(|connection, seen| {
            Box::pin(
                async move { Ok(seen.idle_for < PING_AFTER || connection.ping().await.is_ok()) },
            )
        });
    Ok(pool.connect_lazy_with(options))
}

/// For commands that must not change the schema.
pub async fn connect_migrated(env: &Env) -> Result<PgPool> {
    let pool = connect(env).await?;
    if !sqlx::query_scalar("select to_regclass('projections.checkpoint') is not null")
        .fetch_one(&pool)
        .await?
    {
        bail!("this database has no Bitácora log. Check DATABASE_URL, or run `bitacora migrate`");
    }
    Ok(pool)
}

/// Opens the keys of personal data with `MASTER_KEY`.
pub async fn vault(env: &Env, pool: &PgPool) -> Result<Vault> {
    match Vault::open_rotating(
        pool.clone(),
        secrets::get(env, "MASTER_KEY")?,
        env.get("PREVIOUS_MASTER_KEY"),
    )
    .await
    {
        Err(event_store::Error::WrongMasterKey) => {
            bail!(
                "MASTER_KEY is not the key that this database's personal data is sealed with. Set the original one"
            )
        }
        opened => Ok(opened?),
    }
}

/// For commands that can do without personal data.
pub async fn vault_if_set(env: &Env, pool: &PgPool) -> Result<Option<Vault>> {
    Ok(if env.get("MASTER_KEY").is_some() {
        Some(vault(env, pool).await?)
    } else {
        None
    })
}

/// The server's major version.
pub async fn version(pool: &PgPool) -> Result<u32> {
    let version =
        sqlx::query_scalar("select current_setting('server_version_num')::integer / 10000");
    Ok(i32::unsigned_abs(version.fetch_one(pool).await?))
}
