//! What can be ordered: products, and promotions made of them.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Category, Declared, Ingredient, Recipe, Subcategory, Term, Translations, image};
use crate::identity::{Branch, Permission};
use crate::record::{Reference, Rules};
use crate::{
    BranchId, CategoryId, Cents, Faults, IngredientId, ModifierId, ProductId, PromotionId, RecipeId,
};
use crate::{SubcategoryId, TermId, Timestamp};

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
        self.station
            .iter_mut()
            .for_each(|station| faults.tidy_name("station", station));
        self.badges
            .iter_mut()
            .enumerate()
            .for_each(|(n, badge)| faults.tidy_name(format_args!("badges[{n}]"), badge));
        faults.distinct("badges", self.badges.iter(), 10);
        for (n, price) in self.branch_prices.iter().enumerate() {
            faults.within(
                format_args!("branch_prices[{n}].price_cents"),
                price.price_cents,
                Cents::ZERO..=Cents::MAX_PRICE,
            );
        }
        faults.distinct(
            "branch_prices",
            self.branch_prices.iter().map(|price| price.branch_id),
            1000,
        );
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
        self.sold_out.retain(|it| is_visible(it.branch_id));
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        None
    }

    fn references(&self) -> Vec<Reference> {
        let mut references = vec![Reference::parent::<Category>(
            self.category_id,
            "category_id",
        )];
        references.extend(
            self.subcategory_id
                .map(|id| Reference::parent::<Subcategory>(id, "subcategory_id")),
        );
        references.extend(
            self.recipe_id
                .map(|id| Reference::to::<Recipe>(id, "recipe_id")),
        );
        references.extend(Reference::each::<Branch>(
            self.branches(),
            "branch_prices",
            ".branch_id",
        ));
        references.extend(Reference::each::<Term>(
            self.term_ids.clone(),
            "term_ids",
            "",
        ));
        references.extend(Reference::each::<Ingredient>(
            self.ingredient_ids.clone(),
            "ingredient_ids",
            "",
        ));
        [references, Declared::references(&self.allergens)].concat()
    }
}

impl Product {
    fn tidy_modifiers(&mut self, faults: &mut Faults) {
        for (g, group) in self.modifier_groups.iter_mut().enumerate() {
            let path = format!("modifier_groups[{g}]");
            let count = group.options.len();
            faults.tidy_name(format_args!("{path}.name"), &mut group.name);
            faults.count(format_args!("{path}.options"), count, 1..=100);
            faults.within(format_args!("{path}.min"), group.min, 0..=count);
            faults.require(
                group.max.is_none_or(|max| max >= group.min.max(1)),
                format_args!("{path}.max"),
                "must be at least 1, and not below min",
            );
            for (n, option) in group.options.iter_mut().enumerate() {
                faults.tidy_name(format_args!("{path}.options[{n}].name"), &mut option.name);
                faults.within(
                    format_args!("{path}.options[{n}].price_cents"),
                    option.price_cents,
                    Cents::ZERO..=Cents::MAX_PRICE,
                );
                if option.id.0.is_nil() {
                    option.id = Uuid::new_v5(
                        &self.id.0,
                        format!("{}\n{}", group.name, option.name).as_bytes(),
                    )
                    .into();
                }
            }
        }
        faults.distinct(
            "modifier_groups",
            self.modifier_groups
                .iter()
                .map(|group| group.name.to_lowercase()),
            20,
        );
        let mut ids: Vec<_> = self
            .modifier_groups
            .iter()
            .flat_map(|group| &group.options)
            .map(|it| it.id)
            .collect();
        ids.sort();
        faults.require(
            ids.is_sorted_by(|a, b| a < b),
            "modifier_groups",
            "has an option twice",
        );
    }

    pub fn is_sold_out(&self, branch: &Branch, at: Timestamp) -> bool {
        self.sold_out
            .iter()
            .any(|it| it.branch_id == branch.id && it.business_day == branch.business_day(at))
    }

