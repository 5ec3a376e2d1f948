//! Tenants, their staff, and their API keys.

mod api_keys;
mod login;
mod profile;
mod staff;
mod tenant;
#[cfg(test)]
mod tests;

pub use api_keys::{ApiKey, ApiKeyEvent};
pub use login::{CodeIssuer, LoginOrigin, check_password, login_name};
pub use profile::{Profile, check_email};
pub use staff::{User, UserEvent};
pub use tenant::{Tenant, TenantEvent};
