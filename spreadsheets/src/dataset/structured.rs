//! A list from GeoJSON or XML, as ODK reads them for `select_one_from_file`.

use domain::field::Grid;
use quick_xml::events::Event;
use serde_json::Value;

use super::{MAX_GRID_CELLS, Reading};
use crate::Result;
use crate::read::{self, MAX_FILE_BYTES, refuse};

const MAX_COLUMNS: usize = 500;

/// `None` if the file is neither.
pub(super) fn read(bytes: &[u8]) -> Option<Result<Reading>> {
    let is_padding =
        |byte: &&u8| byte.is_ascii_whitespace() || [0, 0xef, 0xbb, 0xbf, 0xfe, 0xff].contains(byte);
    let first = *bytes.iter().find(|byte| !is_padding(byte))?;
    if !b"{<".contains(&first) || bytes.len() > MAX_FILE_BYTES {
        return None;
    }
    let text = read::plain_text(bytes).ok()?;
    let text = text.trim_start_matches('\u{feff}').trim();
    // A heading may start with either character.
    let table = match (first, text.chars().last()?) {
        (b'{', last) if last == '}' || text.contains("\"FeatureCollection\"") => features(text),
        (b'<', last) if last == '>' || text.contains("<item") => items(text),
        _ => return None,
    };
    Some(table.and_then(Table::finish))
}

#[derive(Default)]
struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
    warnings: Vec<String>,
}

impl Table {
    /// Into the last row. Returns whether that cell was free.
    fn put(&mut self, column: &str, text: &str) -> Result<bool> {
        let index = self
            .columns
            .iter()
            .position(|known| known == column)
            .unwrap_or(self.columns.len());
        if index == self.columns.len() {
            self.columns.push(column.into());
        }
        if self.columns.len() > MAX_COLUMNS || self.columns.len() * self.rows.len() > MAX_GRID_CELLS
        {
            return refuse(format!(
                "a dataset may have at most {MAX_COLUMNS} columns and {MAX_GRID_CELLS} cells"
            ));
        }
        let Some(row) = self.rows.last_mut() else {
            return Ok(false);
        };
        row.resize(row.len().max(index + 1), String::new());
        let is_free = row[index].is_empty();
        if is_free {
            row[index] = text.trim().replace('\0', "");
        }
        Ok(is_free)
    }

    fn finish(mut self) -> Result<Reading> {
        if self.rows.is_empty() || self.columns.is_empty() {
            return refuse("the file has no items");
        }
        for row in &mut self.rows {
            row.resize(self.columns.len(), String::new());
        }
        self.warnings.truncate(100);
        Ok(Reading {
            grid: Grid::new(self.columns, self.rows),
            warnings: self.warnings,
        })
    }
}

/// The columns are `id`, each property, and `geometry` as ODK writes one.
fn features(text: &str) -> Result<Table> {
    let collection: Value = text
        .parse()
        .or_else(|error| refuse(format!("this is not valid GeoJSON: {error}")))?;
    let Some(features) = collection["features"].as_array() else {
        return refuse("this is not a GeoJSON FeatureCollection: it has no list of features");
    };

    let mut table = Table::default();
    for (number, feature) in (1..).zip(features) {
        table.rows.push(vec![]);
        let id = cell(&feature["id"]);
        table.put("id", &id)?;
        for (name, value) in feature["properties"].as_object().into_iter().flatten() {
            let text = cell(value);
            let is_kept = name != "geometry" && table.put(name, &text)?;
            if !is_kept && text != id {
                table.warnings.push(format!("feature {number}: its property {name} is left out, since the feature has its own"));
            }
        }
        let points = points(&feature["geometry"], number, &mut table.warnings);
        table.put("geometry", &points)?;
    }
    Ok(table)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn points(geometry: &Value, number: usize, warnings: &mut Vec<String>) -> String {
    let coordinates = &geometry["coordinates"];
    let positions = match geometry["type"].as_str() {
        Some("Point") => std::slice::from_ref(coordinates),
        Some("LineString") => coordinates.as_array().map_or(&[][..], Vec::as_slice),
        Some("Polygon") => {
            if !coordinates[1].is_null() {
                warnings.push(format!("feature {number}: its holes are left out"));
            }
            coordinates[0].as_array().map_or(&[][..], Vec::as_slice)
        }
        Some(other) => {
            warnings.push(format!("feature {number}: its {other} is left out, since ODK takes a Point, a LineString or a Polygon"));
            &[]
        }
        None => &[],
    };
    let point = |position: &Value| format!("{} {} 0 0", position[1], position[0]);
    positions.iter().map(point).collect::<Vec<_>>().join("; ")
}

/// Each child of the root is a row, and each of its children a cell.
fn items(text: &str) -> Result<Table> {
    let invalid = |error: &dyn std::fmt::Display| {
        crate::Error::Refused(format!("this is not valid XML: {error}"))
    };
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;

    let mut table = Table::default();
    let mut depth = 0;
    loop {
        match reader.read_event().map_err(|error| invalid(&error))? {
            Event::Start(element) if depth == 2 => {
                let name = element.local_name().as_ref().to_owned();
                let content = reader
                    .read_text(element.name())
                    .map_err(|error| invalid(&error))?;
                let content = content.trim();
                let text = match content
                    .strip_prefix("<![CDATA[")
                    .and_then(|rest| rest.strip_suffix("]]>"))
                {
                    Some(literal) => literal.into(),
                    None if content.contains('<') => {
                        return refuse(format!(
                            "item {}: {name} holds other elements, and a list's cells hold only text",
                            table.rows.len()
                        ));
                    }
                    None => {
                        quick_xml::escape::unescape(content).map_err(|error| invalid(&error))?
                    }
                };
                if !table.put(&name, &text)? {
                    table.warnings.push(format!(
                        "item {}: it has {name} twice, and the first is kept",
                        table.rows.len()
                    ));
                }
            }
            Event::Start(_) => {
                depth += 1;
                if depth == 2 {
                    table.rows.push(vec![]);
                }
            }
            Event::End(_) => depth -= 1,
            Event::Eof if depth == 0 => return Ok(table),
            Event::Eof => return refuse("this is not valid XML: it ends early"),
            _ => {}
        }
    }
}
