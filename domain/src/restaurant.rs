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
mod online;
mod ordering;
mod products;
mod rounds;
mod sessions;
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
pub use online::*;
pub use ordering::*;
pub use products::*;
pub use rounds::*;
pub use sessions::*;
pub use tickets::*;
