//! Branches, and who may do what in them. Tenants and staff are the machinery's.

mod branch;
mod roles;

pub use branch::{Branch, BranchEvent};
pub use domain_core::identity::*;
pub use domain_core::{Grant, Role};
pub use roles::Permission;
