mod billing;
mod menu;
mod rounds;
mod sessions;
mod tables;

pub use menu::{Categories, Menu, Products};
pub use sessions::Sessions;
pub use tables::{SeatedTable, Tables};
