//! Finds the tables of dishes on each sheet.

use std::collections::BTreeSet;

use domain::plain;

use super::columns::{Columns, Rows, candidates};
use super::headings::{Role, is_listed};
use super::{Remark, Row, text};
use crate::Result;
use crate::amounts::Amount;
use crate::read::{Sheet, refuse};

/// How far down the first headings may be.
const TITLE_ROWS: usize = 30;
/// A sheet whose name has one of these words does not list dishes.
const OTHER_SHEET_WORDS: &str =
    "modif,modifier,modifiers,modificador,modificadores,ingredients,ingredientes,insumos";

#[derive(Default)]
pub struct Layout {
    pub tables: Vec<Table>,
    pub skipped: Vec<Remark>,
    pub warnings: Vec<Remark>,
}

/// A row of headings, and the rows down to the next one.
pub struct Table {
    pub columns: Columns,
    pub rows: Rows,
    /// The rows whose price may have been split or moved by a comma with no quotes.
    pub split_rows: BTreeSet<usize>,
}

#[derive(Default)]
pub struct HeadingRow {
    number: usize,
    /// How many of its cells are known headings.
    pub headings: usize,
}

/// For each sheet, its layout or the reason why it is not read.
pub fn of_sheets(sheets: &[Sheet], price_column: Option<&str>) -> Vec<Result<Layout>> {
    let layout_of = |sheet| Layout::of(sheet, price_column);
    let mut layouts: Vec<_> = sheets.iter().map(layout_of).collect();

    let is_other = |sheet: &Sheet| {
        let name = plain(&sheet.name);
        name.split(' ')
            .any(|word| is_listed(OTHER_SHEET_WORDS, word))
    };
    let mut pairs = sheets.iter().zip(&layouts);
    if pairs.any(|(sheet, layout)| layout.is_ok() && !is_other(sheet)) {
        for (sheet, layout) in sheets.iter().zip(&mut layouts) {
            if is_other(sheet) {
                *layout = refuse("by its name, it lists modifiers or ingredients, and not dishes");
            }
        }
    }
    layouts
}

/// The row with the most headings, or the first of several such rows.
pub fn best_heading_row(sheet: &Sheet, price_column: Option<&str>) -> HeadingRow {
    let mut best: Option<HeadingRow> = None;
    for (&number, row) in sheet.rows.iter().take(TITLE_ROWS) {
        let headings = candidates(row, price_column).len();
        if best.as_ref().is_none_or(|best| headings > best.headings) {
            best = Some(HeadingRow { number, headings });
        }
    }
    best.unwrap_or_default()
}

impl Layout {
    fn of(sheet: &Sheet, price_column: Option<&str>) -> Result<Self> {
        if sheet.is_hidden {
            return refuse("the sheet is hidden");
        }
        let tops = heading_rows(sheet, price_column);
        let first_title = first_title(sheet, &tops);

        let mut layout = Self::default();
        let mut first_refusal = None;
        for (index, &top) in tops.iter().enumerate() {
            let end = tops.get(index + 1).copied().unwrap_or(usize::MAX);
            let title = first_title.filter(|_| index == 0);
            let numbers = sheet.rows.range(top + 1..end).map(|(number, _)| *number);
            let numbers = title.into_iter().chain(numbers);
            let rows = numbers.map(|number| (number, sheet.rows[&number].clone()));
            if let Err(refusal) = layout.add_table(sheet, top, rows.collect(), price_column) {
                let reason = format!("the table under these headings was not read: {refusal}");
                layout.skipped.push(Remark::new(top, reason));
                first_refusal.get_or_insert(refusal);
            }
        }
        if let Some(refusal) = first_refusal
            && layout.tables.is_empty()
        {
            return Err(refusal);
        }

        let first_read = first_title.or(tops.first().copied()).unwrap_or_default();
        for (&number, row) in sheet.rows.range(..first_read) {
            layout.note_row_above(number, row);
        }
        Ok(layout)
    }

