mod assistant;
mod billing;
mod books;
mod cart;
mod catalogue;
mod corrections;
mod customers;
mod diners;
mod drawers;
mod floor;
mod menu;
mod online;
mod receipts;
mod reports;
mod rounds;
mod sessions;

use domain::BranchId;
use projections::live::{DinerSnapshot, FloorSnapshot, KitchenSnapshot};
use projections::restaurant::TableMessage;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::http::Routes;

pub fn routes(routes: &mut Routes) {
    routes.describe::<TableMessage>();
    routes.describe::<KitchenSnapshot>();
    routes.describe::<FloorSnapshot>();
    routes.describe::<DinerSnapshot>();
    routes.section("Table service");
    sessions::routes(routes);
    rounds::routes(routes);
    routes.section("Billing");
    billing::routes(routes);
    corrections::routes(routes);
    receipts::routes(routes);
    online::routes(routes);

    routes.section("Cash and the day's close");
    drawers::routes(routes);
    books::routes(routes);
    routes.section("Diners");
    diners::routes(routes);
    cart::routes(routes);
    routes.section("Loyalty");
    customers::routes(routes);
    routes.section("Reports");
    reports::routes(routes);
    routes.section("Floor");
    floor::routes(routes);
    routes.section("Menu");
    menu::routes(routes);
    catalogue::routes(routes);
    routes.section("Menu assistant");
    assistant::routes(routes);
}

#[derive(Deserialize, ToSchema)]
struct InBranch {
    branch_id: BranchId,
}
