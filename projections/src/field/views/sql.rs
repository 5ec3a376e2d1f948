//! The SQL of one form view.

use domain::VersionId;
use domain::field::{AnswerColumn, AnswerTable, ColumnType, VIEW_COLUMNS, Versions};
use projections_core::tables::{analytics_view, literal, quoted};
use uuid::Uuid;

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

/// Whether a view may hold its form's own words.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::field) enum Naming {
    Plain,
    /// Its definition is in the catalog too, so it looks up the names of fields and groups when it is queried.
    Opaque,
}

/// A form, and where its views and their tables are.
pub(super) struct Location<'a> {
    pub schema: &'a str,
    pub tables: &'a str,
    pub tenant_id: Uuid,
    pub form_id: Uuid,
}

pub(in crate::field) struct FormView<'a> {
    pub name: &'a str,
    pub groups: &'a [String],
    pub answers: &'a [AnswerColumn],
    naming: Naming,
    /// Its table's place in the layout.
    table: usize,
    /// How many of that table's columns are in earlier views.
    skipped: usize,
}

/// A column's name, SQL and comment.
type Column = [String; 3];

fn column(name: &str, sql: impl Into<String>, comment: &str) -> Column {
    [name.into(), sql.into(), comment.into()]
}

impl<'a> FormView<'a> {
    pub fn all_of(layout: &'a [AnswerTable], naming: Naming) -> Vec<Self> {
        let mut views = Vec::new();
        for (index, table) in layout.iter().enumerate() {
            let mut parts = table.columns.chunks(VIEW_COLUMNS);
            for (part, name) in table.views.iter().enumerate() {
                views.push(Self {
                    name,
                    groups: &table.groups,
                    answers: parts.next().unwrap_or_default(),
                    naming,
                    table: index,
                    skipped: part * VIEW_COLUMNS,
                });
            }
        }
        views
    }

    /// Comments are visible to every login, so they hold no label.
    pub fn columns(&self) -> Vec<Column> {
        let depth = self.groups.len();
        let mut columns = vec![
            column(
                "tenant_id",
                "t.tenant_id",
                "The tenant that the row belongs to.",
            ),
            column("entry_id", "t.entry_id", "The entry."),
        ];
        if depth == 0 {
            for name in ENTRY_COLUMNS {
                columns.push(column(name, format!("t.{name}"), "As in the view entries."));
            }
        } else {
            let of_parent = "The row of the group that holds it, or else the entry.";
            columns.extend([
                column("row_id", row_id(depth), "The row."),
                column("parent_row_id", row_id(depth - 1), of_parent),
                column(
                    "row_number",
                    format!("r{depth}.number"),
                    "Its place there, from 1.",
                ),
            ]);
        }
        for (n, answer) in self.answers.iter().enumerate() {
            columns.push(self.answer_column(n, answer));
        }
        columns
    }

    fn answer_column(&self, n: usize, answer: &AnswerColumn) -> Column {
        let key = match self.naming {
            Naming::Plain => literal(&answer.field),
            Naming::Opaque => format!("k.fields[{}]", self.skipped + n + 1),
        };
        let meaning = match self.naming {
            Naming::Plain => format!("The field {}", answer.field),
            Naming::Opaque => "The view form_columns says which field this is".to_owned(),
        };
        let value = format!("({} -> {key})", answers_at(self.groups.len()));
        let comment = format!("{meaning}. Null where it is unanswered, hidden or personal.");
        column(
            &answer.name,
            in_versions(&answer.versions, typed(&value, answer.kind)),
            &comment,
        )
    }

    pub(super) fn create(&self, at: &Location) -> String {
        let schema = quoted(at.schema);
        let mut from = format!(
            "(select * from {schema}.entries where tenant_id = '{}' and form_id = '{}') t",
            at.tenant_id, at.form_id
        );
        if self.naming == Naming::Opaque {
            from += &format!(", ({}) k", self.select_keys(at));
        }
        for (depth, group) in (1..).zip(self.groups) {
            let key = match self.naming {
                Naming::Plain => literal(group),
                Naming::Opaque => format!("k.groups[{depth}]"),
            };
            let rows = format!("{} -> {key}", answers_at(depth - 1));
            // In another version, the same name may be that of a question.
            let rows = format!("case when jsonb_typeof({rows} -> 0) = 'object' then {rows} end");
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
        let view = format!("{schema}.{}", quoted(self.name));
        analytics_view(&view, comment, &self.columns(), &from)
    }

    /// One row, with the names of its table's fields and groups. It is worked out once for each query.
    fn select_keys(&self, at: &Location) -> String {
        format!(
            "with keys as materialized (
                 select array(select c ->> 'field' from json_array_elements(layout -> {table} -> 'columns') c) as fields,
                        array(select json_array_elements_text(layout -> {table} -> 'groups')) as groups
                 from {tables}.forms where tenant_id = '{tenant_id}' and id = '{form_id}'
             ) select * from keys",
            table = self.table,
            tables = quoted(at.tables),
            tenant_id = at.tenant_id,
            form_id = at.form_id,
        )
    }
}

/// The answers of an entry, or of a row this many groups down.
fn answers_at(depth: usize) -> String {
    if depth == 0 {
        "t.answers".into()
    } else {
        format!("r{depth}.answers")
    }
}

fn row_id(depth: usize) -> String {
    let mut id = "t.entry_id::text".to_owned();
    for n in 1..=depth {
        id += &format!(" || '/' || r{n}.number");
    }
    id
}

/// Null in a version where the field has another class.
fn in_versions(versions: &Versions, mut sql: String) -> String {
    let list = |ids: &[VersionId]| {
        ids.iter()
            .map(|id| format!("'{id}'"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    if !versions.except.is_empty() {
        sql = format!(
            "case when t.index_version_id not in ({}) then {sql} end",
            list(&versions.except)
        );
    }
    if let Some(until) = &versions.until {
        sql = format!(
            "case when t.index_version_id in ({}) then {sql} end",
            list(until)
        );
    }
    sql
}

/// A JSON value as its column's type, or null if it is of another.
fn typed(value: &str, kind: ColumnType) -> String {
    let when = |json_types: &str, sql: String| {
        format!("case when jsonb_typeof{value} in ({json_types}) then {sql} end")
    };
    let text_as = |sql_type: &str| when("'string'", format!("({value} #>> '{{}}')::{sql_type}"));
    match kind {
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
    }
}
