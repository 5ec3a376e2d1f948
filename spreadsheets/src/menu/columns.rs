//! Which column of a table has each role.

use std::collections::{BTreeMap, BTreeSet};

use domain::plain;

use super::Row;
use super::headings::{self, Role, is_listed};
use super::text::one_line;
use crate::Result;
use crate::amounts::Amount;
use crate::currencies::is_code;
use crate::read::{Field, refuse};

const MAX_HEADINGS: usize = 1000;
/// The kinds of row that are not sold by themselves.
pub const OTHER_KINDS: &str = "modifier,modifier group,modifier option,modificador,sub item,subitem,group,menu group,\
    ingredient,ingrediente,insumo";
const DISH_KINDS: &str =
    "item,menu item,product,producto,produto,goods,consu,consumable,storable product";

pub type Rows = BTreeMap<usize, Row>;

pub struct Columns {
    headings: Row,
    /// In order of preference.
    roles: Vec<(usize, Role)>,
    /// What was guessed in choosing them.
    pub notes: Vec<String>,
}

pub struct Candidate {
    column: usize,
    pub role: Role,
    rank: usize,
}

/// The cells of a row that could be headings, from the most preferred.
pub fn candidates(row: &Row, price_column: Option<&str>) -> Vec<Candidate> {
    let chosen = price_column.and_then(|heading| find_heading(row, heading));
    let mut candidates = Vec::new();
    for (&column, cell) in row {
        let (role, rank) = match Role::of(&cell.text) {
            _ if chosen == Some(column) => (Role::Price, 0),
            Some((Role::Price, rank)) if price_column.is_some() => (Role::OtherAmount, rank),
            Some(found) => found,
            None => continue,
        };
        candidates.push(Candidate { column, role, rank });
    }
    candidates.sort_by_key(|candidate| candidate.rank);
    candidates
}

/// The exact heading comes first, since "Price ($)" and "Price (€)" are alike in plain letters.
fn find_heading(row: &Row, heading: &str) -> Option<usize> {
    let find = |normalize: fn(&str) -> String| {
        let wanted = normalize(heading);
        row.iter().find(|(_, cell)| normalize(&cell.text) == wanted)
    };
    let (&column, _) = find(|text| one_line(text).to_lowercase()).or_else(|| find(plain))?;
    Some(column)
}

fn cells(rows: &Rows, column: usize) -> impl Iterator<Item = &Field> {
    rows.values().filter_map(move |row| row.get(&column))
}

impl Columns {
    pub fn find(headings: &Row, rows: &Rows, price_column: Option<&str>) -> Result<Self> {
        if headings.len() > MAX_HEADINGS {
            return refuse(format!("a table may have at most {MAX_HEADINGS} headings"));
        }
        let mut columns = Self {
            headings: headings.clone(),
            roles: Vec::new(),
            notes: Vec::new(),
        };
        let mut candidates = candidates(headings, price_column);
        let price = columns.choose_price(&candidates, price_column)?;
        if price_column.is_none() {
            columns.note_price_doubts(price, &candidates, rows);
        } else if let Some((Role::OtherAmount, _)) = Role::of(columns.heading(price)) {
            let heading = columns.heading(price);
            let note = format!("{heading:?} was read as selling prices, in whole units");
            columns.notes.push(note);
        }

        columns.note_price_currency(price);

        columns.drop_other_shops(&mut candidates, price);
        drop_line_numbers(&mut candidates, rows);
        columns.assign_roles(&candidates, rows);
        let Some(name) = columns.column(Role::Name) else {
            return refuse(columns.missing("name", "Name, Nombre or Nome"));
        };
        if !columns.has(Role::Category) {
            columns.find_unheaded_category(name, price, rows);
        }
        Ok(columns)
    }

    fn choose_price(&self, candidates: &[Candidate], price_column: Option<&str>) -> Result<usize> {
        let with_role = |role| candidates.iter().filter(move |found| found.role == role);
        let mut prices = with_role(Role::Price);
        let Some(first) = prices.next() else {
            if let Some(chosen) = price_column {
                let seen = self.list_headings();
                return refuse(format!(
                    "no price column was found: {chosen:?} is not among the headings ({seen})"
                ));
            }
            let mut cause = self.missing("price", "Price, Precio or Preço");
            if let Some(other) = with_role(Role::OtherAmount).next() {
                let heading = self.heading(other.column);
                cause += &format!(
                    ". {heading:?} does not seem to be the selling price in whole units; if it is, choose it with --price-column"
                );
            }
            return refuse(cause);
        };

        if let Some(second) = prices.next()
            && first.rank == second.rank
        {
            return refuse(format!(
                "both {:?} and {:?} hold prices. Choose one with --price-column",
                self.heading(first.column),
                self.heading(second.column)
            ));
        }
        Ok(first.column)
    }

