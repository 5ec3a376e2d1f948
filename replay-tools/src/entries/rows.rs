//! An entry as rows of a form's tables.

use std::collections::HashMap;

use domain::field::{
    Answers, Attachment, ColumnType, Geometry, LocalTime, Position, Scalar, Slot, Version,
};
use projections::field::EntryView;
use serde::Deserialize;
use serde_json::{Value, json};
use spreadsheets::write::Cell;

use super::columns::{Column, Part, Table};

pub struct Row {
    pub cells: Vec<(ColumnType, Value)>,
    /// Its first line or area, or else its first point.
    pub geometry: Option<Geometry>,
}

/// An entry, with what its rows need besides.
pub struct Exported<'a> {
    pub entry: &'a EntryView,
    pub version: &'a Version,
    pub author: &'a str,
    /// By path. It is empty where codes are wanted.
    pub labels: HashMap<String, Vec<String>>,
}

/// The answers of an entry, or of one row of a group.
struct AnswerRow<'a> {
    id: String,
    /// Such as `tallos[1].`, to go before a field's name.
    path: String,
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
                let path = format!("{}{group}[{}].", self.path, number - 1);
                rows.push(Self {
                    id: format!("{}/{number}", self.id),
                    path,
                    number,
                    answers,
                });
            }
        }
        rows
    }
}

impl Exported<'_> {
    fn root(&self) -> AnswerRow<'_> {
        AnswerRow {
            id: self.entry.id.to_string(),
            path: String::new(),
            number: 0,
            answers: &self.entry.answers,
        }
    }

    pub fn rows(&self, table: &Table) -> Vec<Row> {
        let mut found = vec![self.root()];
        for group in &table.groups {
            found = found.iter().flat_map(|row| row.rows_in(group)).collect();
        }

        let mut rows = Vec::new();
        for source in found {
            let mut cells = self.own_cells(&source);
            cells.extend(
                table
                    .columns
                    .iter()
                    .map(|column| self.cell(column, &source)),
            );
            if table.has_review_details {
                cells.extend(self.review_details().map(|text| (ColumnType::Text, text)));
            }
            rows.push(Row {
                cells,
                geometry: self.geometry(table, &source),
            });
        }
        rows
    }

    /// Every attachment, with its name in a ZIP file.
    pub fn attachments(&self) -> Vec<(String, Attachment)> {
        let mut found = Vec::new();
        let mut rows = vec![self.root()];
        while let Some(row) = rows.pop() {
            for (name, answer) in row.answers {
                rows.extend(row.rows_in(name));
                if let Ok(attachment) = Attachment::deserialize(answer) {
                    found.push((self.file_name(&row, name, &attachment), attachment));
                }
            }
        }
        for (n, set_aside) in (1..).zip(&self.entry.set_aside) {
            if let Ok(attachment) = Attachment::deserialize(&set_aside.value) {
                let name = format!(
                    "attachments/{}/set aside/{n} {}.{}",
                    self.entry.id,
                    safe(&set_aside.path),
                    extension(&attachment.media_type)
                );
                found.push((name, attachment));
            }
        }
        found
    }

    /// The entry's id, and then the question with the numbers of its rows, such as `foto-2.jpg`.
    fn file_name(&self, row: &AnswerRow, question: &str, attachment: &Attachment) -> String {
        let mut stem = safe(question);
        // Two names may differ only in what was replaced or in letter case, which some systems ignore.
        let slots = &self.version.plan().slots;
        let is_alike = |slot: &&Slot| safe(&slot.field.name).to_lowercase() == stem.to_lowercase();
        let earlier = slots
            .iter()
            .take_while(|slot| slot.field.name != question)
            .filter(is_alike)
            .count();
        if earlier > 0 {
            stem += &format!(" ({})", earlier + 1);
        }
        for number in row.id.split('/').skip(1) {
            stem += &format!("-{number}");
        }
        format!(
            "attachments/{}/{stem}.{}",
            self.entry.id,
            extension(&attachment.media_type)
        )
    }

    fn own_cells(&self, row: &AnswerRow) -> Vec<(ColumnType, Value)> {
        use ColumnType::{Date, Number, Text};
        let entry = self.entry;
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
            (Text, json!(self.author)),
            (Text, json!(entry.filled_at_local)),
            (Date, json!(entry.filled_on)),
            (Text, json!(entry.status)),
            (Text, json!(entry.review)),
            (Number, json!(entry.revision)),
            (Text, json!(entry.possible_duplicate_of)),
        ]
    }

    fn review_details(&self) -> [Value; 3] {
        let entry = self.entry;
        let set_aside = if entry.set_aside.is_empty() {
            Value::Null
        } else {
            json!(entry.set_aside).to_string().into()
        };
        [
            Scalar::of(&json!(entry.flags)).into_answer(),
            set_aside,
            entry.awaited_attachments.len().into(),
        ]
    }

    fn answer<'r>(&self, column: &Column, row: &AnswerRow<'r>) -> Option<(&Slot, &'r Value)> {
        if !column.source.versions.include(self.version.id) {
            return None;
        }
        self.version
            .plan()
            .slot(&column.source.field)
            .zip(row.answers.get(&column.source.field))
    }

    fn cell(&self, column: &Column, row: &AnswerRow) -> (ColumnType, Value) {
        use ColumnType::{Number, Text};
        let Some((slot, answer)) = self.answer(column, row) else {
            return (Text, Value::Null);
        };
        let is_erased = self.entry.is_erased && answer == domain::Personal::ERASED;
        match &column.part {
            Part::Whole => self.whole(column.source.kind, slot, answer, row),
            _ if is_erased => (Text, Value::Null),
            Part::Choice(key) => (
                Number,
                u8::from(Scalar::of(answer).choices().contains(key)).into(),
            ),
            Part::UtcOffset => {
                let time = answer
                    .as_str()
                    .and_then(|text| text.parse::<LocalTime>().ok());
                let seconds = time
                    .and_then(|time| time.offset())
                    .map(|offset| offset.local_minus_utc());
                (
                    Number,
                    seconds.map_or(Value::Null, |seconds| {
                        Scalar::Number(f64::from(seconds) / 3600.0).into_answer()
                    }),
                )
            }
            Part::Member(key) => (Number, answer[key].clone()),
            Part::Wkt => (
                Text,
                line_or_area(slot, answer)
                    .map(|geometry| geometry.wkt())
                    .into(),
            ),
        }
    }

    fn whole(
        &self,
        kind: ColumnType,
        slot: &Slot,
        answer: &Value,
        row: &AnswerRow,
    ) -> (ColumnType, Value) {
        let name = &slot.field.name;
        if let Some(labels) = self.labels.get(&format!("{}{name}", row.path)) {
            return (ColumnType::Text, labels.join("; ").into());
        }
        let value = match kind {
            ColumnType::Latitude => answer["latitude"].clone(),
            ColumnType::Longitude => answer["longitude"].clone(),
            ColumnType::Attachment if self.entry.is_erased => domain::Personal::ERASED.into(),
            ColumnType::Attachment => Attachment::deserialize(answer)
                .ok()
                .map(|it| self.file_name(row, name, &it))
                .into(),
            ColumnType::Choices => {
                let choices = Scalar::of(answer).choices();
                let has_spaces = choices.iter().any(|choice| choice.contains(' '));
                choices.join(if has_spaces { "; " } else { " " }).into()
            }
            // In SQL, a calculation that is not always a number is text. A cell can have the type of its own value.
            ColumnType::Text if slot.field.class == domain::field::Class::Calc => {
                return (type_of_result(slot, answer), answer.clone());
            }
            ColumnType::Text | ColumnType::Point => Scalar::of(answer).text().into(),
            _ => answer.clone(),
        };
        (kind, value)
    }

    fn geometry(&self, table: &Table, row: &AnswerRow) -> Option<Geometry> {
        let answers = || {
            table
                .columns
                .iter()
                .filter_map(|column| self.answer(column, row))
        };
        let point = |(_, answer): (_, &Value)| {
            let position = Position {
                latitude: answer["latitude"].as_f64()?,
                longitude: answer["longitude"].as_f64()?,
            };
            Some(Geometry::Point(position))
        };
        answers()
            .find_map(|(slot, answer)| line_or_area(slot, answer))
            .or_else(|| answers().find_map(point))
    }
}

