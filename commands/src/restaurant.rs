mod billing;
mod menu;
mod rounds;
mod sessions;
mod tables;

pub use billing::RequestCheck;
pub use rounds::SetRoundStatus;
pub use sessions::{CloseTable, SeatParty};
