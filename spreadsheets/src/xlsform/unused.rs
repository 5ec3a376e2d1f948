//! Names every cell and sheet of a workbook that has no effect.

use std::collections::BTreeMap;

use super::lines::Line;
use super::{FormWarning, Import};
use crate::read::Sheet;

const READ_SHEETS: [&str; 4] = ["survey", "choices", "external_choices", "settings"];

impl Import {
    /// One warning for each column, at its first such row.
    pub(super) fn warn_of_unused_cells(&mut self, sheet: &'static str, lines: &[Line]) {
        let mut rows_by_column = BTreeMap::<&str, Vec<usize>>::new();
        for line in lines {
            for cell in line.cells.iter().filter(|cell| !cell.is_used.get()) {
                rows_by_column
                    .entry(&cell.heading.as_written)
                    .or_default()
                    .push(line.row);
            }
        }
        for (column, rows) in rows_by_column {
            let message = match rows.len() {
                1 => format!("the column {column} has no effect here"),
                _ => format!(
                    "the column {column} has no effect in rows {}",
                    ranges(&rows)
                ),
            };
            let name = lines
                .iter()
                .find(|line| line.row == rows[0])
                .and_then(|line| line.peek("name"));
            self.warnings.push(FormWarning {
                sheet,
                row: rows[0],
                name: name.unwrap_or(sheet).into(),
                message,
            });
        }
    }

    pub(super) fn warn_of_other_sheets(&mut self, sheets: &[Sheet]) {
        // A file's only sheet is its survey.
        if sheets.len() == 1 {
            return;
        }
        for other in sheets.iter().filter(|sheet| !sheet.rows.is_empty()) {
            let name = other.name.trim().to_lowercase();
            let (sheet, message) = match name.as_str() {
                // A template has these sheets with nothing under their headings.
                "entities" | "osm" if other.rows.len() == 1 => continue,
                "entities" => (
                    "entities",
                    "entities are not created or updated, so answers are saved only in the entry",
                ),
                "osm" => ("osm", "OpenStreetMap tags are not offered"),
                name if READ_SHEETS.contains(&name) => continue,
                _ => (
                    "other",
                    "this sheet is no part of an XLSForm, and is not read",
                ),
            };
            self.warnings.push(FormWarning {
                sheet,
                row: 1,
                name: other.name.clone(),
                message: message.into(),
            });
        }
    }
}

/// Such as `2, 5–9`.
fn ranges(rows: &[usize]) -> String {
    let runs = rows.chunk_by(|a, b| a + 1 == *b);
    let words: Vec<_> = runs
        .map(|run| match run {
            [first, .., last] => format!("{first}–{last}"),
            _ => run[0].to_string(),
        })
        .collect();
    words.join(", ")
}
