//! The texts that are searched: one for each dish, and one for each few paragraphs of a document.

use std::collections::BTreeMap;

use domain::identity::Branch;
use domain::restaurant::{Catalogue, Document, Ingredient, Product, Recipe, Translations};
use domain::{DocumentId, IngredientId, ProductId, TenantId, plain};
use projections::Reader;
use ring::digest::{SHA256, digest};

use super::lexicon::{is_filler, is_same};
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
            plain: parts.map(|part| plain(&part)),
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
        let ingredients = reader.records::<Ingredient>(None).await?;
        let ingredients = ingredients
            .into_iter()
            .map(|ingredient| (ingredient.id, ingredient))
            .collect();

        let mut passages = Vec::new();
        for dish in catalogue.products.values() {
            if catalogue.listing(dish, branch).is_some() {
                passages.push(of_dish(dish, &catalogue, &ingredients));
            }
        }
        for document in reader.records::<Document>(Some(branch.id)).await? {
            if document.deleted.is_none() {
                for text in quotes(&document.text) {
                    passages.push(of_quote(&document, text));
                }
            }
        }
        Ok((catalogue, passages))
    }
}

pub fn names<'a>(name: &'a str, translations: &'a Translations) -> impl Iterator<Item = &'a str> {
    let translated = translations
        .0
        .values()
        .filter_map(|translation| translation.name.as_deref());
    std::iter::once(name).chain(translated)
}

/// Whether plain text has the start of one of a dish's names, as "the pepián" has of "Pepián de pollo".
pub fn may_name(text: &str, dish: &Product) -> bool {
    names(&dish.name, &dish.translations).any(|name| {
        let name = plain(name);
        let Some(first_word) = name.split(' ').find(|word| !is_filler(word)) else {
            return false;
        };
        text.split(' ').any(|word| is_same(word, first_word))
    })
}

pub fn recipe_of<'a>(dish: &Product, catalogue: &'a Catalogue) -> Option<&'a Recipe> {
    let recipe = catalogue.recipes.get(&dish.recipe_id?)?;
    if recipe.deleted.is_some() {
        return None;
    }
    Some(recipe)
}

fn of_quote(document: &Document, text: String) -> Passage {
    let parts = [String::new(), text.clone(), document.name.clone()];
    let subject = Subject::Quote {
        id: document.id,
        name: document.name.clone(),
        text,
    };
    Passage::new(subject, parts)
}

/// A recipe's instructions and quantities are for the staff, and stay out.
fn of_dish(
    dish: &Product,
    catalogue: &Catalogue,
    ingredients: &BTreeMap<IngredientId, Ingredient>,
) -> Passage {
    let recipe = recipe_of(dish, catalogue);
    let dish_names: Vec<_> = names(&dish.name, &dish.translations).collect();

    let mut descriptions = Vec::from_iter(dish.description.as_deref());
    for translation in dish.translations.0.values() {
        descriptions.extend(translation.description.as_deref());
    }
    let mut ingredient_ids = dish.ingredient_ids.clone();
    if let Some(recipe) = recipe {
        descriptions.extend(recipe.description.as_deref());
        for portion in &recipe.ingredients {
            ingredient_ids.push(portion.ingredient_id);
        }
    }

    let mut keywords = Vec::new();
    for ingredient in ingredient_ids.iter().filter_map(|id| ingredients.get(id)) {
        keywords.push(ingredient.name.as_str());
        keywords.extend(ingredient.sub_ingredients.iter().map(String::as_str));
    }
    for term in dish
        .term_ids
        .iter()
        .filter_map(|id| catalogue.terms.get(id))
    {
        keywords.extend(names(&term.name, &term.translations));
    }
    if let Some(category) = catalogue.categories.get(&dish.category_id) {
        keywords.extend(names(&category.name, &category.translations));
    }
    if let Some(id) = dish.subcategory_id
        && let Some(subcategory) = catalogue.subcategories.get(&id)
    {
        keywords.extend(names(&subcategory.name, &subcategory.translations));
    }
    keywords.extend(dish.badges.iter().map(String::as_str));

    let parts = [dish_names, descriptions, keywords].map(|part| part.join(". "));
    Passage::new(Subject::Dish(dish.id), parts)
}

/// Paragraphs, each with the heading above it. A long one is cut between sentences, or else between words.
fn quotes(document: &str) -> Vec<String> {
    let mut quotes = Vec::new();
    let mut heading = String::new();
    let lines: Vec<_> = document.lines().map(str::trim).collect();
    for paragraph in lines.split(|line| line.is_empty()) {
        let title_count = paragraph
            .iter()
            .take_while(|line| line.starts_with('#'))
            .count();
        let (titles, body) = paragraph.split_at(title_count);
        if let Some(title) = titles.last() {
            let title = title.trim_start_matches(['#', ' ']);
            heading = title.chars().take(100).collect();
            heading += ": ";
        }

        let body = body.join("\n");
        let mut rest = body.as_str();
        while !rest.is_empty() {
            let (quote, after) = rest.split_at(quote_end(rest));
            quotes.push(format!("{heading}{}", quote.trim_end()));
            rest = after.trim_start();
        }
    }
    quotes
}

/// The byte at which the text's first quote ends.
fn quote_end(text: &str) -> usize {
    let Some((limit, _)) = text.char_indices().nth(QUOTE_CHARS) else {
        return text.len();
    };
    for separator in [". ", "\n", " "] {
        if let Some(index) = text[..limit].rfind(separator) {
            return index + 1;
        }
    }
    limit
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
