//! What a column holds, going by its heading.

use domain::plain;
use domain::restaurant::Language;

use crate::currencies::is_currency;

/// A heading that only fits a pattern ranks after all of those in [`HEADINGS`].
const PATTERN_RANK: usize = 100;
/// A "price" heading with one of these is not today's selling price in whole units.
const OTHER_AMOUNT_WORDS: &str = "cost,costs,costo,costos,coste,costes,custo,custos,compra,purchase,buy,buying,\
    supply,supplier,vendor,proveedor,fornecedor,wholesale,mayorista,mayoreo,atacado,\
    old,previous,anterior,antiguo,viejo,antigo,\
    cents,centavos,centimos,thousands,miles,mil,milhares,000,x1000";
/// Headings that programs write, and people do not.
const EXPORT_HEADINGS: &str = "handle,token,guid,parent sku,entity type,internal reference,referencia interna,\
    reporting category,accounting group,id uso interno";
/// The categories of Odoo and Lightspeed, which write a path as `Parent / Child`.
const SLASHED_PATH_HEADINGS: &str = "point of sale category,pos category,pos categ ids,pos categ id,\
    categoria del punto de venta,categoria de punto de venta,categoria del tpv,categoria de pdv,categoria del pdv,\
    categoria do ponto de venda,categoria do pdv,\
    product category,categoria de producto,categoria del producto,categoria de produto,categ id";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Name,
    NameIn(Language),
    Description,
    DescriptionIn(Language),
    Price,
    /// Money that is not the selling price, such as a cost. It is never read.
    OtherAmount,
    Category,
    /// Square's list of every category that an item is in.
    Categories,
    Subcategory,
    Variant,
    Handle,
    Image,
    Available,
    Unavailable,
    Archived,
    SoldAlone,
    SoldByWeight,
    /// Whether the row is a modifier.
    Modifier,
    ModifierGroup,
    /// What the row is: an item, a modifier, an ingredient.
    Kind,
}

/// In plain letters. Within a role, the earlier is preferred.
const HEADINGS: [(Role, &str); 20] = [
    (
        Role::Name,
        "item name,product name,nombre del producto,nombre de producto,nombre producto,nombre del plato,\
        nombre de plato,nombre del articulo,nome do produto,nome do item,nome do prato,name,nombre,nome,producto,\
        produto,product,plato,platillo,prato,dish,menu item,menu item name,articulo,item,title,titulo,display name",
    ),
    (
        Role::Price,
        "price,precio,preco,precio de venta,precio venta,preco de venda,default price,precio por defecto,\
        precio predeterminado,preco padrao,unit price,precio unitario,preco unitario,sale price,selling price,\
        sales price,base price,retail price,list price,lst price,public price,menu price,item price,pvp,p v p,\
        valor de venda,valor unitario,valor,importe",
    ),
    (
        Role::OtherAmount,
        "cost,costo,coste,custo,cost price,unit cost,default cost,supply price,purchase price,standard price",
    ),
    (
        Role::Category,
        "reporting category,category,categoria,category name,seccion,secao,section,rubro,familia,menu group,\
        grupo,group",
    ),
    (Role::Category, SLASHED_PATH_HEADINGS),
    (Role::Category, "sales category,accounting group"),
    (Role::Categories, "categories,categorias"),
    (
        Role::Subcategory,
        "subcategory,subcategoria,sub category,sub categoria,subcategory 1,subgroup,subrubro",
    ),
    (
        Role::Description,
        "description,descripcion,descricao,detalle,sales description,description sale,descripcion de venta,\
        descripcion de ventas,item description",
    ),
    (
        Role::Variant,
        "variation name,nombre de la variante,nome da variacao,variant,variante,variant values,size,tamano,tamanho",
    ),
    (Role::Handle, "handle"),
    (
        Role::Image,
        "image url,imagen url,url imagen,url de imagen,url da imagem,image,imagen,imagem,photo,foto",
    ),
    (
        Role::Available,
        "available for sale,disponibles para la venta,disponible para la venta,disponivel para venda,available,\
        disponible,disponivel,active,activo,activa,ativo,enabled,habilitado,sellable,can be sold,sale ok,\
        se puede vender,puede ser vendido,pode ser vendido,available in pos,disponible en pdv,disponible en el pdv,\
        disponible en tpv,disponivel no pdv,status,estado,situacao",
    ),
    (
        Role::Unavailable,
        "inactive,inactivo,inativo,disabled,deshabilitado,unavailable,no disponible,indisponivel,sold out,agotado,\
        esgotado,hidden,oculto",
    ),
    (
        Role::Archived,
        "archived,archivado,arquivado,deleted,eliminado",
    ),
    (
        Role::SoldAlone,
        "permitir vender solo,permitir vender sozinho",
    ),
    (
        Role::SoldByWeight,
        "sold by weight,vendido por peso,to weigh with scale,to weight",
    ),
    (
        Role::Modifier,
        "modifier,is modifier,modificador,es modificador",
    ),
    (
        Role::ModifierGroup,
        "modifier group,modifier group name,grupo modificador,grupo de modificadores",
    ),
    (Role::Kind, "entity type,item type,product type,tipo,type"),
];

