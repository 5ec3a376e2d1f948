mod api_keys;
mod branch;
mod staff;
mod tenant;

pub use api_keys::ApiKeys;
pub use branch::branch_by_slug;
pub use staff::{Staff, StaffMember};
pub use tenant::Tenants;
