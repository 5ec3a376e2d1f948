//! From what somebody asks for to a priced line.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Allergen, BranchPrice, Category, Modifier, Product, Promotion, Recipe, Subcategory, Term,
};
use crate::identity::Branch;
use crate::{
    AllergenId, CategoryId, Cents, DinerId, Faults, ItemId, ModifierId, ProductId, PromotionId,
    RecipeId,
};
use crate::{Refusal, SubcategoryId, Tax, TermId, Timestamp};

pub(super) const MAX_LINES: usize = 200;
pub(super) const MAX_QTY: u32 = 99;
pub(super) const MAX_NOTES: usize = 500;
const DEFAULT_STATION: &str = "kitchen";

#[derive(Debug, Clone, Default, Deserialize, ToSchema)]
pub struct NewItem {
    pub product_id: Option<ProductId>,
    /// Instead of `product_id`.
    pub promotion_id: Option<PromotionId>,
    #[serde(alias = "quantity")]
    #[schema(example = 1)]
    pub qty: u32,
    pub notes: Option<String>,
    #[serde(default)]
    pub modifier_ids: Vec<ModifierId>,
    /// Whom it is for, when staff take the order.
    pub diner_id: Option<DinerId>,
}

impl NewItem {
    /// What can be checked before any product is read. `path` ends with a dot, or is empty.
    pub fn check(&self, faults: &mut Faults, path: &str) {
        let names_one = self.product_id.is_some() != self.promotion_id.is_some();
        faults.require(
            names_one,
            format_args!("{path}product_id"),
            "is required, or else promotion_id",
        );
        faults.within(format_args!("{path}qty"), self.qty, 1..=MAX_QTY);
        faults.text(
            format_args!("{path}notes"),
            self.notes.as_deref(),
            MAX_NOTES,
        );
        faults.distinct(
            format_args!("{path}modifier_ids"),
            self.modifier_ids.iter(),
            100,
        );
    }
}

/// A line, with the names, prices and tax that held when it was ordered.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Item {
    pub id: ItemId,
    /// For a promotion, its own id.
    pub product_id: ProductId,
    pub product_name: String,
    pub qty: u32,
    /// With its modifiers.
    pub unit_price_cents: Cents,
    pub notes: Option<String>,
    pub modifiers: Vec<Modifier>,
    /// What one unit of a promotion is made of. Empty for a product.
    pub components: Vec<Component>,
    pub station: String,
    pub diner_id: Option<DinerId>,
    pub tax: Option<Tax>,
    /// Its part of the check's discounts.
    pub discount_cents: Cents,
    /// Its part of the check's tax, whether included or added.
    pub tax_cents: Cents,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Component {
    pub product_id: ProductId,
    pub product_name: String,
    pub qty: u32,
    pub station: String,
}

impl Item {
    pub fn total(&self) -> Cents {
        self.unit_price_cents * self.qty
    }

    pub fn discounted(&self) -> Cents {
        self.total() - self.discount_cents
    }

    /// What it adds to the check.
    pub fn charge(&self) -> Cents {
        self.discounted()
            + if self.tax.as_ref().is_some_and(|tax| !tax.included) {
                self.tax_cents
            } else {
                Cents::ZERO
            }
    }

    pub fn stations(&self) -> impl Iterator<Item = &String> {
        self.components
            .iter()
            .map(|part| &part.station)
            .chain(self.components.is_empty().then_some(&self.station))
    }

    /// What would be asked for to get this line again.
    pub fn asked(&self) -> NewItem {
        let is_promotion = !self.components.is_empty();
        NewItem {
            product_id: (!is_promotion).then_some(self.product_id),
            promotion_id: is_promotion.then_some(self.product_id.0.into()),
            qty: self.qty,
            notes: self.notes.clone(),
            modifier_ids: self.modifiers.iter().map(|modifier| modifier.id).collect(),
            diner_id: self.diner_id,
        }
    }
}

/// As much of a tenant's catalogue as a decision or a menu needs, deleted records included.
#[derive(Default)]
pub struct Catalogue {
    pub categories: BTreeMap<CategoryId, Arc<Category>>,
    pub subcategories: BTreeMap<SubcategoryId, Arc<Subcategory>>,
    pub products: BTreeMap<ProductId, Arc<Product>>,
    pub promotions: BTreeMap<PromotionId, Arc<Promotion>>,
    pub allergens: BTreeMap<AllergenId, Arc<Allergen>>,
    pub recipes: BTreeMap<RecipeId, Arc<Recipe>>,
    pub terms: BTreeMap<TermId, Arc<Term>>,
}

