//! Table service: the catalogue, the floor, and a party's session from seating to payment.

mod allergens;
mod assistant;
mod billing;
mod cart;
mod catalogue;
mod check;
mod customers;
mod diners;
mod events;
mod floor;
mod image;
mod menu;
mod menu_filter;
mod online;
mod ordering;
mod products;
mod promotions;
mod rounds;
mod sessions;
mod split;
#[cfg(test)]
mod tests;
mod tickets;

pub use allergens::*;
pub use assistant::*;
pub use billing::*;
pub use cart::*;
pub use catalogue::*;
pub use check::*;
pub use customers::*;
pub use diners::*;
pub use events::*;
pub use floor::*;
pub use image::is_public_url;
pub use menu::*;
pub use menu_filter::*;
pub use online::*;
pub use ordering::*;
pub use products::*;
pub use promotions::*;
pub use rounds::*;
pub use sessions::*;
pub use split::*;
pub use tickets::*;
