use commands::restaurant::{DeriveProduct, SetSoldOut};
use domain::identity::Permission::{ManageMenu, MarkSoldOut};
use domain::restaurant::{
    Allergen, Category, Ingredient, IngredientGroup, Product, Promotion, Recipe, Subcategory, Term,
};

use crate::http::Access::Can;
use crate::http::Routes;
use crate::records;

pub fn routes(routes: &mut Routes) {
    records::routes::<Category>(routes);
    records::routes::<Subcategory>(routes);
    records::routes::<Product>(routes);
    routes
        .post(
            "/api/admin/products/{id}/sold-out",
            Can(MarkSoldOut),
            "Mark it sold out for today",
        )
        .command::<SetSoldOut>();
    records::routes::<Promotion>(routes);
    routes.section("Recipes and allergens");
    records::routes::<Allergen>(routes);
    records::routes::<Recipe>(routes);
    routes
        .post(
            "/api/admin/recipes/{id}/products",
            Can(ManageMenu),
            "Make a product from it",
        )
        .command::<DeriveProduct>();
    records::routes::<IngredientGroup>(routes);
    records::routes::<Ingredient>(routes);
    records::routes::<Term>(routes);
}
