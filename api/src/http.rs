mod address;
mod cacheable;
mod call;
pub mod edge;
pub mod input;
mod openapi;
mod problem;
mod replica;
mod reply;
mod routes;
pub mod server;
mod shares;
mod writes;

pub use cacheable::Cacheable;
pub use call::{Call, Context};
pub use openapi::Intake;
pub use problem::Problem;
pub use replica::Replica;
pub use reply::Reply;
pub use routes::{Access, Routes};
pub use shares::Shares;
pub use writes::Writes;

pub type Result<T, E = Problem> = std::result::Result<T, E>;
