use domain::ProductId;
use domain::identity::Permission::ManageMenu;
use domain::restaurant::{NewCategory, NewProduct, Product, ProductChanges};
use projections::Reader;
use projections::identity::branch_by_slug;
use projections::restaurant::Menu;

use crate::http::Access::{Can, Public};
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/api/admin/categories", Can(ManageMenu), "Add a category").command::<NewCategory>();
    routes.post("/api/admin/products", Can(ManageMenu), "Add a product").command::<NewProduct>();
    routes
        .patch("/api/admin/products/{id}", Can(ManageMenu), "Rename, move or reprice a product")
        .command::<ProductChanges>();
    routes.get("/api/admin/products/{id}", Can(ManageMenu), "A product, with all its prices").to(product);
    routes.get("/api/public/menu/{branch_slug}", Public, "A branch's menu").to(menu);
}

async fn product(mut call: Call<ProductId>) -> Result<Reply<Product>> {
    Reply::json(call.context.read().await?.product(call.path).await?)
}

async fn menu(mut call: Call<String>) -> Result<Reply<Menu>> {
    let db = call.context.db().await?;
    let (tenant_id, branch) = branch_by_slug(db, &call.path).await?;
    Reply::json(Reader::on(db, tenant_id).menu(branch).await?)
}
