//! Turns one row of a menu file into a product.

use domain::plain;
use domain::record::Rules;
use domain::restaurant::{ImportedProduct, Language, Product, Translation, is_public_url};
use domain::{BranchId, Cents, Faults};

use super::columns::{Columns, Role};
use super::{Decimal, Row};
use crate::amounts::Amount;
use crate::read::Field;

const NO_CATEGORY: &str = "General";
const TOTAL_NAMES: [&str; 5] = ["total", "totales", "subtotal", "suma", "soma"];

pub(super) struct Record<'a> {
    pub(super) columns: &'a Columns,
    pub(super) number: usize,
    pub(super) row: &'a Row,
    /// The row of the item that this is a variant of, or else the row itself.
    pub(super) item: &'a Row,
}

impl<'a> Record<'a> {
    /// A variant takes what it leaves blank from its item.
    fn text(&self, role: Role) -> Option<&'a str> {
        let own = self.columns.text(self.row, role);
        own.or_else(|| self.columns.text(self.item, role))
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
        let is_product = self.text(Role::Name).is_some() && self.price().is_some();
        let lacks_category =
            self.columns.has(Role::Category) && self.text(Role::Category).is_none();
        if is_product || lacks_category {
            return None;
        }
        self.lone_text()
    }

    fn price(&self) -> Option<&'a Field> {
        self.columns.get(self.row, Role::Price)
    }

    /// The error is the reason why the row is skipped.
    pub(super) fn product(
        &self,
        section: Option<&str>,
        decimal: Option<Decimal>,
        minor_digits: u32,
    ) -> Result<ImportedProduct, String> {
        let (Some(name), Some(price)) = (self.text(Role::Name), self.price()) else {
            return Err(self.why_incomplete());
        };
        if self.columns.is_overrun_by(self.row) {
            let reason =
                "it has more cells than there are headings; is a comma missing its quotes?";
            return Err(reason.into());
        }
        if TOTAL_NAMES.contains(&plain(name).as_str()) {
            return Err("it is a total".into());
        }
        if yes_or_no(self.text(Role::Archived)) == Some(true) {
            return Err(format!("{name} is archived"));
        }

        let price_cents = parse_price(price, decimal, minor_digits)
            .map_err(|cause| format!("the price of {name}, {:?}, {cause}", price.text))?;
        let category = self.text(Role::Category).or(section);
        let (category, subcategory) = category_path(category, self.text(Role::Subcategory));
        let image = self.text(Role::Image).filter(|url| is_public_url(url));
        let mut product = ImportedProduct {
            row: self.number,
            name: full_name(name, self.columns.variants(self.row)),
            category,
            subcategory,
            price_cents,
            description: self.text(Role::Description).map(Into::into),
            image: image.map(Into::into),
            is_available: yes_or_no(self.columns.text(self.row, Role::Available)),
            ..ImportedProduct::default()
        };
        self.add_translations(&mut product);
        check_product(&mut product)?;
        Ok(product)
    }

    fn why_incomplete(&self) -> String {
        if let Some(text) = self.lone_text() {
            format!("{text:?} stands alone, with no price")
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

    /// What the row says that its product could not take.
    pub(super) fn warnings(&self, product: &ImportedProduct) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(image) = self.text(Role::Image)
            && product.image.is_none()
        {
            warnings.push(format!(
                "the image {image:?} is not a public URL, and was left out"
            ));
        }
        if let Some(word) = self.columns.text(self.row, Role::Available)
            && product.is_available.is_none()
        {
            warnings.push(format!(
                "{word:?} is neither yes nor no, so its availability was not set"
            ));
        }
        warnings
    }
}

fn parse_price(
    price: &Field,
    decimal: Option<Decimal>,
    minor_digits: u32,
) -> Result<Cents, String> {
    Amount::parse(price)?.cents(decimal, minor_digits)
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

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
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

/// The category and the subcategory. Square writes both in one cell, as `Parent > Child`.
fn category_path(category: Option<&str>, subcategory: Option<&str>) -> (String, Option<String>) {
    let path = category.unwrap_or(NO_CATEGORY).split(" > ");
    let mut names = path.map(without_square_id).map(one_line);
    let category = names.next().unwrap_or_default();
    let subcategory = subcategory
        .map(one_line)
        .or(names.next())
        .filter(|name| *name != category);
    (category, subcategory)
}

/// Square adds an id in brackets to categories that share a name, and may list others after it.
fn without_square_id(text: &str) -> &str {
    let is_id_byte = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit();
    if let Some((name, rest)) = text.split_once(" (")
        && let Some((id, _)) = rest.split_once(')')
        && id.len() >= 20
        && id.bytes().all(is_id_byte)
    {
        return name;
    }
    text
}

fn yes_or_no(text: Option<&str>) -> Option<bool> {
    match plain(text?).as_str() {
        "y" | "yes" | "s" | "si" | "sim" | "true" | "verdadero" | "verdadeiro" | "1" | "x" => {
            Some(true)
        }
        "n" | "no" | "nao" | "false" | "falso" | "0" => Some(false),
        _ => None,
    }
}