impl Role {
    /// A heading's role, and its rank among that role's headings. What is in brackets, such as a
    /// currency or a shop, is ignored, unless it says that a price is not the selling price.
    pub fn of(heading: &str) -> Option<(Self, usize)> {
        let whole = plain(heading);
        if let Some(translated) = Self::of_translation(&whole) {
            return Some(translated);
        }

        let words: Vec<_> = whole.split(' ').collect();
        if let ["option" | "opcion" | "opcao", number, "value" | "valor"]
        | ["option", "value", number]
        | ["variant", "option", number, "value"] = words[..]
        {
            return Some((Self::Variant, PATTERN_RANK + option_index(number)));
        }

        let (stem, _) = split_at_bracket(heading);
        let found = match (Self::of_known(&plain(stem)), words[0]) {
            (Some(known), _) => known,
            // Square adds a column for each shop, as in "Price Downtown".
            (None, "price" | "precio" | "preco") => (Self::Price, PATTERN_RANK),
            (None, _) => return None,
        };
        match found {
            (Self::Price, rank) if names_other_amount(heading) => Some((Self::OtherAmount, rank)),
            _ => Some(found),
        }
    }

    fn of_known(heading: &str) -> Option<(Self, usize)> {
        let mut rank = 0;
        let mut previous_role = None;
        for (role, names) in HEADINGS {
            if previous_role != Some(role) {
                rank = 0;
            }
            previous_role = Some(role);
            for name in names.split(',') {
                if name == heading {
                    return Some((role, rank));
                }
                rank += 1;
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

    /// Whether its cells are words that a diner reads.
    pub fn is_prose(self) -> bool {
        matches!(
            self,
            Self::Name
                | Self::NameIn(_)
                | Self::Description
                | Self::DescriptionIn(_)
                | Self::Category
                | Self::Categories
                | Self::Subcategory
                | Self::Variant
        )
    }
}

/// Whether the text, in plain letters, is one of a list that is separated by commas.
pub fn is_listed(list: &str, text: &str) -> bool {
    let text = plain(text);
    list.split(',').any(|listed| listed == text)
}

pub fn is_of_an_export(heading: &str) -> bool {
    is_listed(EXPORT_HEADINGS, heading) || has_slashed_paths(heading)
}

pub fn has_slashed_paths(heading: &str) -> bool {
    is_listed(SLASHED_PATH_HEADINGS, heading)
}

/// Loyverse's shop, as in "Price [Centro]".
pub fn shop(heading: &str) -> Option<&str> {
    let (_, rest) = heading.split_once('[')?;
    Some(rest.trim_end_matches(']'))
}

/// Whether a price's heading says more than its currency or its shop, as "Precio sin IVA" does.
pub fn is_qualified_price(heading: &str) -> bool {
    let (stem, brackets) = split_at_bracket(heading);
    let stem = plain(stem);
    let mut extra = String::new();
    if Role::of_known(&stem).is_none() {
        extra += stem.split_once(' ').map_or("", |(_, rest)| rest);
    }
    if shop(heading).is_none() {
        extra += &plain(brackets);
    }
    !is_currency(&extra)
}

fn split_at_bracket(heading: &str) -> (&str, &str) {
    heading
        .split_once(['(', '[', '（'])
        .unwrap_or((heading, ""))
}

fn names_other_amount(heading: &str) -> bool {
    let is_other = |word: &str| is_listed(OTHER_AMOUNT_WORDS, word);
    // A shop may be called "Old Town".
    let (before_shop, _) = heading.split_once('[').unwrap_or((heading, ""));
    plain(before_shop).split(' ').any(is_other) || shop(heading).is_some_and(is_other)
}

fn option_index(number: &str) -> usize {
    match number {
        "1" | "one" => 0,
        "2" | "two" => 1,
        "3" | "three" => 2,
        _ => 3,
    }
}