    fn note_price_doubts(&mut self, price: usize, candidates: &[Candidate], rows: &Rows) {
        let heading = self.heading(price).to_owned();
        if headings::is_qualified_price(&heading) {
            let note = format!("{heading:?} was taken as the selling price, as it is written");
            self.notes.push(note);
        }

        for rival in candidates.iter().filter(|found| found.role == Role::Price) {
            let differs = |row: &Row| {
                let Some(other) = row.get(&rival.column) else {
                    return false;
                };
                let taken = row.get(&price).map(|cell| &cell.text);
                Amount::parse(other).is_ok() && taken != Some(&other.text)
            };
            if rows.values().any(differs) {
                let other = self.heading(rival.column);
                let note =
                    format!("the prices are those of {heading:?}; {other:?} has other prices");
                self.notes.push(note);
            }
        }
    }

    fn note_price_currency(&mut self, price: usize) {
        let heading = one_line(self.heading(price));
        if heading.split([' ', '(', ')', '_']).any(is_code) {
            self.notes.push(format!(
                "the prices under {heading:?} were taken in the branch's currency without conversion"
            ));
        }
    }

    /// Loyverse has a price and an availability for each shop, and both must be of the same one.
    fn drop_other_shops(&self, candidates: &mut Vec<Candidate>, price: usize) {
        let shop_of = |column| headings::shop(self.heading(column));
        let availabilities = candidates
            .iter()
            .filter(|found| found.role == Role::Available);
        let shops: Vec<_> = availabilities
            .filter_map(|found| shop_of(found.column))
            .collect();
        let shop = shop_of(price).or(shops.first().copied());
        candidates.retain(|found| {
            let own_shop = shop_of(found.column);
            found.role != Role::Available || own_shop.is_none() || own_shop == shop
        });
    }

    /// Each role goes to its best candidate, but variants and availability may have several columns.
    fn assign_roles(&mut self, candidates: &[Candidate], rows: &Rows) {
        let mut types = None;
        for &Candidate { column, role, .. } in candidates {
            let is_taken = match role {
                Role::Variant | Role::Available | Role::Unavailable => true,
                Role::OtherAmount => false,
                Role::Kind => cells(rows, column).any(|cell| is_kind(&cell.text)),
                _ => self.column(role).is_none(),
            };
            if is_taken {
                self.roles.push((column, role));
            } else if is_listed("type,tipo", self.heading(column)) {
                types = types.or(Some(column));
            }
        }

        // A "Type" such as "drink" or "dessert" is a category.
        if let Some(column) = types
            && self.column(Role::Category).is_none()
        {
            self.roles.push((column, Role::Category));
            self.note_stand_in(column, "category");
        }

        self.promote(Role::Name, |role| matches!(role, Role::NameIn(_)));
        if let Some(column) = self.promote(Role::Name, |role| role == Role::Description) {
            self.note_stand_in(column, "name");
        }
        self.promote(Role::Description, |role| {
            matches!(role, Role::DescriptionIn(_))
        });
    }

    /// Where no column has a role, the first that can stand in for it takes it, and is returned.
    fn promote(&mut self, role: Role, can_stand_in: impl Fn(Role) -> bool) -> Option<usize> {
        if self.has(role) {
            return None;
        }
        let mut roles = self.roles.iter_mut();
        let (column, other) = roles.find(|(_, other)| can_stand_in(*other))?;
        *other = role;
        Some(*column)
    }

    fn note_stand_in(&mut self, column: usize, what: &str) {
        let heading = one_line(self.heading(column));
        let note = format!("{heading:?} was taken as the {what}");
        self.notes.push(note);
    }

    /// Sections are often written beside the names, away from the prices, under no heading.
    fn find_unheaded_category(&mut self, name: usize, price: usize, rows: &Rows) {
        let Some(first_row) = rows.values().next() else {
            return;
        };
        let is_beyond_names = |column: usize| (column < name) == (name < price);
        let unheaded = |column: &&usize| !self.headings.contains_key(column);
        let Some(&column) = first_row
            .keys()
            .filter(unheaded)
            .find(|at| is_beyond_names(**at))
        else {
            return;
        };

        let texts: BTreeSet<_> = cells(rows, column).map(|cell| &cell.text).collect();
        let are_words = texts.iter().all(|text| text.contains(char::is_alphabetic));
        let is_shared_by_rows = texts.len() < rows.len();
        if are_words && is_shared_by_rows {
            self.roles.push((column, Role::Category));
            let number = column + 1;
            let note = format!("column {number} has no heading, and was taken as the category");
            self.notes.push(note);
        }
    }

