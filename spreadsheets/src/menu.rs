//! Reading a menu. A price is never guessed in silence, and whatever is not taken is reported: a
//! row as skipped, a column as unread, and a guess or a part of a row as a warning.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use domain::restaurant::ImportedProduct;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Result;
use crate::read::{self, Field, Sheet, refuse};

mod categories;
mod columns;
mod headings;
mod html;
mod layout;
mod prices;
mod record;
mod review;
mod status;
#[cfg(test)]
mod tests;
mod text;

use categories::Blocks;
use headings::Role;
use layout::{Layout, Table};
use prices::Prices;
use record::{Record, STANDS_ALONE};

const MAX_PRODUCTS: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Debug, Clone)]
pub struct Options {
    /// The decimal mark, for prices that do not show it.
    pub decimal: Option<Decimal>,
    /// The heading of the prices to take, where there are several.
    pub price_column: Option<String>,
    pub minor_digits: u32,
}

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct MenuFile {
    pub products: Vec<ImportedProduct>,
    pub skipped: Vec<Remark>,
    /// The headings of the columns that hold something and were not imported.
    pub unread_columns: Vec<String>,
    /// What was guessed or left out in the rows that were taken.
    pub warnings: Vec<Remark>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Remark {
    pub row: usize,
    pub reason: String,
}

impl Remark {
    fn new(row: usize, reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self { row, reason }
    }
}

type Row = BTreeMap<usize, Field>;

pub fn read(bytes: &[u8], options: &Options) -> Result<MenuFile> {
    let mut sheets = read::all_sheets(bytes, &|text| Role::of(text).is_some())?;
    sheets.retain(|sheet| !sheet.rows.is_empty());

    let price_column = options.price_column.as_deref();
    let layouts = layout::of_sheets(&sheets, price_column);
    let menu_sheets = layouts.iter().flatten().count();
    if menu_sheets == 0 {
        // The cause that helps is that of the sheet most like a menu, and not of a page of notes.
        let likeness = |sheet| layout::best_heading_row(sheet, price_column).headings;
        let refusals = sheets.iter().zip(layouts);
        return match refusals.min_by_key(|(sheet, _)| Reverse(likeness(sheet))) {
            Some((_, Err(refusal))) => Err(refusal),
            _ => refuse("the file is empty"),
        };
    }

    let mut file = MenuFile::default();
    for (sheet, layout) in sheets.iter().zip(layouts) {
        let mut part = MenuFile::default();
        match layout {
            Ok(layout) => {
                let blocks = Blocks::new(sheet, menu_sheets);
                match part.read_sheet(sheet, layout, blocks, options) {
                    Err(cause) if sheets.len() > 1 => {
                        return refuse(format!("sheet {:?}: {cause}", sheet.name));
                    }
                    outcome => outcome?,
                }
            }
            Err(refusal) => {
                let reason = format!("none of it was read: {refusal}");
                part.skipped.push(Remark::new(1, reason));
            }
        }
        if sheets.len() > 1 {
            part.name_sheet_in_remarks(&sheet.name);
        }
        file.append(part);
    }

    file.check_product_count()?;
    let mut seen = HashSet::new();
    file.unread_columns
        .retain(|heading| seen.insert(heading.clone()));
    Ok(file)
}

impl MenuFile {
    fn read_sheet(
        &mut self,
        sheet: &Sheet,
        layout: Layout,
        mut blocks: Blocks,
        options: &Options,
    ) -> Result<()> {
        self.skipped = layout.skipped;
        self.warnings = layout.warnings;
        if let Some(encoding) = sheet.doubtful_encoding {
            let reason = format!(
                "the file's encoding was guessed to be {encoding}. If any letters look wrong, save it as CSV UTF-8"
            );
            self.warnings.push(Remark::new(1, reason));
        }

        let prices = Prices::of(&layout.tables, options)?;
        for table in &layout.tables {
            self.read_table(table, &prices, &mut blocks);
        }

        self.warnings.extend(review::repeated_names(&self.products));
        self.warnings.extend(review::odd_prices(&self.products));
        self.warnings = review::merge_repeats(std::mem::take(&mut self.warnings));
        self.skipped.sort_by_key(|remark| remark.row);
        Ok(())
    }

    fn read_table(&mut self, table: &Table, prices: &Prices, blocks: &mut Blocks) {
        blocks.start_table(table);
        let mut previous_item = None;
        for (&number, row) in &table.rows {
            let record = Record::new(table, number, row, previous_item);
            previous_item = Some(record.item);

            if let Some(name) = record.section_name() {
                blocks.start_section(name);
                let reason = format!(
                    "{name:?} {STANDS_ALONE}, and was taken as the category of the rows below"
                );
                self.skipped.push(Remark::new(number, reason));
                continue;
            }

            let mut notes = Vec::new();
            let place = blocks.place(&record, &mut notes);
            match record.product(place, prices, &mut notes) {
                Ok(product) => {
                    self.products.push(product);
                    let warnings = notes.into_iter().map(|note| Remark::new(number, note));
                    self.warnings.extend(warnings);
                }
                Err(reason) => self.skipped.push(Remark::new(number, reason)),
            }
        }
        self.unread_columns
            .extend(table.columns.unread(&table.rows));
    }

    fn name_sheet_in_remarks(&mut self, sheet: &str) {
        for remark in self.skipped.iter_mut().chain(&mut self.warnings) {
            remark.reason = format!("sheet {sheet:?}: {}", remark.reason);
        }
    }

    fn append(&mut self, other: Self) {
        self.products.extend(other.products);
        self.skipped.extend(other.skipped);
        self.unread_columns.extend(other.unread_columns);
        self.warnings.extend(other.warnings);
    }

    fn check_product_count(&self) -> Result<()> {
        let count = self.products.len();
        if count > MAX_PRODUCTS {
            return refuse(format!(
                "the file has {count} products; the limit is {MAX_PRODUCTS}"
            ));
        }
        if count > 0 {
            return Ok(());
        }
        // Row 1 stands for a whole sheet, and a dish's cause says more than a section's title.
        let rows = self.skipped.iter().filter(|remark| remark.row > 1);
        match rows.min_by_key(|remark| remark.reason.contains(STANDS_ALONE)) {
            Some(Remark { row, reason }) => {
                refuse(format!("no row can be imported. Row {row}: {reason}"))
            }
            None => refuse("there is no product under the headings"),
        }
    }
}
