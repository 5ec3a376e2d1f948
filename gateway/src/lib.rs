//! The sockets of table service and field capture: who may open each, and what it shows.
//!
//! The machinery is `gateway_core`. A server starts it with [`restaurant::channels`] and [`field::channels`].

pub mod field;
mod released;
pub mod restaurant;

pub use gateway_core::Limits;
pub use released::Gateway;
