//! From what somebody asks for to a priced line.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Allergen, BranchPrice, Category, Modifier, Posting, Product, Promotion, Recipe, Subcategory,
    Term,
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
        let at = |key| format!("{path}{key}");
        if self.product_id.is_some() == self.promotion_id.is_some() {
            faults.add(at("product_id"), "is required, or else promotion_id");
        }
        faults.within(at("qty"), self.qty, 1..=MAX_QTY);
        faults.text(at("notes"), self.notes.as_deref(), MAX_NOTES);
        faults.distinct(at("modifier_ids"), self.modifier_ids.iter(), 100);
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
    /// Instead of `tax`, for a promotion whose products have different rates.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tax_parts: Vec<TaxPart>,
    /// Its part of the check's discounts.
    pub discount_cents: Cents,
    /// Its part of the check's tax, whether included or added.
    pub tax_cents: Cents,
}

/// The part of a line that one rate applies to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TaxPart {
    pub tax: Option<Tax>,
    /// The line's price is shared out by these: what its products cost on their own.
    pub weight: Cents,
    pub tax_cents: Cents,
}

impl TaxPart {
    /// Adds a posting of tax to the part with its rate.
    pub(super) fn add(parts: &mut [Self], posting: &Posting) {
        let Some(posted) = &posting.tax else {
            return;
        };
        for part in parts {
            if part
                .tax
                .as_ref()
                .is_some_and(|tax| tax.is_same_rate(posted))
            {
                part.tax_cents -= posting.amount_cents;
            }
        }
    }

