//! Reading a menu. Whatever is not taken is reported: a row as skipped, a column as unread.

use std::collections::{BTreeMap, BTreeSet};

use domain::plain;
use domain::record::Rules;
use domain::restaurant::{ImportedProduct, Language, Product, Translation, is_public_url};
use domain::{BranchId, Faults};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Result;
use crate::amounts::Amount;
use crate::read::{self, Field, Sheet, refuse};

mod columns;
#[cfg(test)]
mod tests;

use columns::{Columns, Role};

const MAX_PRODUCTS: usize = 2000;
const NO_CATEGORY: &str = "General";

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
    let mut file = MenuFile::default();
    let mut refusals = Vec::new();
    for sheet in &sheets {
        let skipped = file.skipped.len();
        let warnings = file.warnings.len();
        match Columns::find(sheet, options.price_column.as_deref()) {
            Ok(columns) => file.take(sheet, &columns, options)?,
            Err(refusal) => {
                file.skipped.push(Remark {
                    row: 1,
                    reason: format!("none of it was read: {refusal}"),
                });
                refusals.push(refusal);
            }
        }
        for remark in file.skipped[skipped..]
            .iter_mut()
            .chain(&mut file.warnings[warnings..])
            .filter(|_| sheets.len() > 1)
        {
            remark.reason = format!("sheet {:?}: {}", sheet.name, remark.reason);
        }
    }
    match (
        refusals.len() == sheets.len(),
        file.products.len(),
        file.skipped.first(),
    ) {
        (true, ..) => refusals
            .into_iter()
            .next()
            .map_or(refuse("the file is empty"), Err),
        (_, 0, Some(Remark { row, reason })) => {
            refuse(format!("no row can be imported. Row {row}: {reason}"))
        }
        (_, 0, None) => refuse("there is no product under the headings"),
        (_, count, _) if count > MAX_PRODUCTS => refuse(format!(
            "the file has {count} products; the limit is {MAX_PRODUCTS}"
        )),
        _ => Ok(file),
    }
}

impl MenuFile {
    fn take(&mut self, sheet: &Sheet, columns: &Columns, options: &Options) -> Result<()> {
        let rows = || {
            sheet
                .rows
                .range(columns.row + 1..)
                .map(|(number, row)| (*number, row))
        };
        let decimal = decimal_mark(
            rows().filter_map(|(number, row)| Some((number, columns.get(row, Role::Price)?))),
            options,
        )?;
        let mut section = None;
        let mut item = None::<&Row>;
        for (number, row) in rows() {
            // Loyverse gives a variant's row only the handle of its item.
            let handle = |row| columns.text(row, Role::Handle);
            let is_variant = columns.get(row, Role::Name).is_none()
                && handle(row).is_some()
                && item.and_then(handle) == handle(row);
            item = if is_variant { item } else { Some(row) };
            let text = |role| {
                columns
                    .text(row, role)
                    .or_else(|| columns.text(item?, role))
            };
            let mut skip = |reason: String| {
                self.skipped.push(Remark {
                    row: number,
                    reason,
                })
            };
            let (Some(name), Some(price)) = (text(Role::Name), columns.get(row, Role::Price))
            else {
                match (
                    text(Role::Name),
                    row.values().collect::<Vec<_>>().as_slice(),
                ) {
                    // A lone cell names a section, unless the categories have a column and it is not there.
                    (name, [only]) if name.is_none() || !columns.has(Role::Category) => {
                        section = Some(only.text.as_str())
                            .filter(|_| {
                                !columns.has(Role::Category) || text(Role::Category).is_some()
                            })
                            .or(section);
                        skip(format!("{:?} stands alone, with no price", only.text));
                    }
                    (Some(name), _) => skip(format!("{name} has no price")),
                    (None, _) => skip("it has no name".into()),
                }
                continue;
            };
            let price_cents = Amount::parse(price)
                .map_err(String::from)
                .and_then(|it| it.cents(decimal, options.minor_digits));
            let price_cents = match price_cents {
                _ if columns.is_overrun_by(row) => Err(
                    "it has more cells than there are headings; is a comma missing its quotes?"
                        .into(),
                ),
                _ if matches!(
                    plain(name).as_str(),
                    "total" | "totales" | "subtotal" | "suma" | "soma"
                ) =>
                {
                    Err("it is a total".into())
                }
                _ if yes_or_no(text(Role::Archived)) == Some(true) => {
                    Err(format!("{name} is archived"))
                }
                outcome => outcome
                    .map_err(|cause| format!("the price of {name}, {:?}, {cause}", price.text)),
            };
            let product = price_cents.and_then(|price_cents| {
                let (category, subcategory) =
                    place(text(Role::Category).or(section), text(Role::Subcategory));
                let product = ImportedProduct {
                    row: number,
                    name: full_name(name, columns.variants(row)),
                    category,
                    subcategory,
                    price_cents,
                    description: text(Role::Description).map(Into::into),
                    image: text(Role::Image)
                        .filter(|url| is_public_url(url))
                        .map(Into::into),
                    is_available: yes_or_no(columns.text(row, Role::Available)),
                    ..ImportedProduct::default()
                };
                translated(product, &text)
            });
            match product {
                Err(reason) => skip(reason),
                Ok(product) => {
                    let mut warn = |reason| {
                        self.warnings.push(Remark {
                            row: number,
                            reason,
                        })
                    };
                    if let Some(image) = text(Role::Image).filter(|_| product.image.is_none()) {
                        warn(format!(
                            "the image {image:?} is not a public URL, and was left out"
                        ));
                    }
                    if let Some(word) = columns
                        .text(row, Role::Available)
                        .filter(|_| product.is_available.is_none())
                    {
                        warn(format!(
                            "{word:?} is neither yes nor no, so its availability was not set"
                        ));
                    }
                    self.products.push(product);
                }
            }
        }
        let used: BTreeSet<_> = rows().flat_map(|(_, row)| row.keys().copied()).collect();
        self.unread_columns
            .extend(used.into_iter().filter_map(|column| columns.unread(column)));
        Ok(())
    }
}

