mod attachments;
mod datasets;
mod devices;
mod entries;
mod form_files;
mod forms;
mod library;
mod review;
mod sync;

use domain::field::{FormCategory, Team};
pub use library::Libraries;
use projections::field::{EntryMessage, FormMessage};
use projections::live::FormsSnapshot;

use crate::http::Routes;

pub fn routes(routes: &mut Routes) {
    routes.describe::<FormsSnapshot>();
    routes.describe::<FormMessage>();
    routes.describe::<EntryMessage>();
    routes.section("Filling in forms");
    sync::routes(routes);
    entries::routes(routes);
    attachments::routes(routes);
    devices::routes(routes);
    routes.section("Reviewing entries");
    review::routes(routes);
    routes.section("Designing forms");
    forms::routes(routes);
    form_files::routes(routes);
    datasets::routes(routes);
    crate::records::routes::<Team>(routes);
    crate::records::routes::<FormCategory>(routes);
}
