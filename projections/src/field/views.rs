//! Each form's typed views, over the `entries` view beside them.
//!
//! They are made outside the projector, so that a long query on one can delay only that view's new columns.

use std::time::Duration;

use domain::field::{AnswerColumn, AnswerTable, ColumnType, VIEW_COLUMNS};
use sqlx::types::Json;
use sqlx::{AssertSqlSafe, Connection, PgConnection, PgPool};
use uuid::Uuid;

use crate::{Progress, Result};
use projections_core::tables::{analytics_view, literal, quoted};

const PAUSE: Duration = Duration::from_millis(250);
/// After this many pauses it looks anyway, for a view that someone has dropped.
const PAUSES_BETWEEN_LOOKS: u32 = 120;
const ENTRY_COLUMNS: [&str; 8] = [
    "index_version_id",
    "author_id",
    "filled_at_local",
    "filled_on",
    "status",
    "review",
    "revision",
    "possible_duplicate_of",
];

pub(super) struct FormView<'a> {
    pub name: &'a str,
    groups: &'a [String],
    answers: &'a [AnswerColumn],
}

pub(super) fn of(layout: &[AnswerTable]) -> impl Iterator<Item = FormView<'_>> {
    layout.iter().flat_map(|table| {
        let parts = table.columns.chunks(VIEW_COLUMNS).chain([&[][..]]);
        table
            .views
            .iter()
            .zip(parts)
            .map(|(name, answers)| FormView {
                name,
                groups: &table.groups,
                answers,
            })
    })
}

impl FormView<'_> {
    /// The answers of an entry, or of a row this many groups down.
    fn answers_at(depth: usize) -> String {
        if depth == 0 {
            "t.answers".into()
        } else {
            format!("r{depth}.answers")
        }
    }

    /// Each one's name, SQL and comment. Comments are visible to every login, so they hold no label.
    pub fn columns(&self) -> Vec<[String; 3]> {
        let depth = self.groups.len();
        let own = |name: &str, sql: String, comment: &str| [name.into(), sql, comment.into()];
        let row_id = |depth| {
            (1..=depth).fold("t.entry_id::text".to_owned(), |id, n| {
                format!("{id} || '/' || r{n}.number")
            })
        };
        let mut columns = vec![own(
            "tenant_id",
            "t.tenant_id".into(),
            "The tenant that the row belongs to.",
        )];
        columns.push(own("entry_id", "t.entry_id".into(), "The entry."));
        if depth == 0 {
            columns.extend(
                ENTRY_COLUMNS.map(|name| own(name, format!("t.{name}"), "As in the view entries.")),
            );
        } else {
            columns.push(own("row_id", row_id(depth), "The row."));
            columns.push(own(
                "parent_row_id",
                row_id(depth - 1),
                "The row of the group that holds it, or else the entry.",
            ));
            columns.push(own(
                "row_number",
                format!("r{depth}.number"),
                "Its place there, from 1.",
            ));
        }
        let answer = |AnswerColumn { name, field, kind }: &AnswerColumn| {
            let value = format!("({} -> {})", Self::answers_at(depth), literal(field));
            let when = |json_types: &str, sql: String| {
                format!("case when jsonb_typeof{value} in ({json_types}) then {sql} end")
            };
            let text_as =
                |sql_type: &str| when("'string'", format!("({value} #>> '{{}}')::{sql_type}"));
            let sql = match kind {
                ColumnType::Text => when(
                    "'string', 'number', 'boolean'",
                    format!("{value} #>> '{{}}'"),
                ),
                ColumnType::Number => when("'number'", format!("{value}::numeric")),
                ColumnType::Boolean => when("'boolean'", format!("{value}::boolean")),
                ColumnType::Date => text_as("date"),
                ColumnType::Time => text_as("time"),
                ColumnType::Timestamp => text_as("timestamp"),
                ColumnType::Choices => when(
                    "'array'",
                    format!("array(select jsonb_array_elements_text{value})"),
                ),
                ColumnType::Attachment => format!("{value} ->> 'blob'"),
                ColumnType::Point => format!("case when {value} ? 'latitude' then {value} end"),
                ColumnType::Latitude => format!("({value} -> 'latitude')::numeric"),
                ColumnType::Longitude => format!("({value} -> 'longitude')::numeric"),
            };
            own(
                name,
                sql,
                &format!("The field {field}. Null where it is unanswered, hidden or personal."),
            )
        };
        columns.extend(self.answers.iter().map(answer));
        columns
    }

    fn create(&self, schema: &str, tenant_id: Uuid, form_id: Uuid) -> String {
        let mut from = format!(
            "(select * from {schema}.entries where tenant_id = '{tenant_id}' and form_id = '{form_id}') t"
        );
        for (depth, group) in (1..).zip(self.groups) {
            let rows = format!("{} -> {}", Self::answers_at(depth - 1), literal(group));
            from += &format!(
                ", jsonb_array_elements({rows}) with ordinality r{depth} (answers, number)"
            );
        }
        let comment = match self.groups {
            [] => {
                "One row for each entry of a form, at its latest revision. The view forms says which."
            }
            _ => "One row for each row of a form's repeat group. The view forms says which form.",
        };
        analytics_view(
            &format!("{schema}.{}", quoted(self.name)),
            comment,
            &self.columns(),
            &from,
        )
    }
}

