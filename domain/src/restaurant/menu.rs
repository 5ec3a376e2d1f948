//! A branch's public menu.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Allergen, Catalogue, CrossReaction, Declared, Diet, Language, MenuFilter, ModifierGroup,
    Product, Promotion, PromotionItem, TermKind,
};
use crate::identity::Branch;
use crate::{
    AllergenId, BranchId, CategoryId, Cents, ProductId, PromotionId, SubcategoryId, TermId,
};
use crate::{Timestamp, minor_digits};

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
    /// Its own and its recipe's, each at its strongest. `None` if neither has declared any.
    fn allergens_of(&self, product: &Product) -> Option<Vec<Declared>> {
        let recipe = product.recipe_id.and_then(|id| self.recipes.get(&id));
        let of_recipe = recipe.and_then(|recipe| recipe.allergens.as_ref());
        if product.allergens.is_none() && of_recipe.is_none() {
            return None;
        }

        let mut all = product.allergens.clone().unwrap_or_default();
        if let Some(of_recipe) = of_recipe {
            all.extend(of_recipe);
        }
        // The strongest declaration of each allergen sorts first, and so is the one kept.
        all.sort();
        all.dedup_by_key(|declared| declared.allergen_id);
        Some(all)
    }

    /// Those that it declares, and those that other allergens declare with it.
    pub(super) fn cross_reactions(&self, allergen: &Allergen) -> Vec<CrossReaction> {
        let mut all = allergen.cross_reactions.clone();
        for other in self.allergens.values() {
            let reverse = other
                .cross_reactions
                .iter()
                .find(|reaction| reaction.allergen_id == allergen.id);
            if let Some(reverse) = reverse {
                all.push(CrossReaction {
                    allergen_id: other.id,
                    severity: reverse.severity,
                });
            }
        }

        all.sort_by_key(|reaction| (reaction.allergen_id, reaction.severity));
        all.dedup_by_key(|reaction| reaction.allergen_id);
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
        let avoided = self.avoided_allergens(filter);
        let mut products: Vec<_> = self.products.values().collect();
        products.sort_by_key(|product| product.order);
        products
            .into_iter()
            .filter_map(|product| self.menu_product(product, branch, lang, at))
            .filter(|product| filter.allows(product, &avoided))
            .collect()
    }

    /// `None` if the product is not on this branch's menu.
    fn menu_product(
        &self,
        product: &Product,
        branch: &Branch,
        lang: Option<Language>,
        at: Timestamp,
    ) -> Option<MenuProduct> {
        let price = self.listing(product, branch)?;
        let allergens = self.allergens_of(product);
        Some(MenuProduct {
            id: product.id,
            price_cents: price.price_cents,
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
    }

    pub fn menu(
        &self,
        branch: &Branch,
        filter: &MenuFilter,
        lang: Option<Language>,
        at: Timestamp,
    ) -> Menu {
        let products = self.products_for(branch, filter, lang, at);
        let promotions = self
            .promotions
            .values()
            .filter(|promotion| promotion.is_running(branch, at))
            .filter_map(|promotion| menu_promotion(promotion, &products, lang))
            .collect();
        Menu {
            branch_id: branch.id,
            branch_name: branch.name.clone(),
            currency: branch.currency.clone(),
            currency_decimals: minor_digits(&branch.currency),
            categories: self.menu_categories(branch, &products, lang),
            promotions,
            allergens: self.menu_allergens(&products, lang),
            terms: self.menu_terms(lang),
        }
    }

    fn menu_categories(
        &self,
        branch: &Branch,
        products: &[MenuProduct],
        lang: Option<Language>,
    ) -> Vec<MenuCategory> {
        let mut categories: Vec<_> = self.categories.values().collect();
        categories.retain(|category| category.is_shown_in(branch.id));
        categories.sort_by_key(|category| category.order);

        let mut shown = Vec::new();
        for category in categories {
            let subcategories = self.menu_subcategories(category.id, branch, products, lang);
            let products = self.products_under(products, category.id, None);
            let has_products = !products.is_empty()
                || subcategories
                    .iter()
                    .any(|subcategory| !subcategory.products.is_empty());

            // A branch shows its own categories even when they are empty.
            if has_products || category.branch_id == branch.id {
                shown.push(MenuCategory {
                    id: category.id,
                    name: category.translations.name(lang, &category.name),
                    image: category.image.clone(),
                    subcategories,
                    products,
                });
            }
        }
        shown
    }

    fn menu_subcategories(
        &self,
        category_id: CategoryId,
        branch: &Branch,
        products: &[MenuProduct],
        lang: Option<Language>,
    ) -> Vec<MenuSubcategory> {
        let mut subcategories: Vec<_> = self
            .subcategories
            .values()
            .filter(|subcategory| subcategory.category_id == category_id)
            .filter(|subcategory| subcategory.is_shown_in(branch.id))
            .collect();
        subcategories.sort_by_key(|subcategory| subcategory.order);

        subcategories
            .into_iter()
            .map(|subcategory| MenuSubcategory {
                id: subcategory.id,
                name: subcategory.translations.name(lang, &subcategory.name),
                products: self.products_under(products, category_id, Some(subcategory.id)),
            })
            .collect()
    }

    fn products_under(
        &self,
        products: &[MenuProduct],
        category_id: CategoryId,
        subcategory_id: Option<SubcategoryId>,
    ) -> Vec<MenuProduct> {
        let belongs = |shown: &&MenuProduct| {
            self.products.get(&shown.id).is_some_and(|product| {
                product.category_id == category_id && product.subcategory_id == subcategory_id
            })
        };
        products.iter().filter(belongs).cloned().collect()
    }

    /// A deleted allergen is listed for as long as a product on the menu declares it.
    fn menu_allergens(
        &self,
        products: &[MenuProduct],
        lang: Option<Language>,
    ) -> Vec<MenuAllergen> {
        let is_declared = |id| {
            let mut declarations = products.iter().flat_map(|product| &product.allergens);
            declarations.any(|declared| declared.allergen_id == id)
        };
        self.allergens
            .values()
            .filter(|allergen| allergen.deleted.is_none() || is_declared(allergen.id))
            .map(|allergen| MenuAllergen {
                id: allergen.id,
                name: allergen.translations.name(lang, &allergen.name),
                icon: allergen.icon.clone(),
                cross_reactions: self.cross_reactions(allergen),
            })
            .collect()
    }

    fn menu_terms(&self, lang: Option<Language>) -> Vec<MenuTerm> {
        self.terms
            .values()
            .filter(|term| term.deleted.is_none())
            .map(|term| MenuTerm {
                id: term.id,
                kind: term.kind,
                name: term.translations.name(lang, &term.name),
            })
            .collect()
    }
}

/// `None` unless all of the promotion's products are among those shown.
fn menu_promotion(
    promotion: &Promotion,
    products: &[MenuProduct],
    lang: Option<Language>,
) -> Option<MenuPromotion> {
    let mut is_available = true;
    for item in &promotion.items {
        let product = products.iter().find(|shown| shown.id == item.product_id)?;
        is_available &= product.is_available;
    }

    Some(MenuPromotion {
        id: promotion.id,
        name: promotion.translations.name(lang, &promotion.name),
        description: promotion
            .translations
            .description(lang, &promotion.description),
        image: promotion.image.clone(),
        price_cents: promotion.price_cents,
        is_available,
        items: promotion.items.clone(),
    })
}