    /// It comes back by itself when the business day ends.
    pub fn set_sold_out(
        &self,
        branch: &Branch,
        is_sold_out: bool,
        at: Timestamp,
    ) -> Vec<ProductEvent> {
        let mut sold_out: Vec<_> = self
            .sold_out
            .iter()
            .filter(|it| it.branch_id != branch.id)
            .copied()
            .collect();
        sold_out.extend(is_sold_out.then(|| SoldOut {
            branch_id: branch.id,
            business_day: branch.business_day(at),
        }));
        let changes = is_sold_out != self.is_sold_out(branch, at);
        changes
            .then_some(ProductEvent::ProductSoldOutChanged { sold_out })
            .into_iter()
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PromotionItem {
    pub product_id: ProductId,
    pub qty: u32,
}

record! {
    /// Products sold together at one price, as one line.
    Promotion("promotion", PromotionId, PromotionPatch, PromotionEvent: PromotionAdded, PromotionDeleted, PromotionRestored)
    fixed {}
    edited PromotionDescribed {
        name: String,
        description: Option<String>,
        translations: Translations = "Translations::default",
        image: Option<String>,
    }
    edited PromotionTermsSet {
        price_cents: Cents,
        branch_ids: Vec<BranchId>,
        items: Vec<PromotionItem>,
        /// Its first business day.
        starts_on: Option<NaiveDate>,
        /// Its last business day.
        ends_on: Option<NaiveDate>,
    }
}

impl Rules for Promotion {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManagePromotions;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.tidy_text("description", &mut self.description);
        self.translations.tidy(faults);
        image::tidy(faults, &mut self.image);
        faults.within(
            "price_cents",
            self.price_cents,
            Cents::ZERO..=Cents::MAX_PRICE,
        );
        faults.require(
            !self.branch_ids.is_empty(),
            "branch_ids",
            "must name a branch",
        );
        faults.distinct("branch_ids", self.branch_ids.iter(), 1000);
        faults.require(!self.items.is_empty(), "items", "must name a product");
        faults.distinct("items", self.items.iter().map(|item| item.product_id), 20);
        self.items
            .iter()
            .enumerate()
            .for_each(|(n, item)| faults.within(format_args!("items[{n}].qty"), item.qty, 1..=99));
        faults.require(
            self.starts_on
                .zip(self.ends_on)
                .is_none_or(|(start, end)| start <= end),
            "ends_on",
            "must not be before starts_on",
        );
    }

    fn branches(&self) -> Vec<BranchId> {
        self.branch_ids.clone()
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        None
    }

    fn references(&self) -> Vec<Reference> {
        let products = Reference::each::<Product>(
            self.items.iter().map(|item| item.product_id),
            "items",
            ".product_id",
        );
        [
            Reference::each::<Branch>(self.branches(), "branch_ids", ""),
            products,
        ]
        .concat()
    }
}

impl Promotion {
    pub fn is_running(&self, branch: &Branch, at: Timestamp) -> bool {
        let days =
            self.starts_on.unwrap_or(NaiveDate::MIN)..=self.ends_on.unwrap_or(NaiveDate::MAX);
        self.deleted.is_none()
            && self.branch_ids.contains(&branch.id)
            && days.contains(&branch.business_day(at))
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
            (old.name, old.description) = (
                new.name.or(old.name.take()),
                new.description.or(old.description.take()),
            );
        }
        if !self.branches().contains(&branch_id) {
            self.branch_prices.push(BranchPrice {
                branch_id,
                price_cents: Cents::ZERO,
                is_available: true,
                tax: None,
            });
        }
        for price in self
            .branch_prices
            .iter_mut()
            .filter(|price| price.branch_id == branch_id)
        {
            (price.price_cents, price.is_available) = (
                row.price_cents,
                row.is_available.unwrap_or(price.is_available),
            );
        }
    }
}