impl Catalogue {
    /// The product's price in a branch, if it is on that branch's menu at all.
    pub fn listing<'a>(&self, product: &'a Product, branch: &Branch) -> Option<&'a BranchPrice> {
        let category = self.categories.get(&product.category_id)?;
        let subcategory = product
            .subcategory_id
            .and_then(|id| self.subcategories.get(&id));
        let is_hidden = product.deleted.or(category.deleted).is_some()
            || category.excluded_branch_ids.contains(&branch.id)
            || subcategory.is_some_and(|it| {
                it.deleted.is_some() || it.excluded_branch_ids.contains(&branch.id)
            });
        product
            .branch_prices
            .iter()
            .find(|price| price.branch_id == branch.id && !is_hidden)
    }

    /// The same, if it can also be ordered now.
    pub fn offer<'a>(
        &self,
        product: &'a Product,
        branch: &Branch,
        at: Timestamp,
    ) -> Option<&'a BranchPrice> {
        self.listing(product, branch)
            .filter(|price| price.is_available && !product.is_sold_out(branch, at))
    }

    fn station(&self, product: &Product) -> String {
        let of_category = || {
            self.categories
                .get(&product.category_id)?
                .station
                .as_deref()
        };
        product
            .station
            .as_deref()
            .or_else(of_category)
            .unwrap_or(DEFAULT_STATION)
            .to_lowercase()
    }

    /// Prices a checked request. A refusal names it as this `line`.
    pub fn price(
        &self,
        id: ItemId,
        line: usize,
        asked: &NewItem,
        branch: &Branch,
        at: Timestamp,
    ) -> Result<Item, Refusal> {
        let unavailable = |name: &str| Refusal::ProductUnavailable {
            name: name.into(),
            line,
        };
        let offered = |id| {
            let product = self.products.get(&id).ok_or_else(|| {
                Refusal::not_found("product", format_args!("items[{line}].product_id"))
            })?;
            Ok::<_, Refusal>((
                product,
                self.offer(product, branch, at)
                    .ok_or_else(|| unavailable(&product.name))?,
            ))
        };
        let notes = asked.notes.clone().filter(|notes| !notes.trim().is_empty());
        let item = Item {
            id,
            qty: asked.qty,
            notes,
            diner_id: asked.diner_id,
            ..Item::default()
        };
        let Some(promotion_id) = asked.promotion_id else {
            let (product, price) = offered(asked.product_id.unwrap_or_default())?;
            let modifiers =
                choose(product, &asked.modifier_ids).map_err(|cause| Refusal::WrongModifiers {
                    name: product.name.clone(),
                    line,
                    cause,
                })?;
            let unit_price_cents =
                price.price_cents + modifiers.iter().map(|it| it.price_cents).sum();
            let station = self.station(product);
            let tax = branch.tax(price.tax.as_deref()).cloned();
            return Ok(Item {
                product_id: product.id,
                product_name: product.name.clone(),
                unit_price_cents,
                modifiers,
                station,
                tax,
                ..item
            });
        };
        let promotion = self.promotions.get(&promotion_id);
        let promotion = promotion.ok_or_else(|| {
            Refusal::not_found("promotion", format_args!("items[{line}].promotion_id"))
        })?;
        let product_name = promotion.name.clone();
        if !promotion.is_running(branch, at) {
            return Err(unavailable(&product_name));
        }
        if !asked.modifier_ids.is_empty() {
            return Err(Refusal::WrongModifiers {
                name: product_name,
                line,
                cause: "a promotion takes notes, not options".into(),
            });
        }
        let mut components = Vec::new();
        for part in &promotion.items {
            let (product, _) = offered(part.product_id)?;
            let product_name = product.name.clone();
            let station = self.station(product);
            components.push(Component {
                product_id: product.id,
                product_name,
                qty: part.qty,
                station,
            });
        }
        let product_id = promotion.id.0.into();
        let unit_price_cents = promotion.price_cents;
        let tax = branch.tax(None).cloned();
        let station = components
            .first()
            .map(|part| part.station.clone())
            .unwrap_or_default();
        Ok(Item {
            product_id,
            product_name,
            unit_price_cents,
            components,
            station,
            tax,
            ..item
        })
    }
}

/// The chosen options in the menu's order, or what is wrong with the choice.
fn choose(product: &Product, ids: &[ModifierId]) -> Result<Vec<Modifier>, String> {
    let is_chosen = |option: &&Modifier| ids.contains(&option.id);
    let chosen: Vec<_> = product
        .modifier_groups
        .iter()
        .flat_map(|group| &group.options)
        .filter(is_chosen)
        .cloned()
        .collect();
    if let Some(withdrawn) = chosen.iter().find(|option| !option.is_available) {
        return Err(format!("{} is not available", withdrawn.name));
    }
    if chosen.len() < ids.len() {
        return Err("one of the chosen options is no longer offered".into());
    }
    for group in &product.modifier_groups {
        match (group.options.iter().filter(is_chosen).count(), group.max) {
            (count, _) if count < group.min => {
                return Err(format!("choose at least {} of {}", group.min, group.name));
            }
            (count, Some(max)) if count > max => {
                return Err(format!("choose at most {max} of {}", group.name));
            }
            _ => {}
        }
    }
    Ok(chosen)
}
