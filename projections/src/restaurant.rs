mod billing;
mod catalogue;
mod customers;
mod floor;
mod messages;
mod reports;
mod rounds;
mod sessions;

pub use billing::Unsettled;
pub use customers::{Customers, History, VisitSummary};
pub use floor::{Rosters, SeatedTable};
pub use reports::{DayClose, Days, KitchenTimes, Sales, TakenPayment, TopProduct};
pub use sessions::{Sessions, overdue_proposals};
