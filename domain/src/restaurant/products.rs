//! Products, with their prices in each branch and their modifiers.

use std::collections::BTreeSet;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Category, Declared, Ingredient, Recipe, Subcategory, Term, Translations, image};
use crate::identity::{Branch, Permission};
use crate::record::{Reference, Rules};
use crate::{BranchId, CategoryId, Cents, Faults, IngredientId, ModifierId, ProductId, RecipeId};
use crate::{SubcategoryId, Tax, TaxId, TermId, Timestamp};

/// A product is on the menu of each branch where it has a price.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BranchPrice {
    pub branch_id: BranchId,
    pub price_cents: Cents,
    #[serde(default = "yes")]
    pub is_available: bool,
    /// The name of one of the branch's taxes. Without it, the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tax: Option<String>,
    /// That rate's id, which holds when it is renamed. It may be sent instead of `tax`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tax_id: Option<TaxId>,
}

impl BranchPrice {
    /// The id of the rate that it names. A price that was stored with no id has only the name.
    pub fn rate_id(&self) -> Option<TaxId> {
        self.tax_id
            .or_else(|| self.tax.as_deref().map(Tax::id_from))
    }

    /// Fills in whichever of `tax` and `tax_id` was not sent, or was sent back as it was in `old`.
    /// Returns `false` if the branch has no such rate.
    pub fn identify_tax(&mut self, old: Option<&Self>, taxes: &[Tax]) -> bool {
        let old_name = old.and_then(|old| old.tax.as_ref());
        let old_id = old.and_then(Self::rate_id);
        let has_new_id = self.tax_id.is_some() && self.tax_id != old_id;
        let has_new_name = self.tax.is_some() && self.tax.as_ref() != old_name;
        if !has_new_id && !has_new_name {
            // A rate that has been removed since must not block other changes.
            if let Some(old) = old
                && self.rate_id().is_some()
            {
                self.tax.clone_from(&old.tax);
                self.tax_id = old.tax_id;
            }
            return true;
        }

        let is_meant = |tax: &&Tax| {
            (!has_new_id || self.tax_id == Some(tax.id()))
                && (!has_new_name || self.tax.as_ref() == Some(&tax.name))
        };
        let Some(tax) = taxes.iter().find(is_meant) else {
            return false;
        };
        self.tax = Some(tax.name.clone());
        self.tax_id = Some(tax.id());
        true
    }
}

