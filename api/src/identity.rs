mod branch;
mod login;
mod qr;
mod staff;

use crate::http::Routes;

pub fn routes(routes: &mut Routes) {
    login::routes(routes);
    qr::routes(routes);
    routes.section("Branches and staff");
    branch::routes(routes);
    staff::routes(routes);
}
