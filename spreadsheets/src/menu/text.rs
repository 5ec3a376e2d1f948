//! Makes plain text of the cells that a diner will read.

use super::columns::{Columns, Rows};
use super::headings::Role;
use super::{Remark, html};

/// Removes control characters and HTML, and says where.
pub fn clean(rows: &mut Rows, columns: &Columns) -> Vec<Remark> {
    let mut warnings = Vec::new();
    for (&number, row) in rows {
        for (&column, cell) in row.iter_mut() {
            if !columns.role(column).is_some_and(Role::is_prose) {
                continue;
            }
            let heading = columns.heading(column);
            if let Some(text) = html::to_text(&cell.text) {
                cell.text = text;
                let reason = format!("the HTML under {heading:?} was turned into plain text");
                warnings.push(Remark::new(number, reason));
            }
            if cell.text.contains(is_control) {
                cell.text = cell.text.replace(is_control, " ").trim().into();
                let reason = format!("control characters under {heading:?} were left out");
                warnings.push(Remark::new(number, reason));
            }
        }
        row.retain(|_, cell| !cell.text.is_empty());
    }
    warnings
}

pub fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn is_control(c: char) -> bool {
    c.is_control() && !matches!(c, '\n' | '\r' | '\t')
}
