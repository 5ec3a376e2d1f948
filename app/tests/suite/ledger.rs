//! Money: corrections, drawers, the day's close, receipts and the journal.

mod cash;
mod corrections;
mod days;
mod model;
mod prices;
mod random_days;
mod receipts;
mod shares;
pub mod till;
