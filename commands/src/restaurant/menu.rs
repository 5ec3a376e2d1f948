use domain::identity::{Branch, Permission};
use domain::restaurant::{Category, NewCategory, NewProduct, Product, ProductChanges};
use domain::{ProductId, Refusal};

use crate::{Command, Effect, Identified, Result, Work};

impl Command for NewCategory {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        let branch = work.get::<Branch>(self.branch_id, "branch_id").await?;
        work.require(Permission::ManageMenu, branch.id)?;
        let id = work.start::<Category>(self.id).await?;
        let category = work.emit::<Category>(id, Category::add(id, self)?)?;
        let name = format!("category:{}:{}", branch.id, category.name.to_lowercase());
        work.claim::<Category>(id, name, Refusal::Taken { field: "name" });
        Ok(Identified::by(id))
    }
}

impl Command for NewProduct {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::ManageMenu)?;
        let id = work.start::<Product>(self.id).await?;
        let product = work.emit::<Product>(id, Product::add(id, self)?)?;
        check_references(work, &product).await
    }
}

impl Command for ProductChanges {
    type Target = ProductId;
    type Answer = Identified;

    async fn run(&self, &id: &ProductId, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::ManageMenu)?;
        let events = work.edit::<Product>(id, "id").await?.change(self)?;
        let product = work.emit::<Product>(id, events)?;
        check_references(work, &product).await
    }
}

async fn check_references(work: &mut Work, product: &Product) -> Result<Identified> {
    work.get::<Category>(product.category_id, "category_id").await?;
    for (n, price) in product.branch_prices.iter().enumerate() {
        work.get::<Branch>(price.branch_id, format!("branch_prices[{n}].branch_id")).await?;
    }
    Ok(Identified::by(product.id))
}
