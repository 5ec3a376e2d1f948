//! Gives each product its category, which may be written once for a whole block of rows.

use domain::plain;

use super::headings::{self, Role, is_listed};
use super::layout::Table;
use super::record::{Place, Record};
use super::text::one_line;
use crate::read::Sheet;

const NO_CATEGORY: &str = "General";
/// Without their numbers.
const DEFAULT_SHEET_NAMES: &str = "sheet,hoja,planilha,plan,folha,table,tabla,page,pagina";
/// The levels that Odoo puts above every category.
const ODOO_ROOTS: &str = "all,todos,todo,saleable,se puede vender";

/// Follows a sheet from top to bottom.
pub struct Blocks {
    /// For the rows with no category, in a workbook that has a sheet for each.
    sheet_name: Option<String>,
    /// Whether the table names a category only on its first row.
    fills_down: bool,
    current: Option<Block>,
}

struct Block {
    category: String,
    subcategory: Option<String>,
    /// Whether it began with a row of its own, which is reported by itself.
    has_title: bool,
}

impl Blocks {
    pub fn new(sheet: &Sheet, menu_sheets: usize) -> Self {
        let stem = sheet.name.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_named = !stem.is_empty() && !is_listed(DEFAULT_SHEET_NAMES, stem);
        Self {
            sheet_name: (menu_sheets > 1 && is_named).then(|| sheet.name.clone()),
            fills_down: false,
            current: None,
        }
    }

    pub fn start_table(&mut self, table: &Table) {
        self.fills_down = names_categories_once(table);
    }

    pub fn start_section(&mut self, name: &str) {
        self.current = Some(Block {
            category: name.into(),
            subcategory: None,
            has_title: true,
        });
    }

    /// Every row passes here, since one that is skipped may still start a block.
    pub fn place(&mut self, record: &Record, notes: &mut Vec<String>) -> Place {
        let subcategory = record.text(Role::Subcategory);
        if let Some(category) = record.text(Role::Category) {
            if self.fills_down {
                self.current = Some(Block {
                    category: category.into(),
                    subcategory: subcategory.map(Into::into),
                    has_title: false,
                });
            }
            return split_path(record, category, subcategory, notes);
        }

        if let Some(block) = &mut self.current {
            if self.fills_down && subcategory.is_some() {
                block.subcategory = subcategory.map(Into::into);
            }
            let category = &block.category;
            if !block.has_title {
                notes.push(format!(
                    "it has no category, and took {category:?} from above"
                ));
            }
            let subcategory = subcategory.or(block.subcategory.as_deref());
            return split_path(record, category, subcategory, notes);
        }

        let has_column = record.columns.has(Role::Category);
        if let Some(name) = &self.sheet_name
            && !has_column
        {
            notes.push("it has no category, and took the name of its sheet".into());
            return split_path(record, name, subcategory, notes);
        }
        if has_column {
            notes.push(format!(
                "it has no category, and was put in {NO_CATEGORY:?}"
            ));
        }
        split_path(record, NO_CATEGORY, subcategory, notes)
    }
}

/// In a program's export, and where most rows repeat their category, a blank means that there is none.
fn names_categories_once(table: &Table) -> bool {
    let columns = &table.columns;
    if columns.is_of_an_export() {
        return false;
    }

    let mut repeats = 0;
    let mut blanks = 0;
    let mut previous = None;
    for row in table.rows.values() {
        let category = columns.text(row, Role::Category).map(plain);
        if category.is_none() {
            blanks += 1;
        } else if category == previous {
            repeats += 1;
        }
        previous = category;
    }
    blanks > repeats
}

/// Square writes a category and its subcategory in one cell as `Parent > Child`, and Odoo as `Parent / Child`.
fn split_path(
    record: &Record,
    path: &str,
    subcategory: Option<&str>,
    notes: &mut Vec<String>,
) -> Place {
    let column = record.columns.column(Role::Category);
    let heading = column.map_or("", |column| record.columns.heading(column));
    let is_slashed = headings::has_slashed_paths(heading);
    let separator = if is_slashed { " / " } else { " > " };

    let mut levels: Vec<_> = path.split(separator).map(without_square_id).collect();
    if is_slashed {
        let above_last = levels[..levels.len() - 1].iter();
        let roots = above_last
            .take_while(|name| is_listed(ODOO_ROOTS, name))
            .count();
        levels.drain(..roots);
    }
    let mut names = levels.into_iter().map(one_line);
    let category = names.next().unwrap_or_default();
    let subcategory = subcategory.map(one_line).or_else(|| names.next());
    let place = Place {
        subcategory: subcategory.filter(|name| *name != category),
        category,
    };

    let listed = record.text(Role::Categories).unwrap_or_default();
    let others = listed.split(", ").flat_map(|path| path.split(" > "));
    let others = others.map(without_square_id).map(one_line);
    let mut left_out: Vec<_> = names.chain(others).collect();
    left_out.retain(|name| {
        !name.is_empty() && *name != place.category && Some(name) != place.subcategory.as_ref()
    });
    left_out.sort();
    left_out.dedup();
    if !left_out.is_empty() {
        let names = left_out.join(", ");
        notes.push(format!(
            "a product has one category and one subcategory, so these were left out: {names}"
        ));
    }
    place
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
