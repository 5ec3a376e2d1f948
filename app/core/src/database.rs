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

/// The setting `DATABASE_URL`.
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
    let mut password = url.password().map(|encoded| {
        percent_encoding::percent_decode_str(encoded)
            .decode_utf8_lossy()
            .into_owned()
    });
    let _ = url.set_password(None);
    if password.is_none()
        && let Some((_, value)) = url.query_pairs().find(|(name, _)| name == "password")
    {
        password = Some(value.into());
    }

    let pairs = url.query().unwrap_or_default().split('&');
    let kept: Vec<_> = pairs
        .filter(|pair| !pair.starts_with("password="))
        .collect();
    let query = kept.join("&");
    url.set_query(if query.is_empty() { None } else { Some(&query) });
    Ok((url, password))
}

/// A pool of connections to the primary, which must be reachable now.
pub async fn connect(env: &Env) -> Result<PgPool> {
    let options = options(url(env)?).context("DATABASE_URL is not a PostgreSQL URL")?;
    // One connection first, because a pool would hide the cause behind its timeout.
    let place = format!(
        "cannot connect to PostgreSQL at {}:{}",
        options.get_host(),
        options.get_port()
    );
    let first = tokio::time::timeout(CONNECT_LIMIT, options.connect()).await;
    let first = first.context(place.clone())?.context(place)?;
    first.close().await?;
    pool(env, options, ACQUIRE_LIMIT)
}

/// It may be down at start, since queries fall back on the primary.
pub fn replica(env: &Env) -> Result<Option<PgPool>> {
    let Some(url) = env.get("DATABASE_READ_URL") else {
        return Ok(None);
    };
    let options = options(url).context("DATABASE_READ_URL is not a PostgreSQL URL")?;
    Ok(Some(pool(env, options, REPLICA_LIMIT)?))
}

fn options(url: &str) -> sqlx::Result<PgConnectOptions> {
    Ok(url
        .parse::<PgConnectOptions>()?
        .application_name("bitacora")
        .disable_statement_logging())
}

fn pool(env: &Env, options: PgConnectOptions, patience: Duration) -> Result<PgPool> {
    let size = env.number("DATABASE_POOL_SIZE", 16)?.max(MIN_POOL);
    let pool = PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(patience)
        // The pool already tries each connection as it comes back, so only one that has sat idle
        // needs another try.
        .test_before_acquire(false)
        .before_acquire(|connection, seen| {
            Box::pin(async move {
                let is_alive = seen.idle_for < PING_AFTER || connection.ping().await.is_ok();
                Ok(is_alive)
            })
        });
    Ok(pool.connect_lazy_with(options))
}

/// For commands that must not change the schema.
pub async fn connect_migrated(env: &Env) -> Result<PgPool> {
    let pool = connect(env).await?;
    let sql = "select to_regclass('projections.checkpoint') is not null";
    let is_migrated: bool = sqlx::query_scalar(sql).fetch_one(&pool).await?;
    if !is_migrated {
        bail!("this database has no Bitácora log. Check DATABASE_URL, or run `bitacora migrate`");
    }
    Ok(pool)
}

/// Opens the keys of personal data with `MASTER_KEY`.
pub async fn vault(env: &Env, pool: &PgPool) -> Result<Vault> {
    let master_key = secrets::get(env, "MASTER_KEY")?;
    let previous = env.get("PREVIOUS_MASTER_KEY");
    match Vault::open_rotating(pool.clone(), master_key, previous).await {
        Err(event_store::Error::WrongMasterKey) => {
            bail!(
                "MASTER_KEY is not the key that this database's personal data is sealed with. \
                 Set the original one"
            )
        }
        opened => Ok(opened?),
    }
}

/// For commands that can do without personal data.
pub async fn vault_if_set(env: &Env, pool: &PgPool) -> Result<Option<Vault>> {
    if env.get("MASTER_KEY").is_none() {
        return Ok(None);
    }
    let vault = vault(env, pool).await?;
    Ok(Some(vault))
}

/// The server's major version.
pub async fn version(pool: &PgPool) -> Result<u32> {
    let sql = "select current_setting('server_version_num')::integer / 10000";
    let version: i32 = sqlx::query_scalar(sql).fetch_one(pool).await?;
    Ok(version.unsigned_abs())
}
