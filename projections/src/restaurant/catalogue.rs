use std::collections::BTreeMap;
use std::sync::Arc;

use domain::BranchId;
use domain::restaurant::*;

use crate::{Column, Reader, Result, Shown, View};

impl Shown for Category {
    const PLURAL: &'static str = "categories";
    const ANALYTICS: &'static [View] = &[View {
        name: "categories",
        comment: "One row for each category, as it is now.",
        table: "categories",
        joins: "",
        columns: &[
            Column("category_id", "t.id", "The category."),
            Column("name", "t.name", "Its name."),
            Column("is_deleted", "t.is_deleted", "Whether it is deleted."),
        ],
    }];
}

impl Shown for Product {
    const PLURAL: &'static str = "products";
    const ANALYTICS: &'static [View] = &[View {
        name: "products",
        comment: "One row for each product, as it is now. order_lines has the name and price that it was sold at.",
        table: "products",
        joins: "",
        columns: &[
            Column("product_id", "t.id", "The product."),
            Column("name", "t.name", "Its name."),
            Column(
                "category_id",
                "(t.details ->> 'category_id')::uuid",
                "Its category.",
            ),
            Column("is_deleted", "t.is_deleted", "Whether it is deleted."),
        ],
    }];
}

impl Shown for Subcategory {
    const PLURAL: &'static str = "subcategories";
}

impl Shown for Promotion {
    const PLURAL: &'static str = "promotions";
}

impl Shown for Allergen {
    const PLURAL: &'static str = "allergens";
}

impl Shown for Recipe {
    const PLURAL: &'static str = "recipes";
}

impl Shown for IngredientGroup {
    const PLURAL: &'static str = "ingredient_groups";
}

impl Shown for Ingredient {
    const PLURAL: &'static str = "ingredients";
}

impl Shown for Term {
    const PLURAL: &'static str = "terms";
}

impl Shown for Document {
    const PLURAL: &'static str = "documents";
}

impl Reader<'_> {
    /// What a branch's menu is made from.
    pub async fn catalogue(&mut self, branch: BranchId) -> Result<Catalogue> {
        let categories = self.records_by_id(None).await?;
        let subcategories = self.records_by_id(None).await?;
        let products = self.records_by_id(Some(branch)).await?;
        let promotions = self.records_by_id(Some(branch)).await?;
        let allergens = self.records_by_id(None).await?;
        let recipes = self.records_by_id(None).await?;
        let terms = self.records_by_id(None).await?;
        Ok(Catalogue {
            categories,
            subcategories,
            products,
            promotions,
            allergens,
            recipes,
            terms,
        })
    }

    async fn records_by_id<R: Shown<Id: Ord>>(
        &mut self,
        branch: Option<BranchId>,
    ) -> Result<BTreeMap<R::Id, Arc<R>>> {
        let records = self.records::<R>(branch).await?;
        let by_id = records
            .into_iter()
            .map(|record| (record.id(), Arc::new(record)))
            .collect();
        Ok(by_id)
    }
}