    /// The tax that prices do not already hold.
    pub(super) fn added(parts: &[Self]) -> Cents {
        let is_added = |part: &&Self| part.tax.as_ref().is_some_and(|tax| !tax.included);
        parts
            .iter()
            .filter(is_added)
            .map(|part| part.tax_cents)
            .sum()
    }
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
        match &self.tax {
            Some(tax) if !tax.included => self.discounted() + self.tax_cents,
            _ => self.discounted() + TaxPart::added(&self.tax_parts),
        }
    }

    /// One part for each of its rates.
    pub fn taxes(&self) -> Vec<TaxPart> {
        if !self.tax_parts.is_empty() {
            return self.tax_parts.clone();
        }
        vec![TaxPart {
            tax: self.tax.as_ref().map(Tax::with_id),
            weight: Cents(1),
            tax_cents: self.tax_cents,
        }]
    }

    pub fn stations(&self) -> impl Iterator<Item = &String> {
        let stations = if self.is_promotion() {
            self.components.iter().map(|part| &part.station).collect()
        } else {
            vec![&self.station]
        };
        stations.into_iter()
    }

    fn is_promotion(&self) -> bool {
        !self.components.is_empty()
    }

    /// What would be asked for to get this line again.
    pub fn asked(&self) -> NewItem {
        let mut asked = NewItem {
            product_id: None,
            promotion_id: None,
            qty: self.qty,
            notes: self.notes.clone(),
            modifier_ids: self.modifiers.iter().map(|modifier| modifier.id).collect(),
            diner_id: self.diner_id,
        };
        if self.is_promotion() {
            asked.promotion_id = Some(self.product_id.0.into());
        } else {
            asked.product_id = Some(self.product_id);
        }
        asked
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
        if product.deleted.is_some() || !category.is_shown_in(branch.id) {
            return None;
        }
        let subcategory = product
            .subcategory_id
            .and_then(|id| self.subcategories.get(&id));
        if subcategory.is_some_and(|subcategory| !subcategory.is_shown_in(branch.id)) {
            return None;
        }

        product
            .branch_prices
            .iter()
            .find(|price| price.branch_id == branch.id)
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
        let category = self.categories.get(&product.category_id);
        let of_category = category.and_then(|category| category.station.as_deref());
        let station = product.station.as_deref().or(of_category);
        station.unwrap_or(DEFAULT_STATION).to_lowercase()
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
        let priced = match asked.promotion_id {
            Some(promotion_id) => self.price_promotion(promotion_id, line, asked, branch, at)?,
            None => self.price_product(line, asked, branch, at)?,
        };
        let notes = asked.notes.clone().filter(|notes| !notes.trim().is_empty());
        Ok(Item {
            id,
            qty: asked.qty,
            notes,
            diner_id: asked.diner_id,
            ..priced
        })
    }

    /// The part of a product's line that comes from the catalogue.
    fn price_product(
        &self,
        line: usize,
        asked: &NewItem,
        branch: &Branch,
        at: Timestamp,
    ) -> Result<Item, Refusal> {
        let product_id = asked.product_id.unwrap_or_default();
        let (product, price) = self.require_offer(product_id, line, branch, at)?;
        let modifiers = choose_modifiers(product, &asked.modifier_ids).map_err(|cause| {
            Refusal::WrongModifiers {
                name: product.name.clone(),
                line,
                cause,
            }
        })?;
        let extras = modifiers.iter().map(|modifier| modifier.price_cents).sum();

        Ok(Item {
            product_id: product.id,
            product_name: product.name.clone(),
            unit_price_cents: price.price_cents + extras,
            modifiers,
            station: self.station(product),
            tax: tax_of(product, price, branch, line)?,
            ..Item::default()
        })
    }

    /// The part of a promotion's line that comes from the catalogue.
    fn price_promotion(
        &self,
        id: PromotionId,
        line: usize,
        asked: &NewItem,
        branch: &Branch,
        at: Timestamp,
    ) -> Result<Item, Refusal> {
        let Some(promotion) = self.promotions.get(&id) else {
            let field = format!("items[{line}].promotion_id");
            return Err(Refusal::not_found("promotion", field));
        };
        let name = promotion.name.clone();
        if !promotion.is_running(branch, at) {
            return Err(Refusal::ProductUnavailable { name, line });
        }
        if !asked.modifier_ids.is_empty() {
            let cause = "a promotion takes notes, not options".into();
            return Err(Refusal::WrongModifiers { name, line, cause });
        }

        let mut components = Vec::new();
        let mut tax_parts = Vec::<TaxPart>::new();
        for part in &promotion.items {
            let (product, price) = self.require_offer(part.product_id, line, branch, at)?;
            let tax = tax_of(product, price, branch, line)?;
            let weight = price.price_cents * part.qty;
            match tax_parts.iter_mut().find(|known| known.tax == tax) {
                Some(known) => known.weight += weight,
                None => tax_parts.push(TaxPart {
                    tax,
                    weight,
                    tax_cents: Cents::ZERO,
                }),
            }
            components.push(Component {
                product_id: product.id,
                product_name: product.name.clone(),
                qty: part.qty,
                station: self.station(product),
            });
        }
        // Products with no price of their own share it equally.
        if tax_parts.iter().all(|part| part.weight == Cents::ZERO) {
            for part in &mut tax_parts {
                part.weight = Cents(1);
            }
        }
        let mut tax = None;
        if tax_parts.len() == 1 {
            tax = tax_parts.remove(0).tax;
        }

        let first_station = components.first().map(|part| part.station.clone());

        Ok(Item {
            product_id: promotion.id.0.into(),
            product_name: name,
            unit_price_cents: promotion.price_cents,
            components,
            station: first_station.unwrap_or_default(),
            tax,
            tax_parts,
            ..Item::default()
        })
    }

    fn require_offer(
        &self,
        id: ProductId,
        line: usize,
        branch: &Branch,
        at: Timestamp,
    ) -> Result<(&Product, &BranchPrice), Refusal> {
        let Some(product) = self.products.get(&id) else {
            let field = format!("items[{line}].product_id");
            return Err(Refusal::not_found("product", field));
        };
        let Some(price) = self.offer(product, branch, at) else {
            let name = product.name.clone();
            return Err(Refusal::ProductUnavailable { name, line });
        };
        Ok((product, price))
    }
}

/// A product that names a rate never falls to another.
fn tax_of(
    product: &Product,
    price: &BranchPrice,
    branch: &Branch,
    line: usize,
) -> Result<Option<Tax>, Refusal> {
    let Some(id) = price.rate_id() else {
        return Ok(branch.taxes.first().map(Tax::with_id));
    };
    match branch.tax_with_id(id) {
        Some(tax) => Ok(Some(tax.with_id())),
        None if branch.taxes.is_empty() => Ok(None),
        None => Err(Refusal::TaxRemoved {
            name: product.name.clone(),
            line,
        }),
    }
}

/// The chosen options in the menu's order, or what is wrong with the choice.
fn choose_modifiers(product: &Product, ids: &[ModifierId]) -> Result<Vec<Modifier>, String> {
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
        let count = group.options.iter().filter(is_chosen).count();
        if count < group.min {
            return Err(format!("choose at least {} of {}", group.min, group.name));
        }
        if let Some(max) = group.max
            && count > max
        {
            return Err(format!("choose at most {max} of {}", group.name));
        }
    }
    Ok(chosen)
}
