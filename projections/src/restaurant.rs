mod billing;
mod books;
mod catalogue;
mod customers;
mod drawers;
mod floor;
mod ledger;
mod messages;
mod receipts;
mod reports;
mod rounds;
mod sessions;
mod visits;

use domain::restaurant::{
    Allergen, Category, Chat, Document, Ingredient, IngredientGroup, Product, Promotion, Recipe,
    Sector, Subcategory, Table, Term,
};
use projections_core::Kind;

use crate::{Definition, Records};

pub use billing::Unsettled;
pub use books::{BookKeeping, DayReports, Unfinished, unfinished_books};
pub use customers::{Customers, History, VisitSummary};
pub use drawers::{Drawers, counted_drawers};
pub use floor::{Rosters, SeatedTable};
pub use messages::TableMessage;
pub use receipts::Receipts;
pub use reports::{DayClose, Days, KitchenTimes, Sales, TableService, TakenPayment, TopProduct};
pub use sessions::{Sessions, overdue_proposals};
pub use visits::CheckSummary;

/// Every read model of table service. Listing one also makes its kind of stream known to replay.
pub const READ_MODELS: &[Definition] = &[
    Definition::of::<Records<Sector>>(),
    Definition::of::<Records<Table>>(),
    Definition::of::<Records<Category>>(),
    Definition::of::<Records<Subcategory>>(),
    Definition::of::<Records<Product>>(),
    Definition::of::<Records<Promotion>>(),
    Definition::of::<Records<Allergen>>(),
    Definition::of::<Records<Recipe>>(),
    Definition::of::<Records<IngredientGroup>>(),
    Definition::of::<Records<Ingredient>>(),
    Definition::of::<Records<Term>>(),
    Definition::of::<Records<Document>>(),
    Definition::of::<Rosters>(),
    Definition::of::<Customers>(),
    Definition::of::<BookKeeping>(),
    Definition::of::<DayReports>(),
    Definition::of::<Receipts>(),
    Definition::of::<Drawers>(),
    Definition::of::<Sessions>(),
];

/// The kinds of stream that no read model follows.
pub const OTHER_STREAMS: &[Kind] = &[Kind::of::<Chat>()];
