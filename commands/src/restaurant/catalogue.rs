use domain::identity::{Branch, Permission};
use domain::restaurant::*;
use domain::{BranchId, CategoryId, ProductId, RecipeId, Refusal, SubcategoryId};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::records::{Add, Kept};
use crate::{Command, Effect, Identified, Result, Work};

impl Kept for Category {}
impl Kept for Subcategory {}
impl Kept for Promotion {}
impl Kept for Allergen {}
impl Kept for Recipe {}
impl Kept for IngredientGroup {}
impl Kept for Ingredient {}
impl Kept for Term {}

impl Kept for Product {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        if let Some(id) = self.subcategory_id
            && let Some(subcategory) = work.find::<Subcategory>(id).await?
            && subcategory.category_id != self.category_id
        {
            return Err(Refusal::invalid("subcategory_id", "belongs to another category").into());
        }

        let old_prices = old.map_or(&[][..], |old| &old.branch_prices);
        for (n, price) in self.branch_prices.iter_mut().enumerate() {
            if price.rate_id().is_none() || old_prices.contains(price) {
                continue;
            }
            let branch = work
                .find::<Branch>(price.branch_id)
                .await?
                .unwrap_or_default();
            let old_price = old_prices
                .iter()
                .find(|old| old.branch_id == price.branch_id);
            if !price.identify_tax(old_price, &branch.taxes) {
                let field = format!("branch_prices[{n}].tax");
                return Err(Refusal::invalid(field, "is not one of that branch's taxes").into());
            }
        }
        Ok(())
    }
}

/// What it takes to price these lines, from the write side.
pub(super) async fn catalogue_for(work: &mut Work, lines: &[NewItem]) -> Result<Catalogue> {
    let mut catalogue = Catalogue::default();
    let mut products: Vec<_> = lines.iter().filter_map(|line| line.product_id).collect();
    for id in lines.iter().filter_map(|line| line.promotion_id) {
        let Some(promotion) = work.find::<Promotion>(id).await? else {
            continue;
        };
        products.extend(promotion.items.iter().map(|item| item.product_id));
        catalogue.promotions.insert(id, promotion);
    }
    for id in products {
        let Some(product) = work.find::<Product>(id).await? else {
            continue;
        };
        if let Some(category) = work.find::<Category>(product.category_id).await? {
            catalogue.categories.insert(category.id, category);
        }
        if let Some(subcategory_id) = product.subcategory_id
            && let Some(subcategory) = work.find::<Subcategory>(subcategory_id).await?
        {
            catalogue.subcategories.insert(subcategory_id, subcategory);
        }
        catalogue.products.insert(id, product);
    }
    Ok(catalogue)
}

#[derive(Deserialize, ToSchema)]
pub struct SetSoldOut {
    pub branch_id: BranchId,
    /// It comes back by itself when the business day ends.
    pub sold_out: bool,
}

impl Command for SetSoldOut {
    type Target = ProductId;
    type Answer = Identified;

    async fn run(&self, &id: &ProductId, work: &mut Work) -> Result<Identified> {
        let product = work.edit::<Product>(id, "id").await?;
        let branch = work.get::<Branch>(self.branch_id, "branch_id").await?;
        work.require(Permission::MarkSoldOut, branch.id)?;
        let events = product.set_sold_out(&branch, self.sold_out, work.now());
        work.emit::<Product>(id, events)?;
        Ok(Identified::by(id))
    }
}

/// It takes the recipe's name, description and ingredients, and follows its allergens from then on.
#[derive(Deserialize, ToSchema)]
pub struct DeriveProduct {
    pub id: Option<ProductId>,
    pub name: Option<String>,
    pub category_id: CategoryId,
    pub subcategory_id: Option<SubcategoryId>,
    pub branch_prices: Vec<BranchPrice>,
}

impl Command for DeriveProduct {
    const EFFECT: Effect = Effect::Creates;
    type Target = RecipeId;
    type Answer = Product;

    async fn run(&self, &id: &RecipeId, work: &mut Work) -> Result<Product> {
        let recipe = work.get::<Recipe>(id, "id").await?;
        let product = Product {
            id: self.id.unwrap_or_default(),
            name: self.name.clone().unwrap_or_else(|| recipe.name.clone()),
            description: recipe.description.clone(),
            category_id: self.category_id,
            subcategory_id: self.subcategory_id,
            branch_prices: self.branch_prices.clone(),
            ingredient_ids: recipe
                .ingredients
                .iter()
                .map(|portion| portion.ingredient_id)
                .collect(),
            recipe_id: Some(id),
            ..Product::default()
        };
        Add(product).run(&(), work).await
    }
}
