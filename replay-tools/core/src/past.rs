//! The analytics schema as it stood at a position, beside the live one.
//!
//! Its views are in the schema that was asked for, and their tables in `<schema>_tables`.

use event_store::Position;
use projections_core::tables::{literal, quoted};
use projections_core::{Definition, Registry};
use sqlx::{Connection, PgConnection, PgPool};

use crate::fill::{Fill, drop_schema, run_sql};
use crate::{Observer, Result, Step, refuse};

const MAX_NAME: usize = 50;

/// The schema appears whole or not at all. Returns the number of streams that a dead letter cut short.
pub async fn build(
    registry: &Registry,
    pool: &PgPool,
    schema: &str,
    as_of: Position,
    observer: Observer<'_>,
) -> Result<usize> {
    let is_plain = schema
        .bytes()
        .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_');
    let starts_well =
        schema.starts_with(|c: char| c.is_ascii_lowercase()) && !schema.starts_with("pg_");
    if !is_plain || !starts_well || schema.len() > MAX_NAME || schema.starts_with("bitacora_") {
        let rule = format!(
            "up to {MAX_NAME} of a-z, 0-9 and _, starting with a letter and not with pg_ or bitacora_"
        );
        return refuse("into", format!("the schema's name must be {rule}"));
    }
    let mut db = pool.acquire().await?.detach();
    let tables = format!("{schema}_tables");
    let taken = sqlx::query_scalar(
        "select nspname::text from pg_namespace where nspname in ($1, $2) order by 1",
    );
    if let Some::<String>(taken) = taken
        .bind(schema)
        .bind(&tables)
        .fetch_optional(&mut db)
        .await?
    {
        let fix = if is_ours(&mut db, schema).await? {
            "`bitacora projections drop` it"
        } else {
            "choose another"
        };
        return refuse("into", format!("the schema {taken} exists; {fix}"));
    }
    let definitions: Vec<Definition> = registry
        .read_models()
        .iter()
        .copied()
        .filter(|definition| !definition.analytics.is_empty())
        .collect();
    let (mut fill, scratch) = Fill::in_scratch(&mut db, &definitions).await?;
    fill.advance(pool, &mut db, as_of, observer).await?;
    observer(Step::Waiting("making indexes"));
    run_sql(
        &mut db,
        definitions
            .iter()
            .map(|definition| definition.create_indexes(&scratch))
            .collect(),
    )
    .await?;

    let mut sql = format!(
        "alter schema {} rename to {}; create schema {views};
         comment on schema {views} is 'The analytics views as they stood at position {as_of}.';
         insert into projections.past_schemas values ({}, {as_of}) on conflict (name) do update set position = {as_of};",
        quoted(&scratch),
        quoted(&tables),
        literal(schema),
        views = quoted(schema),
    );
    sql.extend(
        definitions
            .iter()
            .map(|definition| definition.create_analytics(schema, &tables)),
    );
    let mut transaction = db.begin().await?;
    run_sql(&mut transaction, sql).await?;
    registry
        .make_views(&mut transaction, schema, &tables)
        .await?;
    transaction.commit().await?;
    Ok(fill.dead_letters.len())
}

async fn is_ours(db: &mut PgConnection, schema: &str) -> sqlx::Result<bool> {
    let sql = "select exists (select from projections.past_schemas where name = $1)";
    sqlx::query_scalar(sql).bind(schema).fetch_one(db).await
}

pub async fn remove(pool: &PgPool, schema: &str) -> Result<()> {
    let mut db = pool.acquire().await?;
    if !is_ours(&mut db, schema).await? {
        return refuse(
            "schema",
            format!("{schema:?} is not a schema that `projections rebuild --into` made"),
        );
    }
    let mut transaction = db.begin().await?;
    drop_schema(&mut transaction, schema).await?;
    drop_schema(&mut transaction, &format!("{schema}_tables")).await?;
    sqlx::query("delete from projections.past_schemas where name = $1")
        .bind(schema)
        .execute(&mut *transaction)
        .await?;
    Ok(transaction.commit().await?)
}
