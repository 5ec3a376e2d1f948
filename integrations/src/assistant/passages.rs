//! The texts that are searched: one for each dish, and one for each few paragraphs of a document.

use std::collections::BTreeMap;

use domain::identity::Branch;
use domain::restaurant::{Catalogue, Document, Ingredient, Product, Recipe, Translations};
use domain::{DocumentId, IngredientId, ProductId, TenantId, plain};
use projections::Reader;
use ring::digest::{SHA256, digest};

use crate::{Integrations, Result};

const QUOTE_CHARS: usize = 600;

#[derive(PartialEq)]
pub enum Subject {
    Dish(ProductId),
    Quote {
        id: DocumentId,
        name: String,
        text: String,
    },
}

pub struct Passage {
    pub subject: Subject,
    /// As written, for a model.
    pub text: String,
    /// Its names, its description and the rest, without accents, for text search.
    pub plain: [String; 3],
    pub hash: Vec<u8>,
}

impl Passage {
    fn new(subject: Subject, parts: [String; 3]) -> Self {
        let text = parts.join("\n");
        Self {
            subject,
            plain: parts.map(|it| plain(&it)),
            hash: digest(&SHA256, text.as_bytes()).as_ref().into(),
            text,
        }
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.plain.iter().flat_map(|part| part.split_whitespace())
    }
}

impl Integrations {
    pub(super) async fn passages(
        &self,
        tenant: TenantId,
        branch: &Branch,
    ) -> Result<(Catalogue, Vec<Passage>)> {
        let mut db = self.store.pool().acquire().await?;
        let mut reader = Reader::on(&mut db, tenant);
        let catalogue = reader.catalogue(branch.id).await?;
        let ingredients = reader
            .records::<Ingredient>(None)
            .await?
            .into_iter()
            .map(|it| (it.id, it))
            .collect();
        let listed = catalogue
            .products
            .values()
            .filter(|it| catalogue.listing(it, branch).is_some());
        let mut passages: Vec<_> = listed
            .map(|it| of_dish(it, &catalogue, &ingredients))
            .collect();
        for Document {
            id,
            name,
            text,
            deleted,
            ..
        } in reader.records(Some(branch.id)).await?
        {
            passages.extend(
                quotes(&text)
                    .into_iter()
                    .filter(|_| deleted.is_none())
                    .map(|text| {
                        let parts = [String::new(), text.clone(), name.clone()];
                        Passage::new(
                            Subject::Quote {
                                id,
                                name: name.clone(),
                                text,
                            },
                            parts,
                        )
                    }),
            );
        }
        Ok((catalogue, passages))
    }
}

pub fn names<'a>(name: &'a str, translations: &'a Translations) -> impl Iterator<Item = &'a str> {
    [name]
        .into_iter()
        .chain(translations.0.values().filter_map(|it| it.name.as_deref()))
}

/// Whether plain text has the start of one of a dish's names, as "the pepián" has of "Pepián de pollo".
pub fn may_name(text: &str, dish: &Product) -> bool {
    names(&dish.name, &dish.translations)
        .map(plain)
        .any(|name| {
            let first = name
                .split(' ')
                .find(|word| !super::lexicon::is_filler(word));
            first.is_some_and(|first| {
                text.split(' ')
                    .any(|word| super::lexicon::is_same(word, first))
            })
        })
}

pub fn recipe_of<'a>(dish: &Product, catalogue: &'a Catalogue) -> Option<&'a Recipe> {
    Some(
        &**catalogue
            .recipes
            .get(&dish.recipe_id?)
            .filter(|it| it.deleted.is_none())?,
    )
}

/// A recipe's instructions and quantities are for the staff, and stay out.
fn of_dish(
    dish: &Product,
    catalogue: &Catalogue,
    ingredients: &BTreeMap<IngredientId, Ingredient>,
) -> Passage {
    let recipe = recipe_of(dish, catalogue);
    let translated = dish.translations.0.values().map(|it| &it.description);
    let descriptions = [&dish.description]
        .into_iter()
        .chain(translated)
        .chain(recipe.map(|it| &it.description));
    let portions = recipe
        .iter()
        .flat_map(|it| &it.ingredients)
        .map(|it| &it.ingredient_id);
    let parts = dish
        .ingredient_ids
        .iter()
        .chain(portions)
        .filter_map(|id| ingredients.get(id));
    let mut rest: Vec<&str> = parts
        .flat_map(|it| [&it.name].into_iter().chain(&it.sub_ingredients))
        .map(String::as_str)
        .collect();
    let terms = dish
        .term_ids
        .iter()
        .filter_map(|id| catalogue.terms.get(id));
    rest.extend(terms.flat_map(|it| names(&it.name, &it.translations)));
    rest.extend(
        catalogue
            .categories
            .get(&dish.category_id)
            .into_iter()
            .flat_map(|it| names(&it.name, &it.translations)),
    );
    let subcategory = dish
        .subcategory_id
        .and_then(|id| catalogue.subcategories.get(&id));
    rest.extend(
        subcategory
            .into_iter()
            .flat_map(|it| names(&it.name, &it.translations)),
    );
    rest.extend(dish.badges.iter().map(String::as_str));
    let parts = [
        names(&dish.name, &dish.translations).collect(),
        descriptions.flatten().map(String::as_str).collect(),
        rest,
    ];
    Passage::new(
        Subject::Dish(dish.id),
        parts.map(|part: Vec<_>| part.join(". ")),
    )
}

/// Paragraphs, each with the heading above it. A long one is cut between sentences, or else between words.
fn quotes(document: &str) -> Vec<String> {
    let mut quotes = Vec::new();
    let mut heading = String::new();
    let lines: Vec<_> = document.lines().map(str::trim).collect();
    for paragraph in lines.split(|line| line.is_empty()) {
        let (titles, body) = paragraph.split_at(
            paragraph
                .iter()
                .take_while(|line| line.starts_with('#'))
                .count(),
        );
        if let Some(title) = titles.last() {
            heading = title
                .trim_start_matches(['#', ' '])
                .chars()
                .take(100)
                .chain(": ".chars())
                .collect();
        }
        let body = body.join("\n");
        let mut rest = body.as_str();
        while !rest.is_empty() {
            let cut = rest
                .char_indices()
                .nth(QUOTE_CHARS)
                .map_or(rest.len(), |(limit, _)| {
                    [". ", "\n", " "]
                        .iter()
                        .find_map(|gap| rest[..limit].rfind(gap))
                        .map_or(limit, |at| at + 1)
                });
            quotes.push(format!("{heading}{}", rest[..cut].trim_end()));
            rest = rest[cut..].trim_start();
        }
    }
    quotes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_is_cut_into_paragraphs_under_their_headings_and_loses_no_word() {
        assert_eq!(
            quotes("Hola\n\n# Horario\nDe 8\na 22\n \nCerrado el lunes"),
            ["Hola", "Horario: De 8\na 22", "Horario: Cerrado el lunes"]
        );
        for long in [
            "Una frase más. ".repeat(200),
            "ñ".repeat(2000),
            "añil ".repeat(500),
        ] {
            assert!(
                quotes(&long)
                    .iter()
                    .all(|it| it.chars().count() <= QUOTE_CHARS)
            );
            assert_eq!(
                quotes(&long).concat().replace(' ', ""),
                long.replace(' ', "")
            );
        }
    }
}
