use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Aggregate, BranchId, CategoryId, Cents, Decision, Faults, ProductId};

const MAX_NAME: usize = 200;
const MAX_BRANCHES: usize = 1000;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Category {
    pub id: CategoryId,
    pub branch_id: BranchId,
    pub name: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum CategoryEvent {
    CategoryAdded { category_id: CategoryId, branch_id: BranchId, name: String },
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewCategory {
    pub id: Option<CategoryId>,
    pub branch_id: BranchId,
    /// Unique in the branch, whatever its letter case.
    pub name: String,
}

impl Category {
    pub fn add(category_id: CategoryId, new: &NewCategory) -> Decision<CategoryEvent> {
        let mut faults = Faults::default();
        let name = faults.name("name", &new.name, MAX_NAME);
        faults.finish()?;
        Ok(vec![CategoryEvent::CategoryAdded { category_id, branch_id: new.branch_id, name }])
    }
}

impl Aggregate for Category {
    const KIND: &'static str = "category";
    type Id = CategoryId;
    type Event = CategoryEvent;

    fn apply(&mut self, event: &CategoryEvent) {
        let CategoryEvent::CategoryAdded { category_id: id, branch_id, name } = event.clone();
        *self = Self { id, branch_id, name };
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Product {
    pub id: ProductId,
    pub name: String,
    pub category_id: CategoryId,
    pub branch_prices: Vec<BranchPrice>,
}

/// A product is on the menu of each branch where it has a price.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BranchPrice {
    pub branch_id: BranchId,
    pub price_cents: Cents,
    #[serde(default = "available")]
    pub is_available: bool,
}

fn available() -> bool {
    true
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum ProductEvent {
    ProductAdded { product_id: ProductId, name: String, category_id: CategoryId, branch_prices: Vec<BranchPrice> },
    ProductRenamed { name: String },
    ProductRecategorized { category_id: CategoryId },
    ProductRepriced { branch_prices: Vec<BranchPrice> },
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewProduct {
    pub id: Option<ProductId>,
    pub name: String,
    pub category_id: CategoryId,
    pub branch_prices: Vec<BranchPrice>,
}

/// What is left out stays as it is.
#[derive(Debug, Deserialize, ToSchema)]
pub struct ProductChanges {
    pub name: Option<String>,
    pub category_id: Option<CategoryId>,
    /// Replaces the whole list.
    pub branch_prices: Option<Vec<BranchPrice>>,
}

impl Product {
    pub fn add(product_id: ProductId, new: &NewProduct) -> Decision<ProductEvent> {
        let mut faults = Faults::default();
        let name = faults.name("name", &new.name, MAX_NAME);
        let branch_prices = check_prices(&mut faults, &new.branch_prices);
        faults.finish()?;
        Ok(vec![ProductEvent::ProductAdded { product_id, name, category_id: new.category_id, branch_prices }])
    }

    pub fn change(&self, changes: &ProductChanges) -> Decision<ProductEvent> {
        use ProductEvent::{ProductRecategorized, ProductRenamed, ProductRepriced};
        let mut faults = Faults::default();
        let name = changes.name.as_ref().map(|name| faults.name("name", name, MAX_NAME));
        let prices = changes.branch_prices.as_ref().map(|prices| check_prices(&mut faults, prices));
        faults.finish()?;
        let category = changes.category_id.filter(|id| *id != self.category_id);
        let events = [
            name.filter(|name| *name != self.name).map(|name| ProductRenamed { name }),
            category.map(|category_id| ProductRecategorized { category_id }),
            prices.filter(|new| *new != self.branch_prices).map(|branch_prices| ProductRepriced { branch_prices }),
        ];
        Ok(events.into_iter().flatten().collect())
    }

    /// What it costs in a branch, if it can be ordered there.
    pub fn price_in(&self, branch: BranchId) -> Option<Cents> {
        let price = self.branch_prices.iter().find(|price| price.branch_id == branch)?;
        price.is_available.then_some(price.price_cents)
    }
}

fn check_prices(faults: &mut Faults, prices: &[BranchPrice]) -> Vec<BranchPrice> {
    faults.count("branch_prices", prices.len(), 0..=MAX_BRANCHES);
    for (n, price) in prices.iter().enumerate().take(MAX_BRANCHES) {
        let is_first = prices[..n].iter().all(|earlier| earlier.branch_id != price.branch_id);
        faults.require(is_first, format_args!("branch_prices[{n}].branch_id"), "is listed twice");
        faults.within(
            format_args!("branch_prices[{n}].price_cents"),
            price.price_cents,
            Cents::ZERO..=Cents::MAX_PRICE,
        );
    }
    prices.to_vec()
}

impl Aggregate for Product {
    const KIND: &'static str = "product";
    type Id = ProductId;
    type Event = ProductEvent;

    fn apply(&mut self, event: &ProductEvent) {
        match event.clone() {
            ProductEvent::ProductAdded { product_id: id, name, category_id, branch_prices } => {
                *self = Self { id, name, category_id, branch_prices };
            }
            ProductEvent::ProductRenamed { name } => self.name = name,
            ProductEvent::ProductRecategorized { category_id } => self.category_id = category_id,
            ProductEvent::ProductRepriced { branch_prices } => self.branch_prices = branch_prices,
        }
    }
}
