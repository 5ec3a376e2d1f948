//! The routes that every product has.

mod audit;
mod login;
mod operations;
mod qr;
mod staff;
mod system;

use crate::Routes;

pub fn identity(routes: &mut Routes) {
    login::routes(routes);
    qr::routes(routes);
    staff::routes(routes);
}

pub fn oversight(routes: &mut Routes) {
    audit::routes(routes);
    operations::routes(routes);
    system::routes(routes);
}