fn line_or_area(slot: &Slot, answer: &Value) -> Option<Geometry> {
    Geometry::parse(answer.as_str()?, slot.field.is_area()?)
}

fn type_of_result(slot: &Slot, result: &Value) -> ColumnType {
    match result.as_str() {
        Some(text) if slot.gives_date && text.contains('T') => ColumnType::Timestamp,
        Some(_) if slot.gives_date => ColumnType::Date,
        _ => ColumnType::Text,
    }
}

/// Part of a file's name that every system takes.
fn safe(name: &str) -> String {
    name.chars()
        .map(|c| if c.is_alphanumeric() { c } else { '_' })
        .take(60)
        .collect()
}

fn extension(media_type: &str) -> &str {
    // Where a type has several endings, or phones use one that is not registered.
    const USUAL: [(&str, &str); 16] = [
        ("image/jpeg", "jpg"),
        ("image/heif", "heic"),
        ("image/tiff", "tif"),
        ("audio/x-m4a", "m4a"),
        ("audio/m4a", "m4a"),
        ("audio/mp4", "m4a"),
        ("audio/mpeg", "mp3"),
        ("audio/x-wav", "wav"),
        ("audio/ogg", "ogg"),
        ("audio/webm", "webm"),
        ("video/quicktime", "mov"),
        ("video/3gpp", "3gp"),
        ("text/plain", "txt"),
        ("application/msword", "doc"),
        ("application/vnd.ms-excel", "xls"),
        ("application/octet-stream", "bin"),
    ];
    if let Some((_, usual)) = USUAL.iter().find(|(known, _)| *known == media_type) {
        return usual;
    }
    let subtype = media_type.rsplit('/').next().unwrap_or_default();
    let registered = mime_guess::get_mime_extensions_str(media_type).unwrap_or_default();
    let is_short = subtype.len() <= 4 && subtype.chars().all(char::is_alphanumeric);
    match registered.first() {
        Some(first) if !registered.contains(&subtype) => first,
        None if !is_short => "bin",
        _ => subtype,
    }
}

/// Calls `write` with a row's cells.
pub fn with_cells<T>(row: &Row, write: impl FnOnce(&[Cell]) -> T) -> T {
    let texts: Vec<_> = row.cells.iter().map(|(_, value)| text(value)).collect();
    let mut cells = Vec::new();
    for ((kind, value), text) in row.cells.iter().zip(&texts) {
        cells.push(cell(*kind, value, text));
    }
    write(&cells)
}

/// An expression's text of a number drops its last digits, and an export does not.
fn text(value: &Value) -> String {
    value
        .as_f64()
        .map_or_else(|| Scalar::of(value).text(), |number| number.to_string())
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

pub fn feature(headings: &[String], row: Row) -> Value {
    let mut properties = Answers::new();
    for (heading, (_, value)) in headings.iter().zip(row.cells) {
        properties.insert(heading.clone(), value);
    }
    json!({"type": "Feature", "geometry": row.geometry.map(|geometry| geometry.geojson()), "properties": properties})
}
