//! A branch's public menu, and a diner's filters.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Allergen, Catalogue, CrossReaction, Declared, Diet, Language, ModifierGroup, Presence, Product,
    Promotion,
};
use super::{PromotionItem, TermKind};
use crate::identity::Branch;
use crate::{
    AllergenId, BranchId, CategoryId, Cents, Faults, ProductId, PromotionId, Refusal,
    SubcategoryId, TermId,
};
use crate::{Timestamp, minor_digits};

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

#[derive(Debug, Serialize, ToSchema)]
pub struct Menu {
    pub branch_id: BranchId,
    pub branch_name: String,
    pub currency: String,
    pub currency_decimals: u32,
    pub categories: Vec<MenuCategory>,
    pub promotions: Vec<MenuPromotion>,
    pub allergens: Vec<MenuAllergen>,
    pub terms: Vec<MenuTerm>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MenuCategory {
    pub id: CategoryId,
    pub name: String,
    pub image: Option<String>,
    pub subcategories: Vec<MenuSubcategory>,
    /// Those that are in no subcategory.
    pub products: Vec<MenuProduct>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MenuSubcategory {
    pub id: SubcategoryId,
    pub name: String,
    pub products: Vec<MenuProduct>,
}

#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct MenuProduct {
    pub id: ProductId,
    pub name: String,
    pub description: Option<String>,
    pub image: Option<String>,
    pub badges: Vec<String>,
    pub price_cents: Cents,
    pub is_available: bool,
    pub modifier_groups: Vec<ModifierGroup>,
    pub allergens: Vec<Declared>,
    /// Nobody has declared them, so an empty list proves nothing.
    pub allergens_unknown: bool,
    pub diets: Vec<Diet>,
    pub term_ids: Vec<TermId>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MenuPromotion {
    pub id: PromotionId,
    pub name: String,
    pub description: Option<String>,
    pub image: Option<String>,
    pub price_cents: Cents,
    pub is_available: bool,
    pub items: Vec<PromotionItem>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MenuAllergen {
    pub id: AllergenId,
    pub name: String,
    pub icon: Option<String>,
    /// In both directions.
    pub cross_reactions: Vec<CrossReaction>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct MenuTerm {
    pub id: TermId,
    pub kind: TermKind,
    pub name: String,
}

impl Catalogue {
    /// A word that is not understood is refused: ignoring it would show an allergic diner everything.
    pub fn filter(&self, query: &MenuQuery) -> Result<MenuFilter, Refusal> {
        fn read<T>(
            faults: &mut Faults,
            field: &str,
            list: &Option<String>,
            find: impl Fn(&str) -> Vec<T>,
        ) -> Vec<T> {
            let words = list
                .iter()
                .flat_map(|list| list.split(','))
                .map(|word| word.trim().to_lowercase());
            let mut known = |word: String| {
                let found = find(&word);
                faults.require(
                    !found.is_empty(),
                    field,
                    format_args!("{word:?} is not on this menu"),
                );
                found
            };
            words
                .filter(|word| !word.is_empty())
                .flat_map(&mut known)
                .collect()
        }
        let is = |word: &str, id: uuid::Uuid, name: &str| {
            word == name.to_lowercase() || word.parse() == Ok(id)
        };
        let allergen = |word: &str| {
            self.allergens
                .values()
                .filter(|it| is(word, it.id.0, &it.name))
                .map(|it| it.id)
                .collect()
        };
        let methods = || {
            self.terms
                .values()
                .filter(|term| term.kind == TermKind::CookingMethod)
        };
        let method = |word: &str| {
            methods()
                .filter(|it| is(word, it.id.0, &it.name))
                .map(|it| it.id)
                .collect()
        };
        let mut faults = Faults::default();
        let filter = MenuFilter {
            allergens: read(&mut faults, "allergens", &query.allergens, allergen),
            strictness: query.strictness.unwrap_or_default(),
            diets: read(&mut faults, "diets", &query.diets, |word| {
                word.replace('-', "_").parse().into_iter().collect()
            }),
            exclude_cooking: read(
                &mut faults,
                "exclude_cooking",
                &query.exclude_cooking,
                method,
            ),
            require_cooking: read(
                &mut faults,
                "require_cooking",
                &query.require_cooking,
                method,
            ),
        };
        faults.finish().map(|()| filter)
    }

    /// Its own and its recipe's, each at its strongest. `None` if neither has declared any.
    fn allergens_of(&self, product: &Product) -> Option<Vec<Declared>> {
        let of_recipe = product
            .recipe_id
            .and_then(|id| self.recipes.get(&id)?.allergens.as_ref());
        let mut all: Vec<_> = product
            .allergens
            .iter()
            .chain(of_recipe)
            .flatten()
            .copied()
            .collect();
        all.sort();
        all.dedup_by_key(|declared| declared.allergen_id);
        product.allergens.as_ref().or(of_recipe).map(|_| all)
    }

    fn cross_reactions(&self, allergen: &Allergen) -> Vec<CrossReaction> {
        let back = self.allergens.values().filter_map(|other| {
            let reaction = other
                .cross_reactions
                .iter()
                .find(|it| it.allergen_id == allergen.id)?;
            Some(CrossReaction {
                allergen_id: other.id,
                severity: reaction.severity,
            })
        });
        let mut all: Vec<_> = allergen
            .cross_reactions
            .iter()
            .copied()
            .chain(back)
            .collect();
        all.sort_by_key(|it| (it.allergen_id, it.severity));
        all.dedup_by_key(|it| it.allergen_id);
        all
    }

    /// The products on a branch's menu that pass a filter, in the menu's order.
    pub fn products_for(
        &self,
        branch: &Branch,
        filter: &MenuFilter,
        lang: Option<Language>,
        at: Timestamp,
    ) -> Vec<MenuProduct> {
        let mut avoided: BTreeSet<_> = filter.allergens.iter().copied().collect();
        let weakest = match filter.strictness {
            Strictness::Strict => {
                let chosen = filter
                    .allergens
                    .iter()
                    .filter_map(|id| self.allergens.get(id));
                avoided.extend(
                    chosen
                        .flat_map(|it| self.cross_reactions(it))
                        .map(|it| it.allergen_id),
                );
                Presence::Traces
            }
            Strictness::Moderate => Presence::MayContain,
            Strictness::Lenient => Presence::Contains,
        };
        let passes = |it: &MenuProduct| {
            let keeps = |diet: &Diet| {
                it.diets.contains(diet)
                    && (*diet != Diet::CeliacSafe || it.diets.contains(&Diet::GlutenFree))
            };
            let uses = |methods: &[TermId]| methods.iter().any(|id| it.term_ids.contains(id));
            let is_risky = it
                .allergens
                .iter()
                .any(|it| avoided.contains(&it.allergen_id) && it.presence <= weakest)
                || (it.allergens_unknown
                    && !avoided.is_empty()
                    && filter.strictness == Strictness::Strict);
            let is_cooked_right = !uses(&filter.exclude_cooking)
                && (filter.require_cooking.is_empty() || uses(&filter.require_cooking));
            !is_risky && is_cooked_right && filter.diets.iter().all(keeps)
        };
        let show = |product: &Product| {
            let allergens = self.allergens_of(product);
            Some(MenuProduct {
                id: product.id,
                price_cents: self.listing(product, branch)?.price_cents,
                name: product.translations.name(lang, &product.name),
                description: product.translations.description(lang, &product.description),
                image: product.image.clone(),
                badges: product.badges.clone(),
                is_available: self.offer(product, branch, at).is_some(),
                modifier_groups: product.modifier_groups.clone(),
                allergens_unknown: allergens.is_none(),
                allergens: allergens.unwrap_or_default(),
                diets: product.diets.clone(),
                term_ids: product.term_ids.clone(),
            })
        };
        let mut products: Vec<_> = self.products.values().collect();
        products.sort_by_key(|product| product.order);
        products
            .into_iter()
            .filter_map(|product| show(product))
            .filter(passes)
            .collect()
    }

    pub fn menu(
        &self,
        branch: &Branch,
        filter: &MenuFilter,
        lang: Option<Language>,
        at: Timestamp,
    ) -> Menu {
        let products = self.products_for(branch, filter, lang, at);
        let under = |place: (CategoryId, Option<SubcategoryId>)| -> Vec<_> {
            let is_there = |id| {
                self.products
                    .get(id)
                    .is_some_and(|it| (it.category_id, it.subcategory_id) == place)
            };
            products
                .iter()
                .filter(|shown| is_there(&shown.id))
                .cloned()
                .collect()
        };
        let mut subcategories: Vec<_> = self.subcategories.values().collect();
        subcategories
            .retain(|it| it.deleted.is_none() && !it.excluded_branch_ids.contains(&branch.id));
        subcategories.sort_by_key(|it| it.order);
        let mut listed: Vec<_> = self.categories.values().collect();
        listed.retain(|it| it.deleted.is_none() && !it.excluded_branch_ids.contains(&branch.id));
        listed.sort_by_key(|it| it.order);

        let mut categories = Vec::new();
        for category in listed {
            let id = category.id;
            let name = category.translations.name(lang, &category.name);
            let image = category.image.clone();
            let subcategories = subcategories
                .iter()
                .filter(|it| it.category_id == id)
                .map(|it| MenuSubcategory {
                    id: it.id,
                    name: it.translations.name(lang, &it.name),
                    products: under((id, Some(it.id))),
                });
            let shown = MenuCategory {
                id,
                name,
                image,
                subcategories: subcategories.collect(),
                products: under((id, None)),
            };
            let has_products = !shown.products.is_empty()
                || shown.subcategories.iter().any(|it| !it.products.is_empty());
            categories.extend((has_products || category.branch_id == branch.id).then_some(shown));
        }
        let promote = |it: &Promotion| {
            let parts = it
                .items
                .iter()
                .map(|item| products.iter().find(|shown| shown.id == item.product_id));
            let parts = parts
                .collect::<Option<Vec<_>>>()
                .filter(|_| it.is_running(branch, at))?;
            Some(MenuPromotion {
                id: it.id,
                name: it.translations.name(lang, &it.name),
                description: it.translations.description(lang, &it.description),
                image: it.image.clone(),
                price_cents: it.price_cents,
                is_available: parts.iter().all(|part| part.is_available),
                items: it.items.clone(),
            })
        };
        let is_declared = |id| {
            products
                .iter()
                .flat_map(|it| &it.allergens)
                .any(|it| it.allergen_id == id)
        };
        let allergens = self
            .allergens
            .values()
            .filter(|it| it.deleted.is_none() || is_declared(it.id))
            .map(|it| MenuAllergen {
                id: it.id,
                name: it.translations.name(lang, &it.name),
                icon: it.icon.clone(),
                cross_reactions: self.cross_reactions(it),
            });
        let terms = self.terms.values().filter(|it| it.deleted.is_none());
        Menu {
            branch_id: branch.id,
            branch_name: branch.name.clone(),
            currency: branch.currency.clone(),
            currency_decimals: minor_digits(&branch.currency),
            categories,
            promotions: self
                .promotions
                .values()
                .filter_map(|it| promote(it))
                .collect(),
            allergens: allergens.collect(),
            terms: terms
                .map(|it| MenuTerm {
                    id: it.id,
                    kind: it.kind,
                    name: it.translations.name(lang, &it.name),
                })
                .collect(),
        }
    }
}