fn yes() -> bool {
    true
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema, strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Diet {
    Vegetarian,
    Vegan,
    GlutenFree,
    CeliacSafe,
    Keto,
    LowSodium,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ModifierGroup {
    pub name: String,
    /// How many options must be chosen.
    #[serde(default)]
    pub min: usize,
    /// How many may be. Without it, all.
    pub max: Option<usize>,
    pub options: Vec<Modifier>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Modifier {
    /// Without it, one that follows from the names.
    #[serde(default)]
    pub id: ModifierId,
    pub name: String,
    /// Added to each unit's price.
    #[serde(default)]
    pub price_cents: Cents,
    #[serde(default = "yes")]
    pub is_available: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct SoldOut {
    pub branch_id: BranchId,
    pub business_day: NaiveDate,
}

record! {
    Product("product", ProductId, ProductPatch, ProductEvent: ProductAdded, ProductDeleted, ProductRestored)
    fixed {}
    edited ProductRenamed { name: String, }
    edited ProductDescribed {
        description: Option<String>,
        translations: Translations = "Translations::default",
        /// A public http or https URL. The server never fetches it.
        image: Option<String>,
        badges: Vec<String> = "Vec::new",
    }
    edited ProductRecategorized {
        category_id: CategoryId,
        subcategory_id: Option<SubcategoryId>,
        /// Lower comes first.
        order: i32 = "i32::default",
        /// Where it is made. Without it, its category's station.
        station: Option<String>,
    }
    edited ProductRepriced { branch_prices: Vec<BranchPrice> = "Vec::new", }
    edited ProductModifiersSet { modifier_groups: Vec<ModifierGroup> = "Vec::new", }
    edited ProductAllergensDeclared {
        /// Besides its recipe's. Null is unknown; an empty list is none.
        allergens: Option<Vec<Declared>>,
    }
    edited ProductProfiled {
        diets: Vec<Diet> = "Vec::new",
        /// Its cooking methods, flavours, textures and cuisines.
        term_ids: Vec<TermId> = "Vec::new",
        ingredient_ids: Vec<IngredientId> = "Vec::new",
        recipe_id: Option<RecipeId>,
    }
    managed ProductSoldOutChanged { sold_out: Vec<SoldOut>, }
}

impl Rules for Product {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageMenu;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.tidy_text("description", &mut self.description);
        self.translations.tidy(faults);
        image::tidy(faults, &mut self.image);
        if let Some(station) = &mut self.station {
            faults.tidy_name("station", station);
        }

        for (n, badge) in self.badges.iter_mut().enumerate() {
            faults.tidy_name(format_args!("badges[{n}]"), badge);
        }
        faults.distinct("badges", self.badges.iter(), 10);

        for (n, price) in self.branch_prices.iter().enumerate() {
            let path = format!("branch_prices[{n}].price_cents");
            faults.within(path, price.price_cents, Cents::ZERO..=Cents::MAX_PRICE);
        }
        faults.distinct("branch_prices", self.branches().iter(), 1000);

        self.tidy_modifiers(faults);
        Declared::check(faults, &self.allergens);
        faults.distinct("diets", self.diets.iter(), 6);
        faults.distinct("term_ids", self.term_ids.iter(), 100);
        faults.distinct("ingredient_ids", self.ingredient_ids.iter(), 200);
    }

    fn branches(&self) -> Vec<BranchId> {
        self.branch_prices
            .iter()
            .map(|price| price.branch_id)
            .collect()
    }

    fn narrow(&mut self, is_visible: &dyn Fn(BranchId) -> bool) {
        self.branch_prices
            .retain(|price| is_visible(price.branch_id));
        self.sold_out.retain(|entry| is_visible(entry.branch_id));
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        None
    }

    fn references(&self) -> Vec<Reference> {
        let category = Reference::parent::<Category>(self.category_id, "category_id");
        let mut references = vec![category];
        if let Some(id) = self.subcategory_id {
            references.push(Reference::parent::<Subcategory>(id, "subcategory_id"));
        }
        if let Some(id) = self.recipe_id {
            references.push(Reference::to::<Recipe>(id, "recipe_id"));
        }

        let branches = Reference::each::<Branch>(self.branches(), "branch_prices", ".branch_id");
        let terms = Reference::each::<Term>(self.term_ids.clone(), "term_ids", "");
        let ingredients =
            Reference::each::<Ingredient>(self.ingredient_ids.clone(), "ingredient_ids", "");
        let allergens = Declared::references(&self.allergens);
        [references, branches, terms, ingredients, allergens].concat()
    }
}

impl ModifierGroup {
    fn tidy(&mut self, product_id: ProductId, path: &str, faults: &mut Faults) {
        let count = self.options.len();
        faults.tidy_name(format_args!("{path}.name"), &mut self.name);
        faults.count(format_args!("{path}.options"), count, 1..=100);
        faults.within(format_args!("{path}.min"), self.min, 0..=count);
        if self.max.is_some_and(|max| max == 0 || max < self.min) {
            let message = "must be at least 1, and not below min";
            faults.add(format_args!("{path}.max"), message);
        }

        for (n, option) in self.options.iter_mut().enumerate() {
            let path = format!("{path}.options[{n}]");
            let prices = Cents::ZERO..=Cents::MAX_PRICE;
            faults.tidy_name(format!("{path}.name"), &mut option.name);
            faults.within(format!("{path}.price_cents"), option.price_cents, prices);

            if option.id.0.is_nil() {
                let names = format!("{}\n{}", self.name, option.name);
                option.id = Uuid::new_v5(&product_id.0, names.as_bytes()).into();
            }
        }
    }
}

impl Product {
    fn tidy_modifiers(&mut self, faults: &mut Faults) {
        for (n, group) in self.modifier_groups.iter_mut().enumerate() {
            group.tidy(self.id, &format!("modifier_groups[{n}]"), faults);
        }

        let groups = &self.modifier_groups;
        let names = groups.iter().map(|group| group.name.to_lowercase());
        faults.distinct("modifier_groups", names, 20);

        let options = groups.iter().flat_map(|group| &group.options);
        let distinct_ids: BTreeSet<_> = options.clone().map(|option| option.id).collect();
        if distinct_ids.len() < options.count() {
            faults.add("modifier_groups", "has an option twice");
        }
    }

    pub fn is_sold_out(&self, branch: &Branch, at: Timestamp) -> bool {
        self.sold_out.iter().any(|entry| {
            entry.branch_id == branch.id && entry.business_day == branch.business_day(at)
        })
    }

    /// It comes back by itself when the business day ends.
    pub fn set_sold_out(
        &self,
        branch: &Branch,
        is_sold_out: bool,
        at: Timestamp,
    ) -> Vec<ProductEvent> {
        if is_sold_out == self.is_sold_out(branch, at) {
            return vec![];
        }

        let mut sold_out = self.sold_out.clone();
        sold_out.retain(|entry| entry.branch_id != branch.id);
        if is_sold_out {
            sold_out.push(SoldOut {
                branch_id: branch.id,
                business_day: branch.business_day(at),
            });
        }
        vec![ProductEvent::ProductSoldOutChanged { sold_out }]
    }
}

/// A sellable row of a menu file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, ToSchema)]
pub struct ImportedProduct {
    pub row: usize,
    pub name: String,
    pub category: String,
    pub subcategory: Option<String>,
    pub price_cents: Cents,
    pub description: Option<String>,
    pub translations: Translations,
    pub image: Option<String>,
    /// Null where the file does not say.
    pub is_available: Option<bool>,
}

impl Product {
    /// Takes what a file says, and keeps whatever it is silent about.
    pub fn take(&mut self, row: &ImportedProduct, branch_id: BranchId) {
        self.name.clone_from(&row.name);
        self.description = row.description.clone().or(self.description.take());
        self.image = row.image.clone().or(self.image.take());
        for (language, new) in row.translations.0.clone() {
            let old = self.translations.0.entry(language).or_default();
            old.name = new.name.or(old.name.take());
            old.description = new.description.or(old.description.take());
        }

        if !self.branches().contains(&branch_id) {
            self.branch_prices.push(BranchPrice {
                branch_id,
                price_cents: Cents::ZERO,
                is_available: true,
                tax: None,
                tax_id: None,
            });
        }
        for price in &mut self.branch_prices {
            if price.branch_id == branch_id {
                price.price_cents = row.price_cents;
                price.is_available = row.is_available.unwrap_or(price.is_available);
            }
        }
    }
}
