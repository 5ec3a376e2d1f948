//! Keeping a tenant's own words out of PostgreSQL's catalog, which every login can read.
//!
//! The setting is a row of `projections.hidden_names`. The registry's view makers follow it.

use std::time::{Duration, Instant};

use projections_core::Registry;
use sqlx::{PgConnection, PgPool};
use uuid::Uuid;

use crate::{Error, Result, refuse};

/// How long a change keeps trying while queries hold the views.
const PATIENCE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(200);
const LOCK_NOT_AVAILABLE: &str = "55P03";

/// Whether the catalog may hold a tenant's words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Names {
    Hidden,
    Shown,
}

/// The tenants whose names are hidden. A database that is not migrated yet has none.
pub async fn tenants(pool: &PgPool) -> sqlx::Result<Vec<Uuid>> {
    let has_table = "select to_regclass('projections.hidden_names') is not null";
    if !sqlx::query_scalar(has_table).fetch_one(pool).await? {
        return Ok(vec![]);
    }
    sqlx::query_scalar("select tenant_id from projections.hidden_names")
        .fetch_all(pool)
        .await
}

/// Changes the setting and renames the tenant's views, all or nothing.
///
/// Returns other people's views that are built on them. Those keep working, and keep the names that they were made with.
pub async fn set(
    registry: &Registry,
    pool: &PgPool,
    tenant_id: Uuid,
    names: Names,
) -> Result<Vec<String>> {
    let mut db = pool.acquire().await?;
    let deadline = Instant::now() + PATIENCE;
    loop {
        let mut transaction = event_store::begin(&mut db).await?;
        match change(registry, &mut transaction, tenant_id, names).await {
            Ok(dependents) => {
                transaction.commit().await?;
                return Ok(dependents);
            }
            Err(error) if is_lock_timeout(&error) => transaction.rollback().await?,
            Err(error) => return Err(error),
        }
        if Instant::now() > deadline {
            return refuse(
                "tenant",
                "a query is using the views, so nothing was changed; try again when it has ended",
            );
        }
        tokio::time::sleep(PAUSE).await;
    }
}

async fn change(
    registry: &Registry,
    db: &mut PgConnection,
    tenant_id: Uuid,
    names: Names,
) -> Result<Vec<String>> {
    let sql = match names {
        Names::Hidden => "insert into projections.hidden_names values ($1) on conflict do nothing",
        Names::Shown => "delete from projections.hidden_names where tenant_id = $1",
    };
    let changed = sqlx::query(sql).bind(tenant_id).execute(&mut *db).await?;
    if changed.rows_affected() > 0 {
        let past = past_schemas_of(db, tenant_id).await?;
        if names == Names::Hidden && !past.is_empty() {
            return refuse("tenant", past_schemas_refusal(db, &past).await?);
        }
        for schema in past {
            registry
                .make_views(db, &schema, &format!("{schema}_tables"))
                .await?;
        }
    }
    registry.make_views(db, "analytics", "read_models").await?;

    let views = views_of(db, "analytics", Some(tenant_id)).await?;
    Ok(dependents_of(db, &views).await?)
}

/// The schemas of `projections rebuild --into` that have views of this tenant.
async fn past_schemas_of(db: &mut PgConnection, tenant_id: Uuid) -> sqlx::Result<Vec<String>> {
    let sql = "select name::text from projections.past_schemas order by 1";
    let all: Vec<String> = sqlx::query_scalar(sql).fetch_all(&mut *db).await?;
    let mut schemas = Vec::new();
    for schema in all {
        if !views_of(db, &schema, Some(tenant_id)).await?.is_empty() {
            schemas.push(schema);
        }
    }
    Ok(schemas)
}

async fn past_schemas_refusal(db: &mut PgConnection, schemas: &[String]) -> sqlx::Result<String> {
    let mut message = format!(
        "nothing was changed, because these schemas hold the tenant's names too: {}. Remove each with \
         `bitacora projections drop`, and make it again after hiding the names",
        schemas.join(", ")
    );
    let mut views = Vec::new();
    for schema in schemas {
        views.extend(views_of(db, schema, None).await?);
    }
    let dependents = dependents_of(db, &views).await?;
    if !dependents.is_empty() {
        message += &format!(
            ". That also drops these views, which are built on them: {}",
            dependents.join(", ")
        );
    }
    Ok(message)
}

/// The ids of the views that we made in a schema: all of them, or those that are for one tenant.
async fn views_of(
    db: &mut PgConnection,
    schema: &str,
    tenant_id: Option<Uuid>,
) -> sqlx::Result<Vec<i64>> {
    let sql = "with ours as materialized (
                   select distinct c.oid from pg_class c
                   join pg_namespace n on n.oid = c.relnamespace and n.nspname = $1
                   join pg_rewrite w on w.ev_class = c.oid
                   join pg_depend d on d.classid = 'pg_rewrite'::regclass and d.objid = w.oid
                   where d.refobjid = 'projections.visible_tenants'::regclass
               )
               select oid::bigint from ours where $2::uuid is null or strpos(pg_get_viewdef(oid), $2::uuid::text) > 0";
    sqlx::query_scalar(sql)
        .bind(schema)
        .bind(tenant_id)
        .fetch_all(db)
        .await
}

/// The other views that read any of these, directly or not.
async fn dependents_of(db: &mut PgConnection, views: &[i64]) -> sqlx::Result<Vec<String>> {
    let sql = "with recursive readers (id) as (
                   select unnest($1::bigint[])::oid
                   union
                   select w.ev_class from readers r
                   join pg_depend d on d.refclassid = 'pg_class'::regclass and d.refobjid = r.id
                   join pg_rewrite w on d.classid = 'pg_rewrite'::regclass and w.oid = d.objid
               )
               select format('%I.%I', n.nspname, c.relname) from readers r
               join pg_class c on c.oid = r.id join pg_namespace n on n.oid = c.relnamespace
               where r.id::bigint <> all($1) order by 1";
    sqlx::query_scalar(sql).bind(views).fetch_all(db).await
}

fn is_lock_timeout(error: &Error) -> bool {
    let (Error::Store(cause) | Error::Projections(projections_core::Error::Store(cause))) = error
    else {
        return false;
    };
    let event_store::Error::Database(cause) = cause else {
        return false;
    };
    let code = cause.as_database_error().and_then(|cause| cause.code());
    code.as_deref() == Some(LOCK_NOT_AVAILABLE)
}
