//! An entry as rows of a form's tables.

use std::collections::HashSet;

use domain::field::{
    AnswerColumn, AnswerTable, Answers, Attachment, ColumnType, LocalTime, Scalar,
};
use projections::field::EntryView;
use serde::Deserialize;
use serde_json::{Value, json};
use spreadsheets::write::Cell;

const OF_ENTRIES: [&str; 9] = [
    "entry_id",
    "index_version_id",
    "author",
    "filled_at_local",
    "filled_on",
    "status",
    "review",
    "revision",
    "possible_duplicate_of",
];
const OF_ROWS: [&str; 4] = ["entry_id", "row_id", "parent_row_id", "row_number"];

pub type Row = Vec<(ColumnType, Value)>;

/// Each column is headed by its `nombre_interno`, unless that is taken.
pub fn headings(table: &AnswerTable) -> Vec<String> {
    let own = if table.groups.is_empty() {
        &OF_ENTRIES[..]
    } else {
        &OF_ROWS
    };
    let answers = table
        .columns
        .iter()
        .map(|AnswerColumn { field, kind, .. }| match kind {
            ColumnType::Latitude => format!("{field}_latitude"),
            ColumnType::Longitude => format!("{field}_longitude"),
            _ => field.clone(),
        });
    let mut taken = HashSet::new();
    let free = |mut heading: String| {
        while !taken.insert(heading.clone()) {
            heading.push('_');
        }
        heading
    };
    own.iter()
        .map(|name| name.to_string())
        .chain(answers)
        .map(free)
        .collect()
}

pub fn file_name(entry: &EntryView, attachment: &Attachment) -> String {
    let kind = attachment
        .media_type
        .rsplit('/')
        .next()
        .filter(|kind| kind.len() <= 4)
        .unwrap_or("bin");
    format!(
        "attachments/{}/{}.{kind}",
        entry.id,
        attachment.blob.get(..16).unwrap_or_default()
    )
}

pub fn of(entry: &EntryView, author: &str, table: &AnswerTable) -> Vec<Row> {
    let text = |value: Value| (ColumnType::Text, value);
    let mut found: Vec<(String, usize, &Answers)> = vec![(entry.id.to_string(), 0, &entry.answers)];
    for group in &table.groups {
        let rows = found.iter().flat_map(|(id, _, answers)| {
            let rows = (1..).zip(
                answers
                    .get(group)
                    .and_then(Value::as_array)
                    .into_iter()
                    .flatten(),
            );
            rows.filter_map(move |(number, row)| {
                Some((format!("{id}/{number}"), number, row.as_object()?))
            })
        });
        found = rows.collect();
    }
    let row = |(id, number, answers): (String, usize, &Answers)| {
        let mut row = vec![text(json!(entry.id))];
        if let Some((parent, _)) = id.rsplit_once('/') {
            row.extend([
                text(json!(id)),
                text(json!(parent)),
                (ColumnType::Number, json!(number)),
            ]);
        } else {
            row.extend(
                [
                    json!(entry.index_version_id),
                    json!(author),
                    json!(entry.filled_at_local),
                ]
                .map(text),
            );
            row.extend([
                (ColumnType::Date, json!(entry.filled_on)),
                text(json!(entry.status)),
                text(json!(entry.review)),
            ]);
            row.extend([
                (ColumnType::Number, json!(entry.revision)),
                text(json!(entry.possible_duplicate_of)),
            ]);
        }
        row.extend(
            table
                .columns
                .iter()
                .map(|column| (column.kind, value(entry, column, answers))),
        );
        row
    };
    found.into_iter().map(row).collect()
}

fn value(entry: &EntryView, column: &AnswerColumn, answers: &Answers) -> Value {
    let answer = answers.get(&column.field).unwrap_or(&Value::Null);
    match column.kind {
        _ if answer.is_null() => Value::Null,
        ColumnType::Latitude => answer["latitude"].clone(),
        ColumnType::Longitude => answer["longitude"].clone(),
        ColumnType::Attachment if entry.is_erased => domain::Personal::ERASED.into(),
        ColumnType::Attachment => Attachment::deserialize(answer)
            .ok()
            .map(|it| file_name(entry, &it))
            .into(),
        ColumnType::Choices => {
            let choices = Scalar::of(answer).choices();
            choices
                .join(if choices.iter().any(|choice| choice.contains(' ')) {
                    "; "
                } else {
                    " "
                })
                .into()
        }
        ColumnType::Text | ColumnType::Point => Scalar::of(answer).text().into(),
        _ => answer.clone(),
    }
}

/// Calls `write` with a row's cells.
pub fn with_cells<T>(row: &Row, write: impl FnOnce(&[Cell]) -> T) -> T {
    let texts: Vec<_> = row
        .iter()
        .map(|(_, value)| Scalar::of(value).text())
        .collect();
    let cells = row
        .iter()
        .zip(&texts)
        .map(|((kind, value), text)| match (kind, value) {
            (_, Value::Null) => Cell::Empty,
            (_, Value::Bool(value)) => Cell::Bool(*value),
            (_, Value::Number(_)) => Cell::Number(text),
            (ColumnType::Date, _) => text.parse().map_or(Cell::Text(text), Cell::Date),
            (ColumnType::Timestamp, _) => text
                .parse()
                .map_or(Cell::Text(text), |time: LocalTime| Cell::Time(time.clock())),
            _ => Cell::Text(text),
        });
    write(&cells.collect::<Vec<_>>())
}

/// At the row's first point. A row with none has no geometry.
pub fn feature(headings: &[String], row: Row) -> Value {
    let first = |wanted| {
        row.iter()
            .find(|(kind, value)| *kind == wanted && value.is_number())
            .map(|(_, value)| value.clone())
    };
    let geometry = first(ColumnType::Longitude)
        .zip(first(ColumnType::Latitude))
        .map(|point| json!({"type": "Point", "coordinates": point}));
    let properties: Answers = headings
        .iter()
        .cloned()
        .zip(row.into_iter().map(|(_, value)| value))
        .collect();
    json!({"type": "Feature", "geometry": geometry, "properties": properties})
}
