//! Table service: the menu, the tables, and a party's session from seating to payment.

mod billing;
mod menu;
mod rounds;
mod sessions;
mod tables;
#[cfg(test)]
mod tests;

pub use billing::{Check, CheckStatus, NewPayment, Payment, PaymentMethod};
pub use menu::{BranchPrice, Category, CategoryEvent, NewCategory, NewProduct, Product, ProductChanges, ProductEvent};
pub use rounds::{Item, NewItem, NewRound, Round, RoundStatus};
pub use sessions::{SessionEvent, TableSession};
pub use tables::{NewTable, Table, TableEvent};
