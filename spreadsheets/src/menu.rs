//! Reading a menu. Whatever is not taken is reported: a row as skipped, a column as unread.

use std::collections::{BTreeMap, BTreeSet};

use domain::restaurant::ImportedProduct;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Result;
use crate::amounts::Amount;
use crate::read::{self, Field, Sheet, refuse};

mod columns;
mod record;
#[cfg(test)]
mod tests;

use columns::{Columns, Role};
use record::Record;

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
    /// Rows that were taken, but not whole.
    pub warnings: Vec<Remark>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Remark {
    pub row: usize,
    pub reason: String,
}

type Row = BTreeMap<usize, Field>;

pub fn read(bytes: &[u8], options: &Options) -> Result<MenuFile> {
    let mut sheets = read::sheets(bytes, &|text| Role::of(text).is_some())?;
    sheets.retain(|sheet| !sheet.rows.is_empty());
    if sheets.is_empty() {
        return refuse("the file is empty");
    }

    let mut file = MenuFile::default();
    let mut refusals = Vec::new();
    for sheet in &sheets {
        let mut part = MenuFile::default();
        match Columns::find(sheet, options.price_column.as_deref()) {
            Ok(columns) => part.read_sheet(sheet, &columns, options)?,
            Err(refusal) => {
                let reason = format!("none of it was read: {refusal}");
                part.skipped.push(Remark { row: 1, reason });
                refusals.push(refusal);
            }
        }
        if sheets.len() > 1 {
            part.name_sheet_in_remarks(&sheet.name);
        }
        file.append(part);
    }

    if refusals.len() == sheets.len() {
        return Err(refusals.remove(0));
    }
    file.check_product_count()?;
    Ok(file)
}

impl MenuFile {
    fn read_sheet(&mut self, sheet: &Sheet, columns: &Columns, options: &Options) -> Result<()> {
        let rows = sheet.rows.range(columns.row + 1..);
        let prices = rows
            .clone()
            .filter_map(|(number, row)| Some((*number, columns.get(row, Role::Price)?)));
        let decimal = decimal_mark(prices, options)?;

        let mut section = None;
        let mut previous_item = None;
        for (&number, row) in rows.clone() {
            let item = match previous_item {
                Some(item) if is_variant_of(item, row, columns) => item,
                _ => row,
            };
            previous_item = Some(item);

            let record = Record {
                columns,
                number,
                row,
                item,
            };
            if let Some(name) = record.section_name() {
                section = Some(name);
            }
            match record.product(section, decimal, options.minor_digits) {
                Ok(product) => {
                    for reason in record.warnings(&product) {
                        self.warnings.push(Remark {
                            row: number,
                            reason,
                        });
                    }
                    self.products.push(product);
                }
                Err(reason) => self.skipped.push(Remark {
                    row: number,
                    reason,
                }),
            }
        }

        let used: BTreeSet<_> = rows.flat_map(|(_, row)| row.keys().copied()).collect();
        let unread = used.into_iter().filter_map(|column| columns.unread(column));
        self.unread_columns.extend(unread);
        Ok(())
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
        match self.skipped.first() {
            Some(Remark { row, reason }) => {
                refuse(format!("no row can be imported. Row {row}: {reason}"))
            }
            None => refuse("there is no product under the headings"),
        }
    }
}

/// What the file's other prices show the mark to be, where one such as `1.500` needs it.
fn decimal_mark<'a>(
    prices: impl Iterator<Item = (usize, &'a Field)>,
    options: &Options,
) -> Result<Option<Decimal>> {
    if options.decimal.is_some() {
        return Ok(options.decimal);
    }

    let mut marks = BTreeSet::new();
    let mut ambiguous = Vec::new();
    for (row, price) in prices {
        let Ok(amount) = Amount::parse(price) else {
            continue;
        };
        if let Some(mark) = amount.evidence() {
            marks.insert(mark);
        }
        if amount.is_ambiguous() {
            ambiguous.push((row, &price.text));
        }
    }
    if marks.len() == 1 {
        return Ok(marks.pop_first());
    }

    // With no decimals in the currency, a separator can only be between thousands.
    if options.minor_digits > 0
        && let Some((row, price)) = ambiguous.first()
    {
        return refuse(format!(
            "row {row}: the price {price:?} is ambiguous, since its separator may mark thousands or decimals. \
            Say which is the decimal mark, with --decimal comma or --decimal point"
        ));
    }
    Ok(None)
}

/// Loyverse gives a variant's row no name, only the handle of its item.
fn is_variant_of(item: &Row, row: &Row, columns: &Columns) -> bool {
    let has_name = columns.get(row, Role::Name).is_some();
    let handle = columns.text(row, Role::Handle);
    !has_name && handle.is_some() && handle == columns.text(item, Role::Handle)
}
