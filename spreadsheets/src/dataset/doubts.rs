//! What a spreadsheet's author may have meant otherwise than a form will read it.

use domain::field::Grid;

/// So many cells of one column are named.
const MAX_NAMED: usize = 5;
const TOTALS: [&str; 7] = [
    "total",
    "totales",
    "totals",
    "subtotal",
    "suma",
    "sum",
    "grand total",
];

/// `row_numbers` has each row's number in the file.
pub(super) fn about(grid: &Grid, row_numbers: &[usize]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (column, heading) in grid.columns.iter().enumerate() {
        let cells = row_numbers
            .iter()
            .zip(grid.rows.iter().map(|row| &row[column]));
        let with_comma: Vec<_> = cells
            .filter(|(_, cell)| is_number_with_comma(cell))
            .collect();
        for (row, cell) in with_comma.iter().take(MAX_NAMED) {
            let meaning = match cell.replace(',', ".").parse::<f64>() {
                Ok(number) => format!("arithmetic reads it as {number}"),
                Err(_) => "arithmetic on it gives no answer".into(),
            };
            warnings.push(format!("row {row}, column {heading}: {cell:?} is kept as text, and {meaning}. Write numbers with a point and no separator of thousands"));
        }
        if with_comma.len() > MAX_NAMED {
            warnings.push(format!(
                "column {heading}: {} more cells have such a comma",
                with_comma.len() - MAX_NAMED
            ));
        }
    }

    for (row, cells) in row_numbers.iter().zip(&grid.rows) {
        let first = cells
            .iter()
            .zip(&grid.columns)
            .find(|(cell, _)| !cell.is_empty());
        if let Some((cell, heading)) = first
            && is_total(cell)
        {
            warnings.push(format!("row {row}, column {heading}: {cell:?} looks like a total, and is kept as a row that can be chosen. Delete it from the file if it is one"));
        }
    }
    warnings
}

fn is_number_with_comma(cell: &str) -> bool {
    let digits = cell.strip_prefix('-').unwrap_or(cell);
    let mut groups = digits.split([',', '.', ' ', '\u{a0}', '\u{202f}']);
    digits.contains(',')
        && groups.all(|group| !group.is_empty() && group.bytes().all(|byte| byte.is_ascii_digit()))
}

fn is_total(cell: &str) -> bool {
    let words = domain::plain(cell);
    TOTALS.contains(&words.as_str()) || words.starts_with("total general")
}
