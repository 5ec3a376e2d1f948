//! Blue/green rebuilds. A generation of tables goes through four states:
//!
//! 1. `filling`: this process folds the log into it.
//! 2. `shadow`: it has caught up with the checkpoint, and projectors now write to it too.
//! 3. `live`: the stable views point at it.
//! 4. `retired`: about to be dropped.
//!
//! Since a shadow is always as current as the live tables, the swap can wait for as long as readers
//! need, and holds up nobody. A rebuild that is interrupted leaves the live tables as they were.

use std::time::Duration;

use event_store::{Backoff, Position};
use projections_core::tables::{literal, quoted};
use projections_core::{Checkpoint, Definition, Registry, dead_letters, repair};
use sqlx::{Executor, PgConnection, PgPool};
use uuid::Uuid;

use crate::fill::{Fill, Placement, run_sql};
use crate::{Error, Observer, Result, Step, refuse};

/// The longest that a swap's attempt makes queries wait.
const LOCK_TIMEOUT: &str = "set local lock_timeout = '50ms'";
const LOCK_NOT_AVAILABLE: &str = "55P03";

/// Rebuilds projections in one pass over the log. Returns the position at which projectors took
/// over.
pub async fn run(
    registry: &Registry,
    pool: &PgPool,
    definitions: &[Definition],
    observer: Observer<'_>,
) -> Result<Position> {
    let mut db = lock(pool, definitions).await?;
    rebuild(registry, pool, &mut db, definitions, observer).await
}

/// Each of their tables that the schema has, with the number of its rows.
async fn count_rows(
    db: &mut PgConnection,
    schema: &str,
    definitions: &[Definition],
) -> Result<Vec<(&'static str, i64)>> {
    let mut counts = Vec::new();
    for table in definitions.iter().flat_map(|definition| definition.tables) {
        let name = format!("{}.{}", quoted(schema), quoted(table.name));
        let exists = sqlx::query_scalar("select to_regclass($1) is not null").bind(&name);
        if exists.fetch_one(&mut *db).await? {
            let count =
                sqlx::query_scalar(sqlx::AssertSqlSafe(format!("select count(*) from {name}")));
            counts.push((table.name, count.fetch_one(&mut *db).await?));
        }
    }
    Ok(counts)
}

/// A parked event stops its stream in every read model, so a fault in one could empty another that is right.
async fn require_no_loss(
    db: &mut PgConnection,
    placement: &Placement,
    least_rows: &[(&str, i64)],
    letter: &dead_letters::DeadLetter,
) -> Result<()> {
    for (definition, schema) in placement {
        for (table, rows) in count_rows(db, schema, &[*definition]).await? {
            if let Some((_, live)) = least_rows
                .iter()
                .find(|(name, live)| *name == table && *live > rows)
            {
                let message = format!(
                    "some events cannot be applied, so {table} would go from {live} rows to {rows}. \
                     Nothing was changed. One is {} at position {}: {}",
                    letter.type_name, letter.position, letter.error
                );
                return refuse("projections", message);
            }
        }
    }
    Ok(())
}

/// Removes the tables and views of a read model that this program no longer has.
pub async fn retire(registry: &Registry, pool: &PgPool, name: &str) -> Result<()> {
    if registry
        .read_models()
        .iter()
        .any(|known| known.name == name)
    {
        return refuse(
            "name",
            format!("this program still has the read model {name}"),
        );
    }
    let mut db = pool.acquire().await?;
    let demote = "update projections.generations set state = 'shadow' where projection = $1";
    let demoted = sqlx::query(demote).bind(name).execute(&mut *db).await?;
    if demoted.rows_affected() == 0 {
        return refuse("name", format!("the database has no read model {name:?}"));
    }
    drop_leftovers(&mut db, &[name]).await
}

/// Which projections [`bring_up_to_date`] rebuilds.
#[derive(Clone, Copy, PartialEq)]
pub enum Stale {
    /// With a table that does not exist, so that queries would fail.
    Missing,
    /// With live tables of an older version, or none.
    Outdated,
}

/// Rebuilds what this release has added or changed. If another process is doing so, waits for it.
pub async fn bring_up_to_date(
    registry: &Registry,
    pool: &PgPool,
    which: Stale,
    observer: Observer<'_>,
) -> Result<()> {
    let mut backoff = Backoff::default();
    loop {
        let wanted = stale(registry, pool, which).await?;
        if wanted.is_empty() {
            return Ok(());
        }
        let mut db = match lock(pool, &wanted).await {
            Ok(db) => db,
            Err(Error::AlreadyRebuilding(_)) => {
                backoff.pause().await;
                continue;
            }
            Err(error) => return Err(error),
        };
        // Another process may have rebuilt some of them before the lock was taken.
        let still_stale = stale(registry, pool, which).await?;
        if still_stale.len() == wanted.len() {
            rebuild(registry, pool, &mut db, &wanted, observer).await?;
        } else {
            backoff.pause().await;
        }
    }
}