    fn missing(&self, what: &str, examples: &str) -> String {
        let seen = self.list_headings();
        format!("no {what} column was found among the headings ({seen}). Head one {examples}")
    }

    fn list_headings(&self) -> String {
        let shorten = |heading: &Field| one_line(&heading.text).chars().take(30).collect();
        let headings: Vec<String> = self.headings.values().take(12).map(shorten).collect();
        headings.join(", ")
    }

    /// Empty for a column that has none.
    pub fn heading(&self, column: usize) -> &str {
        self.headings.get(&column).map_or("", |cell| &cell.text)
    }

    pub fn is_of_an_export(&self) -> bool {
        let mut cells = self.headings.values();
        cells.any(|cell| headings::is_of_an_export(&cell.text))
    }

    pub fn role(&self, column: usize) -> Option<Role> {
        let (_, role) = self.roles.iter().find(|(other, _)| *other == column)?;
        Some(*role)
    }

    /// A section's title is not under the prices or the descriptions, unless the table starts with those.
    pub fn may_hold_titles(&self, column: usize) -> bool {
        let is_first = self.headings.keys().next() == Some(&column);
        is_first || matches!(self.role(column), None | Some(Role::Name))
    }

    pub fn column(&self, role: Role) -> Option<usize> {
        let (column, _) = self.roles.iter().find(|(_, other)| *other == role)?;
        Some(*column)
    }

    pub fn has(&self, role: Role) -> bool {
        if role == Role::Category && self.has(Role::Categories) {
            return true;
        }
        self.column(role).is_some()
    }

    pub fn get<'a>(&self, row: &'a Row, role: Role) -> Option<&'a Field> {
        row.get(&self.column(role)?)
    }

    pub fn text<'a>(&self, row: &'a Row, role: Role) -> Option<&'a str> {
        if let Some(field) = self.get(row, role) {
            return Some(&field.text);
        }
        if role != Role::Category {
            return None;
        }
        let listed = self.get(row, Role::Categories)?;
        listed.text.split(", ").next()
    }

    /// The heading and the text of each of the row's cells that has the role.
    pub fn all<'a>(&self, row: &'a Row, role: Role) -> Vec<(&str, &'a str)> {
        let mut found = Vec::new();
        for (column, other) in &self.roles {
            if *other == role
                && let Some(cell) = row.get(column)
            {
                found.push((self.heading(*column), cell.text.as_str()));
            }
        }
        found
    }

    /// Square repeats its options in the variant's own name, so that is enough where there is one.
    pub fn variants<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let mut variants = self.all(row, Role::Variant);
        if let Some((heading, _)) = variants.first() {
            let heading = plain(heading);
            if heading.contains("varia") && !heading.contains("option") {
                variants.truncate(1);
            }
        }
        variants.into_iter().map(|(_, text)| text).collect()
    }

    /// What to call each column that holds something and has no role.
    pub fn unread(&self, rows: &Rows) -> Vec<String> {
        let used: BTreeSet<_> = rows.values().flat_map(Row::keys).copied().collect();
        let is_unread =
            |column: &usize| matches!(self.role(*column), None | Some(Role::ModifierGroup));
        let name = |column: usize| match self.heading(column) {
            "" => format!("column {}, which has no heading", column + 1),
            heading => one_line(heading),
        };
        used.into_iter().filter(is_unread).map(name).collect()
    }
}

fn is_kind(text: &str) -> bool {
    is_listed(OTHER_KINDS, text) || is_listed(DISH_KINDS, text)
}

/// In `Item, Description, Price`, the items may be line numbers, and the descriptions the names.
fn drop_line_numbers(candidates: &mut Vec<Candidate>, rows: &Rows) {
    let is_numbers = |column| cells(rows, column).all(|cell| cell.text.parse::<u64>().is_ok());
    let could_name = |found: &Candidate| matches!(found.role, Role::Name | Role::Description);
    let mut names = candidates.iter().filter(|found| could_name(found));
    if names.any(|found| !is_numbers(found.column)) {
        candidates.retain(|found| {
            let is_filled = cells(rows, found.column).next().is_some();
            found.role != Role::Name || !is_filled || !is_numbers(found.column)
        });
    }
}
