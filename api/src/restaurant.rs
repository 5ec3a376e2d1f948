mod billing;
mod menu;
mod rounds;
mod sessions;
mod tables;

use domain::BranchId;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::http::Routes;

pub fn routes(routes: &mut Routes) {
    routes.section("Menu");
    menu::routes(routes);
    routes.section("Table service");
    tables::routes(routes);
    sessions::routes(routes);
    rounds::routes(routes);
    routes.section("Billing");
    billing::routes(routes);
}

#[derive(Deserialize, ToSchema)]
struct InBranch {
    branch_id: BranchId,
}
