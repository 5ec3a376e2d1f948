//! Turns one row of a menu file into a product.

use domain::plain;
use domain::record::Rules;
use domain::restaurant::{ImportedProduct, Language, Product, Translation, is_public_url};
use domain::{BranchId, Faults};

use super::Row;
use super::columns::Columns;
use super::headings::{Role, is_listed};
use super::layout::Table;
use super::prices::Prices;
use super::status;
use super::text::one_line;
use crate::read::Field;

pub(super) const STANDS_ALONE: &str = "stands alone, with no price";
const TOTAL_NAMES: &str =
    "total,totals,totales,subtotal,sub total,suma,soma,grand total,total general,total geral";

/// Where a product goes in the menu.
pub(super) struct Place {
    pub(super) category: String,
    pub(super) subcategory: Option<String>,
}

pub(super) struct Record<'a> {
    table: &'a Table,
    pub(super) columns: &'a Columns,
    number: usize,
    row: &'a Row,
    /// The row of the item that this is a variant of, or else the row itself.
    pub(super) item: &'a Row,
}

impl<'a> Record<'a> {
    pub(super) fn new(
        table: &'a Table,
        number: usize,
        row: &'a Row,
        previous_item: Option<&'a Row>,
    ) -> Self {
        let columns = &table.columns;
        let item = match previous_item {
            Some(item) if is_variant_of(item, row, columns) => item,
            _ => row,
        };
        Self {
            table,
            columns,
            number,
            row,
            item,
        }
    }

    /// A variant takes what it leaves blank from its item.
    pub(super) fn text(&self, role: Role) -> Option<&'a str> {
        let own = self.columns.text(self.row, role);
        own.or_else(|| self.columns.text(self.item, role))
    }

    /// The row, with its item's cells where it has none of its own.
    fn with_item_cells(&self) -> Row {
        let mut cells = self.item.clone();
        cells.extend(self.row.clone());
        cells
    }

    /// The row's text, if it is one cell that is not just a product's name.
    fn lone_text(&self) -> Option<&'a str> {
        let is_product_name = self.text(Role::Name).is_some() && self.columns.has(Role::Category);
        if self.row.len() != 1 || is_product_name {
            return None;
        }
        self.row.values().next().map(|cell| cell.text.as_str())
    }

    /// A lone cell names a section, unless the categories have a column and it is not there.
    pub(super) fn section_name(&self) -> Option<&'a str> {
        let text = self.lone_text()?;
        if self.columns.has(Role::Category) {
            return self.columns.text(self.row, Role::Category);
        }
        let (&column, _) = self.row.first_key_value()?;
        let is_title = text.contains(char::is_alphabetic) && self.columns.may_hold_titles(column);
        is_title.then_some(text)
    }

    fn price(&self) -> Option<&'a Field> {
        self.columns.get(self.row, Role::Price)
    }

    /// The error is the reason why the row is skipped. `notes` gets what was guessed or left out.
    pub(super) fn product(
        &self,
        place: Place,
        prices: &Prices,
        notes: &mut Vec<String>,
    ) -> Result<ImportedProduct, String> {
        let (Some(name), Some(price)) = (self.text(Role::Name), self.price()) else {
            return Err(self.why_incomplete());
        };
        if self.table.split_rows.contains(&self.number) {
            let reason = "its price seems to be in two cells, or in the wrong one; is a comma missing its quotes?";
            return Err(reason.into());
        }
        if has_swallowed_rows(name) {
            return Err(format!(
                "its name, {name:?}, seems to hold other rows; is a quotation mark out of place?"
            ));
        }
        if is_listed(TOTAL_NAMES, name) {
            return Err("it is a total".into());
        }
        let status_row = self.with_item_cells();
        status::require_dish(self.columns, &status_row, notes)
            .map_err(|cause| format!("{name} {cause}"))?;

        let price_cents = prices
            .read(price, notes)
            .map_err(|cause| format!("the price of {name}, {:?}, {cause}", price.text))?;
        let mut product = ImportedProduct {
            row: self.number,
            name: full_name(name, self.columns.variants(self.row)),
            category: place.category,
            subcategory: place.subcategory,
            price_cents,
            description: self.text(Role::Description).map(Into::into),
            image: self.image(notes),
            is_available: status::availability(self.columns, &status_row, notes),
            ..ImportedProduct::default()
        };
        self.add_translations(&mut product);
        check_product(&mut product)?;
        Ok(product)
    }

    fn image(&self, notes: &mut Vec<String>) -> Option<String> {
        let image = self.text(Role::Image)?;
        if !is_public_url(image) {
            notes.push(format!(
                "the image {image:?} is not a public URL, and was left out"
            ));
            return None;
        }
        Some(image.into())
    }

    fn why_incomplete(&self) -> String {
        if let Some(text) = self.lone_text() {
            format!("{text:?} {STANDS_ALONE}")
        } else if let Some(name) = self.text(Role::Name) {
            format!("{name} has no price")
        } else {
            "it has no name".into()
        }
    }

    fn add_translations(&self, product: &mut ImportedProduct) {
        for language in [Language::Es, Language::En, Language::Pt] {
            let translation = Translation {
                name: self.text(Role::NameIn(language)).map(one_line),
                description: self.text(Role::DescriptionIn(language)).map(Into::into),
            };
            if translation != Translation::default() {
                product.translations.0.insert(language, translation);
            }
        }
    }
}

/// Loyverse gives a variant's row no name, only the handle of its item.
fn is_variant_of(item: &Row, row: &Row, columns: &Columns) -> bool {
    let has_name = columns.get(row, Role::Name).is_some();
    let handle = columns.text(row, Role::Handle);
    !has_name && handle.is_some() && handle == columns.text(item, Role::Handle)
}

/// Two stray quotation marks make one cell of the rows between them, with the last one's price.
fn has_swallowed_rows(name: &str) -> bool {
    let Some((earlier_lines, _)) = name.rsplit_once('\n') else {
        return false;
    };
    let mut later_fields = earlier_lines.split([',', ';', '\t', '|']).skip(1);
    later_fields.any(|field| field.starts_with(|c: char| c.is_ascii_digit() || c == '$'))
}

/// Checks the product as the catalogue will, and trims its category names.
fn check_product(imported: &mut ImportedProduct) -> Result<(), String> {
    let mut faults = Faults::default();
    let mut product = Product::default();
    product.take(imported, BranchId::default());
    product.tidy(&mut faults);

    faults.tidy_name("category", &mut imported.category);
    if let Some(subcategory) = &mut imported.subcategory {
        faults.tidy_name("subcategory", subcategory);
    }
    faults.finish().map_err(|refusal| refusal.to_string())
}

/// Square calls an item's only variant "Regular", or by the item's own name.
fn full_name(name: &str, mut variants: Vec<&str>) -> String {
    variants.retain(|variant| plain(variant) != plain(name) && plain(variant) != "regular");
    variants.dedup();
    if variants.is_empty() {
        return one_line(name);
    }
    one_line(&format!("{name} - {}", variants.join(", ")))
}
