//! The part of the menu that one diner may be offered, and the answer that is drawn from it.

use std::collections::BTreeSet;

use domain::ProductId;
use domain::identity::Branch;
use domain::restaurant::{Catalogue, Language, MenuFilter, MenuProduct, Strictness};

use super::passages::{self, Passage, Subject};
use super::question::Reading;
use super::{ChatAnswer, ChatSource, lexicon};

/// How many of the best matches an answer uses.
const MAX_MATCHES: usize = 3;
const MAX_QUOTES: usize = 2;

/// The dishes of the diet that was asked for, and which of them are safe to offer.
pub(super) struct Menu {
    dishes: Vec<MenuProduct>,
    safe: BTreeSet<ProductId>,
}

impl Menu {
    pub fn for_diner(
        catalogue: &Catalogue,
        branch: &Branch,
        reading: &Reading,
        lang: Language,
    ) -> Self {
        let dishes_without = |allergens| {
            let filter = MenuFilter {
                allergens,
                strictness: Strictness::Strict,
                diets: reading.diets.clone(),
                ..MenuFilter::default()
            };
            catalogue.products_for(branch, &filter, Some(lang), chrono::Utc::now().into())
        };

        // No dish is known to be safe for an allergy that the catalogue does not list.
        let mut safe = BTreeSet::new();
        if !reading.has_unknown_allergy {
            let allergens = reading.allergens.iter().copied().collect();
            safe.extend(dishes_without(allergens).iter().map(|dish| dish.id));
        }
        Self {
            dishes: dishes_without(vec![]),
            safe,
        }
    }

    pub fn may_show(&self, passage: &Passage, catalogue: &Catalogue, reading: &Reading) -> bool {
        match passage.subject {
            Subject::Dish(id) => {
                if self.dish(id).is_none() {
                    return false;
                }
                // An unsafe dish stays in the search, so that the answer can say that it is withheld.
                !self.is_safe(id) || !has_unwanted_word(passage, reading)
            }
            // A document may recommend a dish too.
            Subject::Quote { .. } => {
                !reading.is_about_allergies() || !self.names_unsafe_dish(passage, catalogue)
            }
        }
    }

    /// An answer with its dishes and sources, and no text yet. `found` is best first.
    pub fn answer(&self, found: &[&Passage], catalogue: &Catalogue) -> ChatAnswer {
        let ranked_dishes = found.iter().filter_map(|passage| match passage.subject {
            Subject::Dish(id) => self.dish(id),
            Subject::Quote { .. } => None,
        });
        let mut dishes = Vec::new();
        let mut withheld = Vec::new();
        for (rank, dish) in ranked_dishes.enumerate() {
            if self.is_safe(dish.id) {
                if dishes.len() < MAX_MATCHES {
                    dishes.push(dish.clone());
                }
            } else if rank < MAX_MATCHES {
                withheld.push(dish.clone());
            }
        }

        let mut sources = Vec::new();
        for dish in dishes.iter().chain(&withheld) {
            sources.extend(dish_sources(dish, catalogue));
        }
        let best_matches = found.iter().take(MAX_MATCHES);
        let quotes = best_matches.filter_map(|passage| quote_source(passage));
        sources.extend(quotes.take(MAX_QUOTES));

        ChatAnswer {
            answer: String::new(),
            is_generated: false,
            dishes,
            withheld,
            sources,
        }
    }

    fn dish(&self, id: ProductId) -> Option<&MenuProduct> {
        self.dishes.iter().find(|dish| dish.id == id)
    }

    fn is_safe(&self, id: ProductId) -> bool {
        self.safe.contains(&id)
    }

    fn names_unsafe_dish(&self, quote: &Passage, catalogue: &Catalogue) -> bool {
        catalogue
            .products
            .values()
            .filter(|product| !self.is_safe(product.id))
            .any(|product| passages::may_name(&quote.plain[1], product))
    }
}

fn has_unwanted_word(passage: &Passage, reading: &Reading) -> bool {
    reading
        .unwanted
        .iter()
        .any(|unwanted| passage.words().any(|word| lexicon::is_like(unwanted, word)))
}

/// The product, and its recipe if it has one.
fn dish_sources(dish: &MenuProduct, catalogue: &Catalogue) -> Vec<ChatSource> {
    let mut sources = vec![ChatSource {
        kind: "product",
        id: dish.id.0,
        name: dish.name.clone(),
        quote: None,
    }];
    if let Some(product) = catalogue.products.get(&dish.id)
        && let Some(recipe) = passages::recipe_of(product, catalogue)
    {
        sources.push(ChatSource {
            kind: "recipe",
            id: recipe.id.0,
            name: recipe.name.clone(),
            quote: None,
        });
    }
    sources
}

fn quote_source(passage: &Passage) -> Option<ChatSource> {
    let Subject::Quote { id, name, text } = &passage.subject else {
        return None;
    };
    Some(ChatSource {
        kind: "document",
        id: id.0,
        name: name.clone(),
        quote: Some(text.clone()),
    })
}
