mod assistant;
mod billing;
mod books;
mod cart;
mod corrections;
mod drawers;
mod receipts;
mod catalogue;
mod customers;
mod diners;
mod floor;
mod menu;
mod online;
mod rounds;
mod sessions;

pub use assistant::*;
pub use billing::*;
pub use books::*;
pub use cart::*;
pub use corrections::*;
pub use drawers::*;
pub use receipts::*;
pub use catalogue::*;
pub use customers::*;
pub use diners::*;
pub use floor::*;
pub use menu::*;
pub use online::*;
pub use rounds::*;
pub use sessions::*;

/// What an erasure may name, besides staff.
pub const ERASERS: &[commands_core::Eraser] = &[customers::CUSTOMER_ERASER];
