//! PostgreSQL logins that read one tenant's rows of the analytics views.
//!
//! Grants go to each login and not to a group, because roles belong to the whole server: a group would
//! let one database's analysts into another's.

use std::num::NonZero;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use event_store::vault::random;
use projections_core::tables::{literal, quoted};
use ring::{digest, hmac, pbkdf2};
use serde::Serialize;
use sqlx::{PgConnection, PgPool};
use uuid::Uuid;

use crate::fill::run_sql;
use crate::{Result, refuse};

const CONNECTIONS: u32 = 10;
const SCRAM_ROUNDS: NonZero<u32> = NonZero::new(4096).expect("not zero");

#[derive(Debug, Serialize, sqlx::FromRow)]
pub struct Analyst {
    pub login: String,
    pub tenant_id: Uuid,
    pub max_seconds: i32,
    #[serde(skip)]
    verifier: String,
}

pub async fn list(pool: &PgPool) -> sqlx::Result<Vec<Analyst>> {
    let sql = "select login::text, tenant_id, max_seconds, verifier from projections.analysts
               where revoked_at is null order by login";
    sqlx::query_as(sql).fetch_all(pool).await
}

/// Makes a login, or gives this tenant's existing one a new password. Returns the password.
pub async fn grant(
    pool: &PgPool,
    tenant_id: Uuid,
    login: &str,
    max_seconds: i32,
) -> Result<String> {
    let is_plain = login
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if !is_plain || !(1..=63).contains(&login.len()) {
        return refuse(
            "login",
            "the login must be 1 to 63 letters (a-z), digits and underscores",
        );
    }
    let mut transaction = pool.begin().await?;
    let sql = "select coalesce((select tenant_id <> $2 from projections.analysts where login = $1),
                               exists (select from pg_roles where rolname = $1))";
    let is_anothers: bool = sqlx::query_scalar(sql)
        .bind(login)
        .bind(tenant_id)
        .fetch_one(&mut *transaction)
        .await?;
    if is_anothers {
        return refuse(
            "login",
            format!("the login {login} is someone else's; choose another with --login"),
        );
    }
    let password = hex::encode(random::<16>()?);
    let analyst = Analyst {
        login: login.into(),
        tenant_id,
        max_seconds,
        verifier: scram_verifier(&password)?,
    };
    let keep = "insert into projections.analysts values ($1, $2, $3, $4)
                on conflict (login) do update set verifier = $3, max_seconds = $4, revoked_at = null";
    let keep = sqlx::query(keep)
        .bind(login)
        .bind(tenant_id)
        .bind(&analyst.verifier)
        .bind(max_seconds);
    keep.execute(&mut *transaction).await?;
    make_role(&mut transaction, &analyst).await?;
    transaction.commit().await?;
    Ok(password)
}

/// After a restore: makes the logins that this server lacks. One that it has keeps its password.
pub async fn restore(pool: &PgPool) -> Result<()> {
    let mut db = pool.acquire().await?;
    for analyst in list(pool).await? {
        if !has_role(&mut db, &analyst.login).await? {
            make_role(&mut db, &analyst).await?;
        }
    }
    Ok(run_sql(&mut db, "select projections.grant_to_analysts()".into()).await?)
}

async fn has_role(db: &mut PgConnection, login: &str) -> sqlx::Result<bool> {
    sqlx::query_scalar("select exists (select from pg_roles where rolname = $1)")
        .bind(login)
        .fetch_one(db)
        .await
}

async fn make_role(db: &mut PgConnection, analyst: &Analyst) -> Result<()> {
    let Analyst {
        login,
        max_seconds,
        verifier,
        ..
    } = analyst;
    let role = quoted(login);
    if !has_role(db, login).await? {
        // Being a member lets a server that is no superuser end this login's sessions.
        run_sql(
            db,
            format!("create role {role}; grant {role} to current_user"),
        )
        .await?;
    }
    // The settings are defaults that the analyst can change. `end_overlong` does not rely on them.
    let sql = format!(
        "alter role {role} login connection limit {CONNECTIONS} password {};
         alter role {role} set search_path = analytics;
         alter role {role} set default_transaction_read_only = on;
         alter role {role} set statement_timeout = '{max_seconds}s';
         select projections.grant_to_analysts()",
        literal(verifier)
    );
    Ok(run_sql(db, sql).await?)
}

/// Ends a login and its sessions. The role stays, with no rights, so that views that it owns survive.
pub async fn revoke(pool: &PgPool, login: &str) -> Result<()> {
    let sql = "update projections.analysts set revoked_at = now() where login = $1";
    let revoked = sqlx::query(sql).bind(login).execute(pool).await?;
    if revoked.rows_affected() == 0 {
        return refuse(
            "login",
            format!("there is no analyst {login:?}; `bitacora analysts list` shows them"),
        );
    }
    let mut db = pool.acquire().await?;
    if has_role(&mut db, login).await? {
        run_sql(
            &mut db,
            format!("alter role {} nologin password null", quoted(login)),
        )
        .await?;
    }
    end_overlong(pool).await?;
    Ok(())
}

/// Ends analysts' sessions that are revoked, have been in a transaction too long, or hold an advisory
/// lock, with which they could keep a rebuild or a migration from starting. Returns how many.
pub async fn end_overlong(pool: &PgPool) -> sqlx::Result<usize> {
    let ended = sqlx::query(
        "select pg_terminate_backend(s.pid) from pg_stat_activity s join projections.analysts a on a.login = s.usename
         where s.datname = current_database()
           and (a.revoked_at is not null or s.xact_start < now() - make_interval(secs => a.max_seconds)
                or s.pid in (select pid from pg_locks where locktype = 'advisory'))",
    );
    Ok(ended.fetch_all(pool).await?.len())
}

/// What PostgreSQL stores for a password (RFC 5803). Made here, so that no server log ever holds the password.
fn scram_verifier(password: &str) -> Result<String> {
    let salt = random::<16>()?;
    let mut salted = [0; 32];
    pbkdf2::derive(
        pbkdf2::PBKDF2_HMAC_SHA256,
        SCRAM_ROUNDS,
        &salt,
        password.as_bytes(),
        &mut salted,
    );
    let key = |name: &str| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &salted), name.as_bytes());
    let stored = digest::digest(&digest::SHA256, key("Client Key").as_ref());
    let server = key("Server Key");
    let [salt, stored, server] =
        [&salt[..], stored.as_ref(), server.as_ref()].map(|it| BASE64_STANDARD.encode(it));
    Ok(format!(
        "SCRAM-SHA-256${SCRAM_ROUNDS}:{salt}${stored}:{server}"
    ))
}
