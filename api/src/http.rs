//! The machinery's routes, with the commands, errors, permissions and guests of table service and field capture.

mod access;
mod context;
mod problem;
mod routes;

pub use access::Access;
pub use api_core::{Cacheable, IgnoredFields, Intake, Reply, input};
pub use context::{Call, Context};
pub use problem::Problem;
pub use routes::Routes;

pub type Result<T, E = Problem> = std::result::Result<T, E>;
