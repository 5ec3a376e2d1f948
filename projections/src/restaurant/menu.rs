use domain::identity::Branch;
use domain::restaurant::{Category, CategoryEvent, Product, ProductEvent};
use domain::{Aggregate, BranchId, CategoryId, Cents, ProductId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::live::Announcer;
use crate::{Projection, Reader, Result, Rows, Table};

pub struct Categories;

impl Projection for Categories {
    const NAME: &'static str = "categories";
    const TABLES: &'static [Table] =
        &[Table { name: "categories", columns: "branch_id uuid, name text", indexes: &[] }];
    type Source = Category;

    fn rows(category: &Category, rows: &mut Rows) -> Result<()> {
        rows.put("categories", category.id, category)
    }

    fn announce(category: &Category, _: &CategoryEvent, to: &mut Announcer) -> Result<()> {
        to.entity_changed(category.branch_id, Category::KIND, category)
    }
}

pub struct Products;

impl Projection for Products {
    const NAME: &'static str = "products";
    const TABLES: &'static [Table] =
        &[Table { name: "products", columns: "name text, category_id uuid, branch_prices jsonb", indexes: &[] }];
    type Source = Product;

    fn rows(product: &Product, rows: &mut Rows) -> Result<()> {
        rows.put("products", product.id, product)
    }

    /// Each branch hears of its own price only.
    fn announce(product: &Product, _: &ProductEvent, to: &mut Announcer) -> Result<()> {
        product.branch_prices.iter().try_for_each(|price| {
            to.entity_changed(
                price.branch_id,
                Product::KIND,
                Product { branch_prices: vec![*price], ..product.clone() },
            )
        })
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Menu {
    pub branch_id: BranchId,
    pub branch_name: String,
    pub currency: String,
    pub categories: Vec<MenuCategory>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct MenuCategory {
    pub id: CategoryId,
    pub name: String,
    #[serde(default)]
    #[schema(no_recursion)]
    pub subcategories: Vec<MenuCategory>,
    pub products: Vec<MenuProduct>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct MenuProduct {
    pub id: ProductId,
    pub name: String,
    pub price_cents: Cents,
    pub is_available: bool,
}

impl Reader<'_> {
    /// A branch's own categories, and any other that has a product with a price there.
    pub async fn menu(&mut self, branch: Branch) -> Result<Menu> {
        let sql = "with offered as (
                       select category_id, json_agg(json_build_object(
                           'id', id, 'name', name, 'price_cents', price_cents, 'is_available', is_available
                       ) order by name, id) as products
                       from read_models.products,
                            jsonb_to_recordset(branch_prices) as (branch_id uuid, price_cents bigint, is_available boolean)
                       where tenant_id = $1 and branch_id = $2 group by category_id
                   )
                   select json_build_object('id', id, 'name', name, 'products', coalesce(products, '[]'))
                   from read_models.categories left join offered on category_id = id
                   where tenant_id = $1 and (branch_id = $2 or products is not null) order by id";
        let categories = self.all(sql, branch.id.0).await?;
        Ok(Menu { branch_id: branch.id, branch_name: branch.name, currency: branch.currency, categories })
    }

    pub async fn product(&mut self, id: ProductId) -> Result<Product> {
        let sql = "select to_json(p) from read_models.products p where tenant_id = $1 and id = $2";
        self.one::<Product, _>(sql, id, "id").await
    }
}
