//! Tenants, their branches, and who may do what in them.

mod api_keys;
mod branch;
mod roles;
mod staff;
mod tenant;

pub use api_keys::{ApiKey, ApiKeyEvent};
pub use branch::{Branch, BranchEvent};
pub use roles::{Grant, Permission, Role};
pub use staff::{Profile, User, UserEvent, check_email, check_password, login_name};
pub use tenant::{Tenant, TenantEvent};