/// Adds the translations, and checks the product as the catalogue will.
fn translated<'a>(
    mut row: ImportedProduct,
    text: &dyn Fn(Role) -> Option<&'a str>,
) -> Result<ImportedProduct, String> {
    for language in [Language::Es, Language::En, Language::Pt] {
        let [name, description] = [Role::NameIn(language), Role::DescriptionIn(language)]
            .map(|role| text(role).map(Into::into));
        let translation = Translation {
            name: name.as_deref().map(one_line),
            description,
        };
        row.translations
            .0
            .extend((translation != Translation::default()).then_some((language, translation)));
    }
    let mut product = Product::default();
    let mut faults = Faults::default();
    product.take(&row, BranchId::default());
    product.tidy(&mut faults);
    faults.tidy_name("category", &mut row.category);
    row.subcategory
        .iter_mut()
        .for_each(|name| faults.tidy_name("subcategory", name));
    faults
        .finish()
        .map(|()| row)
        .map_err(|refusal| refusal.to_string())
}

/// What the file's other prices show the mark to be, where one such as `1.500` needs it.
fn decimal_mark<'a>(
    prices: impl Iterator<Item = (usize, &'a Field)>,
    options: &Options,
) -> Result<Option<Decimal>> {
    let amounts: Vec<_> = prices
        .filter_map(|(row, field)| Some((row, field, Amount::parse(field).ok()?)))
        .collect();
    let shown: BTreeSet<_> = amounts
        .iter()
        .filter_map(|(.., amount)| amount.evidence())
        .collect();
    let mark = options
        .decimal
        .or(shown.first().copied().filter(|_| shown.len() == 1));
    // With no decimals in the currency, a separator can only be between thousands.
    match amounts
        .iter()
        .find(|(.., amount)| amount.is_ambiguous())
        .filter(|_| mark.is_none() && options.minor_digits > 0)
    {
        Some((row, price, _)) => refuse(format!(
            "row {row}: the price {:?} is ambiguous, since its separator may mark thousands or decimals. \
             Say which is the decimal mark, with --decimal comma or --decimal point",
            price.text
        )),
        None => Ok(mark),
    }
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Square calls an item's only variant "Regular", or by the item's own name.
fn full_name(name: &str, mut variants: Vec<&str>) -> String {
    variants.retain(|variant| plain(variant) != plain(name) && plain(variant) != "regular");
    variants.dedup();
    one_line(&if variants.is_empty() {
        name.into()
    } else {
        format!("{name} - {}", variants.join(", "))
    })
}

/// Square writes `Parent > Child`, and tells namesakes apart by an id in brackets, after which it may list others.
fn place(category: Option<&str>, subcategory: Option<&str>) -> (String, Option<String>) {
    let without_id = |text: &str| {
        let is_id = |rest: &str| {
            rest.split_once(')').is_some_and(|(id, _)| {
                id.len() >= 20
                    && id
                        .bytes()
                        .all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit())
            })
        };
        one_line(
            text.split_once(" (")
                .filter(|(_, rest)| is_id(rest))
                .map_or(text, |(name, _)| name),
        )
    };
    let mut path = category.unwrap_or(NO_CATEGORY).split(" > ").map(without_id);
    let category = path.next().unwrap_or_default();
    let subcategory = subcategory
        .map(one_line)
        .or(path.next())
        .filter(|name| *name != category);
    (category, subcategory)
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
