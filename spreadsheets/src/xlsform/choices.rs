//! From the `choices` and `external_choices` sheets to the draft's lists.

use std::collections::BTreeSet;

use domain::field::Grid;

use super::lines::{Entry, Line};
use super::survey::MEDIA;
use super::types::{self, Type};
use super::{FormWarning, Import, at};
use crate::Result;
use crate::read::refuse;

impl Import {
    /// A list has `name`, `label`, a `label::<language>` for each other language, and whatever
    /// other columns it fills.
    pub(super) fn read_choices(
        &mut self,
        sheet: &'static str,
        lines: &[Line],
        allows_duplicates: bool,
    ) -> Result<()> {
        let warns_of_duplicates = !allows_duplicates && sheet == "choices";
        let mut seen = BTreeSet::new();
        for line in lines {
            let Some(list) = line.get("list_name") else {
                continue;
            };
            let Some(name) = line.get("name") else {
                return refuse(at(sheet, line.row, "the choice has no name"));
            };

            let is_duplicate = !seen.insert((list, name));
            if is_duplicate && warns_of_duplicates {
                let message = format!(
                    "the choice {name} is a duplicate, and entries cannot tell it from the first"
                );
                self.warnings.push(FormWarning {
                    sheet,
                    row: line.row,
                    name: list.into(),
                    message,
                });
            }
            self.add_choice(list, name, line);
        }

        // A later choice may have added columns.
        for grid in self.form.lists.values_mut() {
            for row in &mut grid.rows {
                row.resize(grid.columns.len(), String::new());
            }
        }
        Ok(())
    }

    /// `or_other` adds its choice to the list itself, so every question with that list has it, as in ODK.
    pub(super) fn add_other_choices(&mut self, survey: &[Line]) {
        for line in survey {
            if let Some(Type::Select(select)) = line.peek("type").and_then(types::read)
                && select.or_other
                && let Some(list) = self.form.lists.get_mut(select.list)
                && (0..list.rows.len()).all(|row| list.cell(row, "name") != "other")
            {
                let cell = |column: &String| match column.split(':').next() {
                    Some("name") => "other".into(),
                    Some("label") => "Other".into(),
                    _ => String::new(),
                };
                list.rows.push(list.columns.iter().map(cell).collect());
            }
        }
    }

    fn add_choice(&mut self, list: &str, name: &str, line: &Line) {
        let empty_list = || Grid::new(vec!["name".into(), "label".into()], vec![]);
        let grid = self
            .form
            .lists
            .entry(list.into())
            .or_insert_with(empty_list);
        let label = line.text("label", self.language.as_deref()).unwrap_or(name);
        let mut row = vec![name.to_owned(), label.to_owned()];

        for cell @ Entry { heading, text, .. } in &line.cells {
            let column = match (heading.key.as_str(), &heading.language) {
                ("", _) => continue,
                (kind, language) if MEDIA.contains(&kind) => {
                    self.media.insert(text.clone());
                    match language {
                        Some(other) if *language != self.language => format!("{kind}::{other}"),
                        _ => kind.into(),
                    }
                }
                ("label", Some(language)) if heading.language != self.language => {
                    format!("label::{language}")
                }
                ("label", _) => continue,
                ("list_name" | "name", None) if text == list || text == name => {
                    cell.take();
                    continue;
                }
                _ => heading.as_written.clone(),
            };
            cell.take();
            let index = find_or_add_column(grid, column);
            if row.len() <= index {
                row.resize(index + 1, String::new());
            }
            row[index].clone_from(text);
        }
        grid.rows.push(row);
    }
}

fn find_or_add_column(grid: &mut Grid, column: String) -> usize {
    if let Some(index) = grid.columns.iter().position(|known| *known == column) {
        return index;
    }
    grid.columns.push(column);
    grid.columns.len() - 1
}
