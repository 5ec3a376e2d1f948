//! Finding the row of headings, and what each column holds.

use std::cmp::Reverse;

use domain::plain;
use domain::restaurant::Language;

use super::Row;
use crate::Result;
use crate::read::{Field, Sheet, refuse};

/// How far down the headings may be.
const TITLE_ROWS: usize = 30;
/// A heading that only fits a pattern ranks after all of those in [`HEADINGS`].
const PATTERN_RANK: usize = 100;
/// A "price" heading with one of these is not the selling price in whole units.
const OTHER_PRICE_WORDS: [&str; 7] = [
    "cost", "costo", "coste", "custo", "compra", "cents", "centavos",
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Name,
    NameIn(Language),
    Description,
    DescriptionIn(Language),
    Price,
    Category,
    /// Square's list of every category that an item is in.
    Categories,
    Subcategory,
    Variant,
    Handle,
    Image,
    Available,
    Archived,
}

/// In plain letters. Within a role, the earlier is preferred.
const HEADINGS: [(Role, &str); 11] = [
    (
        Role::Name,
        "item name,product name,nombre del producto,nombre de producto,nombre producto,nombre del plato,nombre de plato,nombre del articulo,nome do produto,nome do item,nome do prato,name,nombre,nome,producto,produto,product,plato,platillo,prato,dish,menu item,articulo,item,title,titulo",
    ),
    (
        Role::Price,
        "price,precio,preco,precio de venta,precio venta,preco de venda,default price,precio por defecto,precio predeterminado,preco padrao,unit price,precio unitario,preco unitario,sale price,selling price,pvp,valor,importe",
    ),
    (
        Role::Category,
        "reporting category,category,categoria,seccion,secao,section,rubro,familia,grupo,group,tipo,type",
    ),
    (Role::Categories, "categories,categorias"),
    (
        Role::Subcategory,
        "subcategory,subcategoria,sub category,sub categoria",
    ),
    (
        Role::Description,
        "description,descripcion,descricao,detalle",
    ),
    (
        Role::Variant,
        "variation name,nombre de la variante,nome da variacao,variant,variante,size,tamano,tamanho",
    ),
    (Role::Handle, "handle"),
    (
        Role::Image,
        "image url,imagen url,url imagen,url de imagen,url da imagem,image,imagen,imagem,photo,foto",
    ),
    (
        Role::Available,
        "available for sale,disponibles para la venta,disponible para la venta,disponivel para venda,available,disponible,disponivel",
    ),
    (Role::Archived, "archived,archivado,arquivado"),
];

impl Role {
    /// A heading's role, and its rank among that role's headings. What is in brackets, such as a currency or a shop, is ignored.
    pub fn of(heading: &str) -> Option<(Self, usize)> {
        let whole = plain(heading);
        if let Some(translated) = Self::of_translation(&whole) {
            return Some(translated);
        }

        let words: Vec<_> = whole.split(' ').collect();
        if let ["option" | "opcion" | "opcao", _, "value" | "valor"] | ["option", "value", _] =
            words[..]
        {
            return Some((Self::Variant, PATTERN_RANK));
        }

        let before_brackets = plain(heading.split(['(', '[']).next()?);
        if let Some(known) = Self::of_known(&before_brackets) {
            return Some(known);
        }

        // Square adds a column for each shop, as in "Price Downtown".
        if let ["price" | "precio" | "preco", rest @ ..] = &words[..]
            && !rest.iter().any(|word| OTHER_PRICE_WORDS.contains(word))
        {
            return Some((Self::Price, PATTERN_RANK));
        }
        None
    }

    fn of_known(heading: &str) -> Option<(Self, usize)> {
        for (role, names) in HEADINGS {
            if let Some(rank) = names.split(',').position(|name| name == heading) {
                return Some((role, rank));
            }
        }
        None
    }

    /// Such as "name en".
    fn of_translation(heading: &str) -> Option<(Self, usize)> {
        let (stem, code) = heading.rsplit_once(' ')?;
        let language = match code {
            "es" => Language::Es,
            "en" => Language::En,
            "pt" => Language::Pt,
            _ => return None,
        };
        match Self::of_known(stem)? {
            (Self::Name, rank) => Some((Self::NameIn(language), rank)),
            (Self::Description, rank) => Some((Self::DescriptionIn(language), rank)),
            _ => None,
        }
    }
}

pub struct Columns {
    /// The number of the row of headings.
    pub row: usize,
    headings: Row,
    /// In order of preference.
    roles: Vec<(usize, Role)>,
}

struct Candidate {
    column: usize,
    role: Role,
    rank: usize,
}

