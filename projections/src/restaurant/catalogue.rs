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
        fn by_id<R: Shown<Id: Ord>>(records: Vec<R>) -> BTreeMap<R::Id, Arc<R>> {
            records
                .into_iter()
                .map(|record| (record.id(), Arc::new(record)))
                .collect()
        }
        Ok(Catalogue {
            categories: by_id(self.records(None).await?),
            subcategories: by_id(self.records(None).await?),
            products: by_id(self.records(Some(branch)).await?),
            promotions: by_id(self.records(Some(branch)).await?),
            allergens: by_id(self.records(None).await?),
            recipes: by_id(self.records(None).await?),
            terms: by_id(self.records(None).await?),
        })
    }
}