    fn add_table(
        &mut self,
        sheet: &Sheet,
        top: usize,
        mut rows: Rows,
        price_column: Option<&str>,
    ) -> Result<()> {
        let columns = Columns::find(&sheet.rows[&top], &rows, price_column)?;
        if lists_modifiers(&columns, &rows) {
            return refuse(
                "every row has a modifier group and none a category, so it lists modifiers, and not dishes",
            );
        }

        let notes = columns.notes.iter().map(|note| Remark::new(top, note));
        self.warnings.extend(notes);
        self.warnings.extend(text::clean(&mut rows, &columns));
        let split_rows = split_rows(sheet, top, &columns, &rows);
        self.tables.push(Table {
            columns,
            rows,
            split_rows,
        });
        Ok(())
    }

    fn note_row_above(&mut self, number: usize, row: &Row) {
        let texts: Vec<_> = row.values().map(|cell| cell.text.as_str()).collect();
        let start: String = texts.join(", ").chars().take(40).collect();
        // This line only tells Excel the delimiter.
        if !start.starts_with("sep=") {
            let reason = format!("{start:?} is above the headings, and was not read");
            self.warnings.push(Remark::new(number, reason));
        }
    }
}

/// A sheet may have several tables, one under another, and their columns may differ.
fn heading_rows(sheet: &Sheet, price_column: Option<&str>) -> Vec<usize> {
    let best = best_heading_row(sheet, price_column).number;
    let rows = sheet.rows.iter();
    let tops = rows.filter(|(number, row)| **number == best || starts_table(row, price_column));
    tops.map(|(number, _)| *number).collect()
}

fn starts_table(row: &Row, price_column: Option<&str>) -> bool {
    if row.len() < 2 || row.values().any(|cell| Amount::parse(cell).is_ok()) {
        return false;
    }
    let found = candidates(row, price_column);
    let has = |wanted: fn(Role) -> bool| found.iter().any(|candidate| wanted(candidate.role));
    let has_name = has(|role| matches!(role, Role::Name | Role::NameIn(_) | Role::Description));
    let has_amount = has(|role| matches!(role, Role::Price | Role::OtherAmount));
    has_name && has_amount && found.len() * 2 >= row.len()
}

/// Where the second table has a title, the lone cell above the first one is its title too.
fn first_title(sheet: &Sheet, tops: &[usize]) -> Option<usize> {
    let title_above = |top: &usize| {
        let (&number, row) = sheet.rows.range(..top).next_back()?;
        (row.len() == 1).then_some(number)
    };
    title_above(tops.get(1)?)?;
    title_above(tops.first()?)
}

fn lists_modifiers(columns: &Columns, rows: &Rows) -> bool {
    let mut priced = rows
        .values()
        .filter(|row| columns.get(row, Role::Price).is_some());
    columns.has(Role::ModifierGroup)
        && !columns.has(Role::Category)
        && priced.all(|row| columns.get(row, Role::ModifierGroup).is_some())
}

/// `18,50` with no quotes, in a file of commas, is two cells, and would read as 18.
fn split_rows(sheet: &Sheet, top: usize, columns: &Columns, rows: &Rows) -> BTreeSet<usize> {
    let Some(next) = columns.column(Role::Price).map(|price| price + 1) else {
        return BTreeSet::new();
    };
    let last_heading = sheet.rows[&top].keys().last();
    let is_wide = |number: &usize| sheet.widths.get(number) > sheet.widths.get(&top);
    // Some programs end every row but the headings with a delimiter.
    let all_are_wide = rows.keys().all(is_wide);
    let next_holds_words = match columns.role(next) {
        Some(Role::Description | Role::DescriptionIn(_) | Role::Category | Role::Image) => true,
        Some(_) => false,
        None => columns.heading(next).is_empty(),
    };

    let mut split = BTreeSet::new();
    for (number, row) in rows {
        let Some(cell) = row.get(&next) else {
            continue;
        };
        let starts_with_digit = cell.text.starts_with(|c: char| c.is_ascii_digit());
        if cell.is_number || !starts_with_digit || Amount::parse(cell).is_err() {
            continue;
        }
        let has_extra_cells = row.keys().last() > last_heading;
        let is_out_of_place = next_holds_words || (is_wide(number) && !all_are_wide);
        if has_extra_cells || (sheet.delimiter == Some(b',') && is_out_of_place) {
            split.insert(*number);
        }
    }
    split
}
