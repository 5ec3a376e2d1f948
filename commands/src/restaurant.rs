mod billing;
mod cart;
mod catalogue;
mod customers;
mod diners;
mod floor;
mod menu;
mod rounds;
mod sessions;

pub use billing::*;
pub use cart::*;
pub use catalogue::*;
pub use customers::*;
pub use diners::*;
pub use floor::*;
pub use menu::*;
pub use rounds::*;
pub use sessions::*;