async fn stale(registry: &Registry, pool: &PgPool, which: Stale) -> Result<Vec<Definition>> {
    let live = sqlx::query_as(
        "select projection, version, obj_description(to_regnamespace(schema_name), 'pg_namespace')
         from projections.generations where state = 'live'",
    );
    let live: Vec<(String, i32, Option<String>)> = live.fetch_all(pool).await?;
    let tables =
        sqlx::query_scalar("select viewname::text from pg_views where schemaname = 'read_models'");
    let tables: Vec<String> = tables.fetch_all(pool).await?;

    let serves = |definition: &Definition,
                  (name, version, shape): &(String, i32, Option<String>)| {
        let has_tables = definition
            .tables
            .iter()
            .all(|table| tables.iter().any(|name| name == table.name));
        let will_do = which == Stale::Missing && has_tables;
        name == definition.name && (will_do || !definition.outdates(*version, shape.as_deref()))
    };
    let mut stale = registry.read_models().to_vec();
    stale.retain(|definition| !live.iter().any(|live| serves(definition, live)));
    Ok(stale)
}

/// The connection on which the whole rebuild runs. Its locks end with it, however the process ends.
async fn lock(pool: &PgPool, definitions: &[Definition]) -> Result<PgConnection> {
    let mut db = pool.acquire().await?.detach();
    // Where the server can, it notices a lost client in the middle of a long statement.
    let _ = db
        .execute("set client_connection_check_interval = '1s'")
        .await;
    for definition in definitions {
        let try_lock = sqlx::query_scalar(
            "select pg_try_advisory_lock(hashtext('bitacora rebuild'), hashtext($1))",
        );
        let is_locked: bool = try_lock.bind(definition.name).fetch_one(&mut db).await?;
        if !is_locked {
            return Err(Error::AlreadyRebuilding(definition.name));
        }
    }
    Ok(db)
}

async fn rebuild(
    registry: &Registry,
    pool: &PgPool,
    db: &mut PgConnection,
    definitions: &[Definition],
    observer: Observer<'_>,
) -> Result<Position> {
    let least_rows = count_rows(db, "read_models", definitions).await?;
    let names: Vec<_> = definitions
        .iter()
        .map(|definition| definition.name)
        .collect();
    drop_leftovers(db, &names).await?;
    let placement = register(db, definitions).await?;

    let mut fill = Fill::create(db, &placement).await?;
    fill.catch_up(pool, db, observer).await?;
    observer(Step::Waiting("making indexes"));
    for (definition, schema) in &placement {
        run_sql(db, definition.create_indexes(schema)).await?;
        let shape = literal(&definition.shape());
        run_sql(
            db,
            format!("comment on schema {} is {shape}", quoted(schema)),
        )
        .await?;
    }
    fill.catch_up(pool, db, observer).await?;
    if let Some(letter) = fill.dead_letters.first()
        && let Err(error) = require_no_loss(db, &placement, &least_rows, letter).await
    {
        drop_leftovers(db, &names).await?;
        return Err(error);
    }
    join(db, &mut fill, &placement).await?;

    let replaces = "select exists (select from projections.generations \
                    where state = 'live' and projection = any($1))";
    let replaces_live: bool = sqlx::query_scalar(replaces)
        .bind(&names)
        .fetch_one(&mut *db)
        .await?;
    if replaces_live {
        outwait_snapshots(db, observer).await?;
    }
    for (definition, schema) in &placement {
        swap(db, definition, schema, observer).await?;
    }
    drop_leftovers(db, &names).await?;
    // A view that is in use now is left to the projectors.
    if let Err(error) = registry.make_views(db, "analytics", "read_models").await {
        tracing::debug!(%error, "a tenant's views could not be made yet");
    }
    retry_parked(registry, db).await?;
    Ok(fill.position)
}

/// Names a new schema for each projection, and records it as `filling`.
async fn register(
    db: &mut PgConnection,
    definitions: &[Definition],
) -> Result<Vec<(Definition, String)>> {
    let suffix = &Uuid::new_v4().simple().to_string()[..8];
    let mut placement = Vec::new();
    for definition in definitions {
        let schema = format!("read_{}_{suffix}", definition.name);
        sqlx::query("insert into projections.generations values ($1, $2, $3, 'filling')")
            .bind(&schema)
            .bind(definition.name)
            .bind(definition.version)
            .execute(&mut *db)
            .await?;
        placement.push((*definition, schema));
    }
    Ok(placement)
}

/// What the old code could not apply, the new code may. What it cannot stays parked.
async fn retry_parked(registry: &Registry, db: &mut PgConnection) -> Result<()> {
    for letter in dead_letters::list(&mut *db).await? {
        if let Err(error) = repair::retry(registry, db, &letter).await
            && !error.is_the_events_fault()
        {
            return Err(error.into());
        }
    }
    Ok(())
}