/// The cells of a row that could be headings, from the most preferred.
fn candidates(row: &Row, price_column: Option<&str>) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (&column, cell) in row {
        let is_chosen_price = price_column.is_some_and(|chosen| plain(chosen) == plain(&cell.text));
        let (role, rank) = match Role::of(&cell.text) {
            _ if is_chosen_price => (Role::Price, 0),
            Some((Role::Price, _)) if price_column.is_some() => continue,
            Some(found) => found,
            None => continue,
        };
        candidates.push(Candidate { column, role, rank });
    }
    candidates.sort_by_key(|candidate| candidate.rank);
    candidates
}

impl Columns {
    pub fn find(sheet: &Sheet, price_column: Option<&str>) -> Result<Self> {
        // The row with the most headings, or the first of several such rows.
        let first_rows = sheet.rows.iter().take(TITLE_ROWS);
        let best = first_rows.min_by_key(|(_, row)| Reverse(candidates(row, price_column).len()));
        let mut columns = Self {
            row: best.map_or(0, |(number, _)| *number),
            headings: best.map_or_else(Row::new, |(_, row)| row.clone()),
            roles: vec![],
        };

        let candidates = candidates(&columns.headings, price_column);
        columns.require_one_price(&candidates)?;
        columns.assign_roles(&candidates);
        columns.require(Role::Price, "price", "Price, Precio or Preço")?;
        columns.require(Role::Name, "name", "Name, Nombre or Nome")?;
        Ok(columns)
    }

    fn require_one_price(&self, candidates: &[Candidate]) -> Result<()> {
        let mut prices = candidates
            .iter()
            .filter(|candidate| candidate.role == Role::Price);
        if let Some(first) = prices.next()
            && let Some(second) = prices.next()
            && first.rank == second.rank
        {
            return refuse(format!(
                "both {:?} and {:?} hold prices. Choose one with --price-column",
                self.headings[&first.column].text, self.headings[&second.column].text
            ));
        }
        Ok(())
    }

    /// Each role goes to its best candidate. Only variants may have several columns.
    fn assign_roles(&mut self, candidates: &[Candidate]) {
        for &Candidate { column, role, .. } in candidates {
            if role == Role::Variant || self.column(role).is_none() {
                self.roles.push((column, role));
            }
        }

        self.promote(Role::Name, |role| matches!(role, Role::NameIn(_)));
        self.promote(Role::Name, |role| role == Role::Description);
        self.promote(Role::Description, |role| {
            matches!(role, Role::DescriptionIn(_))
        });
    }

    fn require(&self, role: Role, what: &str, examples: &str) -> Result<()> {
        if self.has(role) {
            return Ok(());
        }
        let shorten = |heading: &Field| heading.text.chars().take(30).collect();
        let headings: Vec<String> = self.headings.values().take(12).map(shorten).collect();
        let seen = headings.join(", ");
        refuse(format!(
            "no {what} column was found among the headings ({seen}). Head one {examples}"
        ))
    }

    /// Where no column has a role, the first that can stand in for it takes it.
    fn promote(&mut self, role: Role, can_stand_in: impl Fn(Role) -> bool) {
        if self.has(role) {
            return;
        }
        if let Some((_, other)) = self
            .roles
            .iter_mut()
            .find(|(_, other)| can_stand_in(*other))
        {
            *other = role;
        }
    }

    fn column(&self, role: Role) -> Option<usize> {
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

    /// Square repeats its options in the variant's own name, so that is enough where there is one.
    pub fn variants<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let mut variants = Vec::new();
        for (column, role) in &self.roles {
            if *role == Role::Variant
                && let Some(cell) = row.get(column)
            {
                let is_variant_name = plain(&self.headings[column].text).contains("varia");
                if is_variant_name && variants.is_empty() {
                    return vec![&cell.text];
                }
                variants.push(cell.text.as_str());
            }
        }
        variants
    }

    /// `18,50` with no quotes, in a file of commas, is two cells, and would read as 18.
    pub fn is_overrun_by(&self, row: &Row) -> bool {
        let has_extra_cells = row.keys().last() > self.headings.keys().last();
        let after_price = self
            .column(Role::Price)
            .and_then(|column| row.get(&(column + 1)));
        let looks_like_decimals = |cell: &Field| {
            !cell.is_number
                && cell.text.len() <= 6
                && cell.text.starts_with(|c: char| c.is_ascii_digit())
        };
        has_extra_cells && after_price.is_some_and(looks_like_decimals)
    }

    /// What to call a column that has no role.
    pub fn unread(&self, column: usize) -> Option<String> {
        if self.roles.iter().any(|(used, _)| *used == column) {
            return None;
        }
        match self.headings.get(&column) {
            Some(heading) => Some(heading.text.clone()),
            None => Some(format!("column {}, which has no heading", column + 1)),
        }
    }
}
