//! The machinery of a binary: settings, the roles of a node, and the command line.
//!
//! A program describes each of its products in one [`Product`], and runs an [`Application`] of
//! them. It then has `serve`, migrations, rebuilds, audit, erasure and backups for everything that
//! those products registered.
//!
//! Results go to standard output, and progress and logs to standard error. The exit code is 0 for
//! success, 1 for a failed check or refused input, and 2 for wrong usage.

pub mod cli;
pub mod database;
mod deployment;
mod dump;
mod env;
pub mod files;
mod housekeeping;
mod node;
mod product;
pub mod secrets;
mod settings;
mod tasks;
pub mod terminal;

pub use cli::Application;
pub use deployment::Deployment;
pub use env::Env;
pub use node::Node;
pub use product::{Product, Role, Wiring};
pub use tasks::Tasks;