/// Hands the new tables to the projectors, exactly at their checkpoint.
async fn join(db: &mut PgConnection, fill: &mut Fill, placement: &Placement) -> Result<()> {
    let mut transaction = event_store::begin(db).await?;
    let checkpoint = Checkpoint::lock_to_change(&mut *transaction).await?;
    fill.finish(&mut transaction, checkpoint.cursor.position)
        .await?;
    dead_letters::park(&mut transaction, &fill.dead_letters).await?;
    let schemas: Vec<_> = placement
        .iter()
        .map(|(_, schema)| schema.as_str())
        .collect();
    sqlx::query("update projections.generations set state = 'shadow' where schema_name = any($1)")
        .bind(schemas)
        .execute(&mut *transaction)
        .await?;
    Ok(transaction.commit().await?)
}

/// A transaction whose snapshot is older than the new tables' rows would find them empty.
async fn outwait_snapshots(db: &mut PgConnection, observer: Observer<'_>) -> Result<()> {
    let mut older: Option<Vec<String>> = None;
    loop {
        let (transactions, pids): (Vec<String>, Vec<i32>) = sqlx::query_as(
            "select coalesce(array_agg(l.virtualxid), '{}'), coalesce(array_agg(a.pid), '{}')
             from pg_stat_activity a join pg_locks l on l.pid = a.pid and l.virtualxid = l.virtualtransaction
             where a.datname = current_database() and a.backend_xmin is not null and a.usesysid is not null
               and a.pid <> pg_backend_pid() and ($1::text[] is null or l.virtualxid = any($1))",
        )
        .bind(&older)
        .fetch_one(&mut *db)
        .await?;
        if transactions.is_empty() {
            return Ok(());
        }
        let has_waited = older.is_some();
        older = Some(transactions);
        if has_waited {
            let message =
                format!("waiting for older transactions to end, in PostgreSQL processes {pids:?}");
            observer(Step::Waiting(&message));
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

/// Points the stable views at `schema`. It tries again until no query is in the way.
async fn swap(
    db: &mut PgConnection,
    definition: &Definition,
    schema: &str,
    observer: Observer<'_>,
) -> Result<()> {
    let mut backoff = Backoff::default();
    loop {
        let mut transaction = event_store::begin(db).await?;
        let repoint = format!(
            "{LOCK_TIMEOUT}; create schema if not exists analytics; \
             create schema if not exists read_models; {}",
            definition.repoint_views(schema)
        );
        let repointed = run_sql(&mut transaction, repoint).await;
        if !got_locks(repointed)? {
            transaction.rollback().await?;
            let message = format!("waiting for queries on {} to end", definition.name);
            observer(Step::Waiting(&message));
            backoff.pause().await;
            continue;
        }
        for promotion in [
            "update projections.generations set state = 'shadow' \
             where projection = $1 and state = 'live'",
            "update projections.generations set state = 'live' \
             where projection = $1 and schema_name = $2",
        ] {
            sqlx::query(promotion)
                .bind(definition.name)
                .bind(schema)
                .execute(&mut *transaction)
                .await?;
        }
        return Ok(transaction.commit().await?);
    }
}

/// Drops every generation but the live one. One that is still locked, by a backup say, is left for
/// the next time.
async fn drop_leftovers(db: &mut PgConnection, names: &[&str]) -> Result<()> {
    let mut transaction = event_store::begin(db).await?;
    Checkpoint::lock_to_change(&mut *transaction).await?;
    let retire = "update projections.generations set state = 'retired' where projection = any($1) and state <> 'live'
                  returning schema_name";
    let schemas: Vec<String> = sqlx::query_scalar(retire)
        .bind(names)
        .fetch_all(&mut *transaction)
        .await?;
    transaction.commit().await?;
    for schema in schemas {
        let mut transaction = event_store::begin(db).await?;
        let drop = format!(
            "set local lock_timeout = '2s'; drop schema if exists {} cascade",
            quoted(&schema)
        );
        let dropped = run_sql(&mut transaction, drop).await;
        if got_locks(dropped)? {
            let forget = sqlx::query("delete from projections.generations where schema_name = $1");
            forget.bind(&schema).execute(&mut *transaction).await?;
            transaction.commit().await?;
        }
    }
    Ok(())
}

/// Turns a lock timeout into `false`.
fn got_locks(outcome: sqlx::Result<()>) -> sqlx::Result<bool> {
    match outcome {
        Err(sqlx::Error::Database(error))
            if error.code().as_deref() == Some(LOCK_NOT_AVAILABLE) =>
        {
            Ok(false)
        }
        Err(error) => Err(error),
        Ok(()) => Ok(true),
    }
}
