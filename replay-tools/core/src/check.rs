//! Comparing the live read models with what the log says that they should be.

use event_store::Position;
use futures_util::TryStreamExt;
use projections_core::tables::quoted;
use projections_core::{Checkpoint, Definition};
use serde::Serialize;
use serde_json::Value;
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool};
use uuid::Uuid;

use crate::fill::{Fill, drop_schema};
use crate::{Observer, Result, Step};

/// A row that is wrong. `live` is null where it is missing, and `expected` where it should not
/// exist.
#[derive(Debug, Serialize, sqlx::FromRow)]
pub struct Difference {
    pub table: String,
    pub tenant_id: Uuid,
    pub id: Uuid,
    pub live: Option<Value>,
    pub expected: Option<Value>,
}

/// Replays into scratch tables, and reports each row that differs. Returns the position compared
/// at.
pub async fn run(
    pool: &PgPool,
    definitions: &[Definition],
    observer: Observer<'_>,
    report: &mut dyn FnMut(Difference) -> Result<()>,
) -> Result<Position> {
    let mut db = pool.acquire().await?.detach();
    let (mut fill, scratch) = Fill::in_scratch(&mut db, definitions).await?;
    fill.catch_up(pool, &mut db, observer).await?;
    observer(Step::Waiting("comparing"));
    // In one snapshot, the live rows are exactly those of the checkpoint.
    let mut snapshot = db
        .begin_with("begin isolation level repeatable read")
        .await?;
    let position = Checkpoint::read(&mut *snapshot).await?.cursor.position;
    fill.finish(&mut snapshot, position).await?;
    for table in definitions.iter().flat_map(|definition| definition.tables) {
        compare(&mut snapshot, &scratch, table.name, report).await?;
    }
    snapshot.rollback().await?;
    drop_schema(&mut db, &scratch).await?;
    Ok(position)
}

async fn compare(
    db: &mut PgConnection,
    scratch: &str,
    table: &str,
    report: &mut dyn FnMut(Difference) -> Result<()>,
) -> Result<()> {
    let sql = format!(
        "select $1 as table, tenant_id, id, to_json(l) as live, to_json(s) as expected
         from read_models.{table} l full join {}.{table} s using (tenant_id, id)
         where l::text is distinct from s::text order by tenant_id, id",
        quoted(scratch)
    );
    let mut rows = sqlx::query_as(AssertSqlSafe(sql)).bind(table).fetch(db);
    while let Some(difference) = rows.try_next().await? {
        report(difference)?;
    }
    Ok(())
}
