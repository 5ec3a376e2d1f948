//! The analytics schema as it stood at a position, beside the live one.
//!
//! Its views are in the schema that was asked for, and their tables in `<schema>_tables`.

use event_store::Position;
use projections_core::Registry;
use projections_core::tables::{literal, quoted};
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
    check_name(schema)?;
    let mut db = pool.acquire().await?.detach();
    let tables = format!("{schema}_tables");
    check_is_free(&mut db, schema, &tables).await?;

    let mut definitions = registry.read_models().to_vec();
    definitions.retain(|definition| !definition.analytics.is_empty());
    let (mut fill, scratch) = Fill::in_scratch(&mut db, &definitions).await?;
    fill.advance(pool, &mut db, as_of, observer).await?;
    observer(Step::Waiting("making indexes"));
    for definition in &definitions {
        run_sql(&mut db, definition.create_indexes(&scratch)).await?;
    }

    let mut sql = format!(
        "alter schema {} rename to {}; create schema {views};
         comment on schema {views} is 'The analytics views as they stood at position {as_of}.';
         insert into projections.past_schemas values ({}, {as_of}) on conflict (name) do update set position = {as_of};",
        quoted(&scratch),
        quoted(&tables),
        literal(schema),
        views = quoted(schema),
    );
    for definition in &definitions {
        sql += &definition.create_analytics(schema, &tables);
    }
    let mut transaction = db.begin().await?;
    run_sql(&mut transaction, sql).await?;
    registry
        .make_views(&mut transaction, schema, &tables)
        .await?;
    transaction.commit().await?;
    Ok(fill.dead_letters.len())
}

fn check_name(schema: &str) -> Result<()> {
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
    Ok(())
}

async fn check_is_free(db: &mut PgConnection, schema: &str, tables: &str) -> Result<()> {
    let sql = "select nspname::text from pg_namespace where nspname in ($1, $2) order by 1";
    let taken: Option<String> = sqlx::query_scalar(sql)
        .bind(schema)
        .bind(tables)
        .fetch_optional(&mut *db)
        .await?;
    let Some(taken) = taken else {
        return Ok(());
    };
    let fix = if is_ours(db, schema).await? {
        "`bitacora projections drop` it"
    } else {
        "choose another"
    };
    refuse("into", format!("the schema {taken} exists; {fix}"))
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
