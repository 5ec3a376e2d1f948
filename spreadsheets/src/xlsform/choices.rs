//! From the `choices` and `external_choices` sheets to the draft's lists.

use std::collections::BTreeSet;

use domain::field::Grid;

use super::lines::Line;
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

    fn add_choice(&mut self, list: &str, name: &str, line: &Line) {
        let empty_list = || Grid::new(vec!["name".into(), "label".into()], vec![]);
        let grid = self
            .form
            .lists
            .entry(list.into())
            .or_insert_with(empty_list);
        let label = line.text("label", self.language.as_deref()).unwrap_or(name);
        let mut row = vec![name.to_owned(), label.to_owned()];

        for (heading, text) in &line.cells {
            let column = match (heading.key.as_str(), &heading.language) {
                ("label", Some(language)) if heading.language != self.language => {
                    format!("label::{language}")
                }
                ("label", _) => continue,
                ("list_name" | "name", None) if text == list || text == name => continue,
                _ => heading.as_written.clone(),
            };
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
