//! A diner's filters for the menu: allergens, diets and cooking methods.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Catalogue, Diet, Language, MenuProduct, Presence, TermKind};
use crate::{AllergenId, Faults, Refusal, TermId};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Strictness {
    /// Any presence, cross reactions too, and products whose allergens are unknown.
    #[default]
    Strict,
    /// Ignores traces.
    Moderate,
    /// CONTAINS only.
    Lenient,
}

/// Lists have commas, and take ids or names.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct MenuQuery {
    pub lang: Option<Language>,
    /// Allergens to avoid.
    pub allergens: Option<String>,
    pub strictness: Option<Strictness>,
    /// Every one must hold.
    pub diets: Option<String>,
    /// None may be used.
    pub exclude_cooking: Option<String>,
    /// At least one must be used.
    pub require_cooking: Option<String>,
}

#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct MenuFilter {
    pub allergens: Vec<AllergenId>,
    pub strictness: Strictness,
    pub diets: Vec<Diet>,
    pub exclude_cooking: Vec<TermId>,
    pub require_cooking: Vec<TermId>,
}

impl Catalogue {
    /// A word that is not understood is refused: ignoring it would show an allergic diner everything.
    pub fn filter(&self, query: &MenuQuery) -> Result<MenuFilter, Refusal> {
        let find_allergens = |word: &str| self.find_allergens(word);
        let find_methods = |word: &str| self.find_cooking_methods(word);

        let mut faults = Faults::default();
        let filter = MenuFilter {
            allergens: parse_list(&mut faults, "allergens", &query.allergens, find_allergens),
            strictness: query.strictness.unwrap_or_default(),
            diets: parse_list(&mut faults, "diets", &query.diets, find_diets),
            exclude_cooking: parse_list(
                &mut faults,
                "exclude_cooking",
                &query.exclude_cooking,
                find_methods,
            ),
            require_cooking: parse_list(
                &mut faults,
                "require_cooking",
                &query.require_cooking,
                find_methods,
            ),
        };
        faults.finish()?;
        Ok(filter)
    }

    fn find_allergens(&self, word: &str) -> Vec<AllergenId> {
        self.allergens
            .values()
            .filter(|allergen| is_id_or_name(word, allergen.id.0, &allergen.name))
            .map(|allergen| allergen.id)
            .collect()
    }

    fn find_cooking_methods(&self, word: &str) -> Vec<TermId> {
        self.terms
            .values()
            .filter(|term| term.kind == TermKind::CookingMethod)
            .filter(|term| is_id_or_name(word, term.id.0, &term.name))
            .map(|term| term.id)
            .collect()
    }

    /// The filter's allergens and, if it is strict, those that cross-react with them.
    pub(super) fn avoided_allergens(&self, filter: &MenuFilter) -> BTreeSet<AllergenId> {
        let mut avoided: BTreeSet<_> = filter.allergens.iter().copied().collect();
        if filter.strictness != Strictness::Strict {
            return avoided;
        }

        for allergen in filter
            .allergens
            .iter()
            .filter_map(|id| self.allergens.get(id))
        {
            for reaction in self.cross_reactions(allergen) {
                avoided.insert(reaction.allergen_id);
            }
        }
        avoided
    }
}

impl MenuFilter {
    /// `avoided` comes from [`Catalogue::avoided_allergens`].
    pub(super) fn allows(&self, product: &MenuProduct, avoided: &BTreeSet<AllergenId>) -> bool {
        !self.is_allergy_risk(product, avoided)
            && self.allows_cooking(product)
            && self.diets.iter().all(|diet| suits_diet(product, *diet))
    }

    fn is_allergy_risk(&self, product: &MenuProduct, avoided: &BTreeSet<AllergenId>) -> bool {
        if avoided.is_empty() {
            return false;
        }
        if product.allergens_unknown && self.strictness == Strictness::Strict {
            return true;
        }

        let weakest_avoided = match self.strictness {
            Strictness::Strict => Presence::Traces,
            Strictness::Moderate => Presence::MayContain,
            Strictness::Lenient => Presence::Contains,
        };
        // `Presence` sorts from the strongest.
        product.allergens.iter().any(|declared| {
            avoided.contains(&declared.allergen_id) && declared.presence <= weakest_avoided
        })
    }

    fn allows_cooking(&self, product: &MenuProduct) -> bool {
        let uses_any = |methods: &[TermId]| methods.iter().any(|id| product.term_ids.contains(id));
        if uses_any(&self.exclude_cooking) {
            return false;
        }
        self.require_cooking.is_empty() || uses_any(&self.require_cooking)
    }
}

fn suits_diet(product: &MenuProduct, diet: Diet) -> bool {
    if diet == Diet::CeliacSafe && !product.diets.contains(&Diet::GlutenFree) {
        return false;
    }
    product.diets.contains(&diet)
}

/// Looks up each word of a comma-separated list, in lower case. One word may match several records.
fn parse_list<T>(
    faults: &mut Faults,
    field: &str,
    list: &Option<String>,
    find: impl Fn(&str) -> Vec<T>,
) -> Vec<T> {
    let mut all = Vec::new();
    for word in list.as_deref().unwrap_or_default().split(',') {
        let word = word.trim().to_lowercase();
        if word.is_empty() {
            continue;
        }

        let found = find(&word);
        if found.is_empty() {
            faults.add(field, format_args!("{word:?} is not on this menu"));
        }
        all.extend(found);
    }
    all
}

fn find_diets(word: &str) -> Vec<Diet> {
    match word.replace('-', "_").parse() {
        Ok(diet) => vec![diet],
        Err(_) => vec![],
    }
}

fn is_id_or_name(word: &str, id: Uuid, name: &str) -> bool {
    word == name.to_lowercase() || word.parse() == Ok(id)
}
