mod entries;
mod forms;

use crate::http::Routes;

pub fn routes(routes: &mut Routes) {
    routes.section("Field capture");
    forms::routes(routes);
    entries::routes(routes);
}
