//! Each form's typed views, over the `entries` view beside them.
//!
//! They are made outside the projector, so that a long query on one can delay only that view's new columns.
//! When a tenant's names are hidden or shown, its views are renamed in place, so what depends on them survives.

mod sql;

use std::time::Duration;

use domain::field::AnswerTable;
use projections_core::tables::quoted;
use sqlx::types::Json;
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool};
use uuid::Uuid;

use sql::Location;
pub(super) use sql::{FormView, Naming};

use crate::{Progress, Result};

const PAUSE: Duration = Duration::from_millis(250);
/// After this many pauses it looks anyway, for a view that someone has dropped.
const PAUSES_BETWEEN_LOOKS: u32 = 120;

/// The first lock keeps a tenant's setting from changing until its views are made.
const LOCKS: &str = "lock table projections.hidden_names in share mode;
                     select pg_advisory_xact_lock(hashtext('bitacora form views'));
                     set local lock_timeout = '50ms'";

#[derive(sqlx::FromRow)]
struct Layouts {
    is_hidden: bool,
    layout: Json<Vec<AnswerTable>>,
    opaque_layout: Json<Vec<AnswerTable>>,
}

/// Makes the views that are missing, lack columns or have the wrong naming, for the forms in the schema `tables`.
/// One form's trouble does not stop the others.
pub async fn update(db: &mut PgConnection, schema: &str, tables: &str) -> Result<()> {
    let mut outcome = Ok(());
    for (tenant_id, form_id) in stale_forms(db, schema, tables).await? {
        let location = Location {
            schema,
            tables,
            tenant_id,
            form_id,
        };
        let mut transaction = db.begin().await?;
        match update_form(&mut transaction, &location).await {
            Ok(()) => transaction.commit().await?,
            Err(error) => {
                transaction.rollback().await?;
                outcome = Err(error);
            }
        }
    }
    Ok(outcome?)
}

/// As pairs of tenant and form.
async fn stale_forms(
    db: &mut PgConnection,
    schema: &str,
    tables: &str,
) -> sqlx::Result<Vec<(Uuid, Uuid)>> {
    let sql = format!(
        "select tenant_id, id from {}.forms left join projections.hidden_names h using (tenant_id)
         where exists (
             select from json_each_text(case when h.hidden_at is null then view_widths else opaque_view_widths end) wanted
             where wanted.value::integer > coalesce(
                 (select relnatts from pg_class where oid = to_regclass(format('%I.%I', $1::text, wanted.key))), 0)
         ) or exists (
             select from json_each(case when h.hidden_at is null then opaque_view_widths else view_widths end) unwanted
             where to_regclass(format('%I.%I', $1::text, unwanted.key)) is not null
         )",
        quoted(tables)
    );
    sqlx::query_as(AssertSqlSafe(sql))
        .bind(schema)
        .fetch_all(db)
        .await
}

async fn update_form(db: &mut PgConnection, at: &Location<'_>) -> sqlx::Result<()> {
    run(db, LOCKS.into()).await?;
    let sql = format!(
        "select tenant_id in (select tenant_id from projections.hidden_names) as is_hidden, layout, opaque_layout
         from {}.forms where tenant_id = $1 and id = $2",
        quoted(at.tables)
    );
    let form: Layouts = sqlx::query_as(AssertSqlSafe(sql))
        .bind(at.tenant_id)
        .bind(at.form_id)
        .fetch_one(&mut *db)
        .await?;

    let plain = FormView::all_of(&form.layout, Naming::Plain);
    let opaque = FormView::all_of(&form.opaque_layout, Naming::Opaque);
    for (plain, opaque) in plain.iter().zip(&opaque) {
        let view = if form.is_hidden { opaque } else { plain };
        let other = if form.is_hidden { plain } else { opaque };
        rename(db, at.schema, other.name, view).await?;
        run(db, view.create(at)).await?;
    }
    run(db, "select projections.grant_to_analysts()".into()).await
}

/// If there is a view called `old_name`, gives it and its columns the names of `view`.
async fn rename(
    db: &mut PgConnection,
    schema: &str,
    old_name: &str,
    view: &FormView<'_>,
) -> sqlx::Result<()> {
    let old = format!("{}.{}", quoted(schema), quoted(old_name));
    let new = format!("{}.{}", quoted(schema), quoted(view.name));
    let old_columns = columns_of(db, &old).await?;
    if old_columns.is_empty() {
        return Ok(());
    }
    if !columns_of(db, &new).await?.is_empty() {
        // A node of an older release has made it again. With no `cascade`, this fails if anything depends on it.
        return run(db, format!("drop view {old}")).await;
    }

    // In two rounds, since one column's new name may be another's old one.
    let mut first_round = format!("alter view {old} rename to {};", quoted(view.name));
    let mut second_round = String::new();
    for (n, (old_column, [column, ..])) in old_columns.iter().zip(view.columns()).enumerate() {
        let interim = quoted(&format!("#{n}"));
        first_round += &format!(
            "alter view {new} rename column {} to {interim};",
            quoted(old_column)
        );
        second_round += &format!(
            "alter view {new} rename column {interim} to {};",
            quoted(&column)
        );
    }
    run(db, first_round + &second_round).await
}

/// Empty if there is no such view.
async fn columns_of(db: &mut PgConnection, view: &str) -> sqlx::Result<Vec<String>> {
    let sql = "select attname::text from pg_attribute where attrelid = to_regclass($1) and attnum > 0 order by attnum";
    sqlx::query_scalar(sql).bind(view).fetch_all(db).await
}

async fn run(db: &mut PgConnection, sql: String) -> sqlx::Result<()> {
    sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await?;
    Ok(())
}

/// Keeps the live views current, until dropped.
pub async fn keep_current(pool: PgPool, progress: Progress) {
    let mut seen_cursor = None;
    let mut last_form_change = None;
    for pauses in (0..PAUSES_BETWEEN_LOOKS).cycle() {
        let cursor = Some(progress.cursor().get());
        if pauses == 0 {
            last_form_change = None;
        }
        if pauses == 0 || cursor != seen_cursor {
            match update_if_changed(&pool, last_form_change).await {
                Ok(position) => {
                    seen_cursor = cursor;
                    last_form_change = position;
                }
                Err(error) => {
                    tracing::warn!(%error, "a form's views could not be made yet");
                    tokio::time::sleep(PAUSE * 8).await;
                }
            }
        }
        tokio::time::sleep(PAUSE).await;
    }
}

/// Returns the position of the last change to any form. It does nothing if that is `known`.
async fn update_if_changed(pool: &PgPool, known: Option<i64>) -> Result<Option<i64>> {
    let mut db = pool.acquire().await?;
    let latest = sqlx::query_scalar("select max(position) from read_models.forms")
        .fetch_one(&mut *db)
        .await?;
    if latest != known {
        update(&mut db, "analytics", "read_models").await?;
    }
    Ok(latest)
}
