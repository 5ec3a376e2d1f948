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
mod rounds;
mod sessions;

pub use assistant::*;
pub use billing::*;
pub use books::*;
pub use cart::*;
pub use catalogue::*;
pub use corrections::*;
pub use customers::*;
pub use diners::*;
pub use drawers::*;
pub use floor::*;
pub use menu::*;
pub use online::*;
pub use receipts::*;
pub use rounds::*;
pub use sessions::*;

/// What an erasure may name, besides staff.
pub const ERASERS: &[commands_core::Eraser] = &[customers::CUSTOMER_ERASER];
