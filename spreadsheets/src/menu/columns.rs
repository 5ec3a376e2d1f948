//! Finding the row of headings, and what each column holds.

use domain::restaurant::Language;

use super::Row;
use crate::Result;
use domain::plain;

use crate::read::{Field, Sheet, refuse};

/// How far down the headings may be.
const TITLE_ROWS: usize = 30;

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
        let exact = |words: &str| {
            HEADINGS
                .iter()
                .find_map(|(role, list)| Some((*role, list.split(',').position(|it| it == words)?)))
        };
        let whole = plain(heading);
        let bare = plain(heading.split(['(', '[']).next()?);
        let (stem, last) = whole.rsplit_once(' ').unwrap_or_default();
        let language = [
            ("es", Language::Es),
            ("en", Language::En),
            ("pt", Language::Pt),
        ]
        .into_iter()
        .find(|(code, _)| *code == last);
        match (
            exact(stem),
            language,
            whole.split(' ').collect::<Vec<_>>().as_slice(),
        ) {
            (Some((Self::Name, rank)), Some((_, language)), _) => {
                Some((Self::NameIn(language), rank))
            }
            (Some((Self::Description, rank)), Some((_, language)), _) => {
                Some((Self::DescriptionIn(language), rank))
            }
            (
                ..,
                ["option" | "opcion" | "opcao", _, "value" | "valor"] | ["option", "value", _],
            ) => Some((Self::Variant, 100)),
            // Square adds a column for each shop, as in "Price Downtown".
            (.., ["price" | "precio" | "preco", rest @ ..]) if exact(&bare).is_none() => {
                let is_other = rest.iter().any(|word| {
                    [
                        "cost", "costo", "coste", "custo", "compra", "cents", "centavos",
                    ]
                    .contains(word)
                });
                (!is_other).then_some((Self::Price, 100))
            }
            _ => exact(&bare),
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

impl Columns {
    pub fn find(sheet: &Sheet, price_column: Option<&str>) -> Result<Self> {
        let of_row = |(row, headings): (&usize, &Row)| {
            let role = |heading: &str| match (Role::of(heading), price_column) {
                (_, Some(chosen)) if plain(chosen) == plain(heading) => Some((Role::Price, 0)),
                (Some((Role::Price, _)), Some(_)) => None,
                (role, _) => role,
            };
            let mut ranked: Vec<_> = headings
                .iter()
                .filter_map(|(column, it)| Some((*column, role(&it.text)?)))
                .collect();
            ranked.sort_by_key(|(_, (_, rank))| *rank);
            (*row, headings.clone(), ranked)
        };
        let best = sheet
            .rows
            .iter()
            .take(TITLE_ROWS)
            .map(of_row)
            .max_by_key(|(row, _, ranked)| (ranked.len(), usize::MAX - row));
        let (row, headings, ranked) = best.unwrap_or_default();
        let prices: Vec<_> = ranked
            .iter()
            .filter(|(_, (role, _))| *role == Role::Price)
            .collect();
        if let [(first, (_, rank)), (second, (_, same)), ..] = prices[..]
            && rank == same
        {
            return refuse(format!(
                "both {:?} and {:?} hold prices. Choose one with --price-column",
                headings[first].text, headings[second].text
            ));
        }
        let mut columns = Self {
            row,
            headings,
            roles: vec![],
        };
        for (column, (role, _)) in ranked {
            if role == Role::Variant || columns.roles.iter().all(|(_, taken)| *taken != role) {
                columns.roles.push((column, role));
            }
        }
        columns.promote(Role::Name, |role| matches!(role, Role::NameIn(_)));
        columns.promote(Role::Name, |role| role == Role::Description);
        let language = columns
            .roles
            .iter()
            .find(|(_, role)| matches!(role, Role::DescriptionIn(_)))
            .map(|it| it.1);
        columns.promote(Role::Description, |role| Some(role) == language);

        let seen = columns
            .headings
            .values()
            .take(12)
            .map(|it| it.text.chars().take(30).collect())
            .collect::<Vec<String>>()
            .join(", ");
        match [
            (Role::Price, "price", "Price, Precio or Preço"),
            (Role::Name, "name", "Name, Nombre or Nome"),
        ]
        .into_iter()
        .find(|it| !columns.has(it.0))
        {
            Some((_, what, examples)) => refuse(format!(
                "no {what} column was found among the headings ({seen}). Head one {examples}"
            )),
            None => Ok(columns),
        }
    }

    /// Where no column has a role, the first that can stand in for it takes it.
    fn promote(&mut self, role: Role, can_stand_in: impl Fn(Role) -> bool) {
        let is_missing = !self.has(role);
        self.roles
            .iter_mut()
            .find(|(_, other)| is_missing && can_stand_in(*other))
            .into_iter()
            .for_each(|it| it.1 = role);
    }

    pub fn has(&self, role: Role) -> bool {
        self.roles
            .iter()
            .any(|(_, it)| *it == role || (*it, role) == (Role::Categories, Role::Category))
    }

    pub fn get<'a>(&self, row: &'a Row, role: Role) -> Option<&'a Field> {
        row.get(&self.roles.iter().find(|(_, it)| *it == role)?.0)
    }

    pub fn text<'a>(&self, row: &'a Row, role: Role) -> Option<&'a str> {
        let first_listed = || {
            self.get(row, Role::Categories)
                .filter(|_| role == Role::Category)?
                .text
                .split(", ")
                .next()
        };
        self.get(row, role)
            .map(|field| field.text.as_str())
            .or_else(first_listed)
    }

    /// Square repeats its options in the variant's own name, so that is enough where there is one.
    pub fn variants<'a>(&self, row: &'a Row) -> Vec<&'a str> {
        let mut all: Vec<_> = self
            .roles
            .iter()
            .filter(|(_, role)| *role == Role::Variant)
            .filter_map(|(column, _)| Some((*column, row.get(column)?.text.as_str())))
            .collect();
        if all
            .first()
            .is_some_and(|(column, _)| plain(&self.headings[column].text).contains("varia"))
        {
            all.truncate(1);
        }
        all.into_iter().map(|(_, text)| text).collect()
    }

    /// `18,50` with no quotes, in a file of commas, is two cells, and would read as 18.
    pub fn is_overrun_by(&self, row: &Row) -> bool {
        let is_digits = |column| {
            row.get(&column).is_some_and(|it: &Field| {
                !it.is_number
                    && it.text.len() <= 6
                    && it.text.starts_with(|c: char| c.is_ascii_digit())
            })
        };
        let after_price = self
            .roles
            .iter()
            .find(|(_, role)| *role == Role::Price)
            .map(|(column, _)| column + 1);
        row.keys().last() > self.headings.keys().last() && after_price.is_some_and(is_digits)
    }

    /// What to call a column that has no role.
    pub fn unread(&self, column: usize) -> Option<String> {
        let name = self.headings.get(&column).map_or_else(
            || format!("column {}, which has no heading", column + 1),
            |it| it.text.clone(),
        );
        self.roles
            .iter()
            .all(|(used, _)| *used != column)
            .then_some(name)
    }
}