/// Makes the views that are missing or lack columns, for the forms in the schema `tables`.
/// One form's trouble does not stop the others.
pub async fn update(db: &mut PgConnection, schema: &str, tables: &str) -> Result<()> {
    let stale = format!(
        "select tenant_id, id, layout from {}.forms where exists (
             select from json_each_text(view_widths) wanted where wanted.value::integer > coalesce(
                 (select relnatts from pg_class where oid = to_regclass(format('%I.%I', $1::text, wanted.key))), 0))",
        quoted(tables)
    );
    let stale: Vec<(Uuid, Uuid, Json<Vec<AnswerTable>>)> = sqlx::query_as(AssertSqlSafe(stale))
        .bind(schema)
        .fetch_all(&mut *db)
        .await?;
    let mut outcome = Ok(());
    for (tenant_id, form_id, layout) in stale {
        let views: String = of(&layout)
            .map(|view| view.create(&quoted(schema), tenant_id, form_id))
            .collect();
        let sql = format!(
            "select pg_advisory_xact_lock(hashtext('bitacora form views')); set local lock_timeout = '50ms';
             {views} select projections.grant_to_analysts()"
        );
        let mut transaction = db.begin().await?;
        match sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(&mut *transaction)
            .await
        {
            Ok(_) => transaction.commit().await?,
            Err(error) => outcome = transaction.rollback().await.and(Err(error)),
        }
    }
    Ok(outcome?)
}

/// Keeps the live views current, until dropped.
pub async fn keep_current(pool: PgPool, progress: Progress) {
    let mut seen = None;
    let mut made = None;
    for pauses in (0..PAUSES_BETWEEN_LOOKS).cycle() {
        let cursor = Some(progress.cursor().get());
        let look = async {
            let mut db = pool.acquire().await?;
            let latest: Option<i64> =
                sqlx::query_scalar("select max(position) from read_models.forms")
                    .fetch_one(&mut *db)
                    .await?;
            if pauses == 0 || latest != made {
                update(&mut db, "analytics", "read_models").await?;
            }
            Ok::<_, crate::Error>(latest)
        };
        if pauses == 0 || cursor != seen {
            match look.await {
                Ok(latest) => (seen, made) = (cursor, latest),
                Err(error) => {
                    tracing::warn!(%error, "a form's views could not be made yet");
                    tokio::time::sleep(PAUSE * 8).await;
                }
            }
        }
        tokio::time::sleep(PAUSE).await;
    }
}
