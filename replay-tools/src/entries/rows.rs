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
    let mut headings: Vec<_> = own.iter().map(ToString::to_string).collect();
    let mut taken: HashSet<_> = headings.iter().cloned().collect();
    for AnswerColumn { field, kind, .. } in &table.columns {
        let mut heading = match kind {
            ColumnType::Latitude => format!("{field}_latitude"),
            ColumnType::Longitude => format!("{field}_longitude"),
            _ => field.clone(),
        };
        while !taken.insert(heading.clone()) {
            heading.push('_');
        }
        headings.push(heading);
    }
    headings
}

pub fn file_name(entry: &EntryView, attachment: &Attachment) -> String {
    let subtype = attachment.media_type.rsplit('/').next();
    let extension = subtype
        .filter(|subtype| subtype.len() <= 4)
        .unwrap_or("bin");
    let stem = attachment.blob.get(..16).unwrap_or_default();
    format!("attachments/{}/{stem}.{extension}", entry.id)
}

/// The answers of an entry, or of one row of a group.
struct AnswerRow<'a> {
    id: String,
    /// Its place in its group, from 1.
    number: usize,
    answers: &'a Answers,
}

impl AnswerRow<'_> {
    fn rows_in(&self, group: &str) -> Vec<Self> {
        let Some(Value::Array(values)) = self.answers.get(group) else {
            return vec![];
        };
        let mut rows = Vec::new();
        for (number, value) in (1..).zip(values) {
            if let Value::Object(answers) = value {
                let id = format!("{}/{number}", self.id);
                rows.push(Self {
                    id,
                    number,
                    answers,
                });
            }
        }
        rows
    }
}

pub fn of(entry: &EntryView, author: &str, table: &AnswerTable) -> Vec<Row> {
    let mut found = vec![AnswerRow {
        id: entry.id.to_string(),
        number: 0,
        answers: &entry.answers,
    }];
    for group in &table.groups {
        found = found.iter().flat_map(|row| row.rows_in(group)).collect();
    }

    let mut rows = Vec::new();
    for source in found {
        let mut row = own_cells(entry, author, &source);
        for column in &table.columns {
            row.push((column.kind, value(entry, column, source.answers)));
        }
        rows.push(row);
    }
    rows
}

/// The cells under [`OF_ROWS`] or [`OF_ENTRIES`].
fn own_cells(entry: &EntryView, author: &str, row: &AnswerRow) -> Row {
    use ColumnType::{Date, Number, Text};
    if let Some((parent_id, _)) = row.id.rsplit_once('/') {
        return vec![
            (Text, json!(entry.id)),
            (Text, json!(row.id)),
            (Text, json!(parent_id)),
            (Number, json!(row.number)),
        ];
    }
    vec![
        (Text, json!(entry.id)),
        (Text, json!(entry.index_version_id)),
        (Text, json!(author)),
        (Text, json!(entry.filled_at_local)),
        (Date, json!(entry.filled_on)),
        (Text, json!(entry.status)),
        (Text, json!(entry.review)),
        (Number, json!(entry.revision)),
        (Text, json!(entry.possible_duplicate_of)),
    ]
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
            let has_spaces = choices.iter().any(|choice| choice.contains(' '));
            let separator = if has_spaces { "; " } else { " " };
            choices.join(separator).into()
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
    let mut cells = Vec::new();
    for ((kind, value), text) in row.iter().zip(&texts) {
        cells.push(cell(*kind, value, text));
    }
    write(&cells)
}

fn cell<'a>(kind: ColumnType, value: &Value, text: &'a str) -> Cell<'a> {
    match (kind, value) {
        (_, Value::Null) => Cell::Empty,
        (_, Value::Bool(value)) => Cell::Bool(*value),
        (_, Value::Number(_)) => Cell::Number(text),
        (ColumnType::Date, _) => text.parse().map_or(Cell::Text(text), Cell::Date),
        (ColumnType::Timestamp, _) => match text.parse::<LocalTime>() {
            Ok(time) => Cell::Time(time.clock()),
            Err(_) => Cell::Text(text),
        },
        _ => Cell::Text(text),
    }
}

/// At the row's first point. A row with none has no geometry.
pub fn feature(headings: &[String], row: Row) -> Value {
    let mut geometry = Value::Null;
    if let Some(longitude) = first_number(&row, ColumnType::Longitude)
        && let Some(latitude) = first_number(&row, ColumnType::Latitude)
    {
        geometry = json!({"type": "Point", "coordinates": [longitude, latitude]});
    }
    let mut properties = Answers::new();
    for (heading, (_, value)) in headings.iter().zip(row) {
        properties.insert(heading.clone(), value);
    }
    json!({"type": "Feature", "geometry": geometry, "properties": properties})
}

fn first_number(row: &Row, wanted: ColumnType) -> Option<&Value> {
    let (_, value) = row
        .iter()
        .find(|(kind, value)| *kind == wanted && value.is_number())?;
    Some(value)
}
