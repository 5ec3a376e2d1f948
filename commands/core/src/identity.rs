//! The commands on tenants, staff and API keys, which every product has.

mod api_keys;
mod erasure;
mod login;
mod staff;
mod tenant;

pub use api_keys::{NewApiKey, RevokeApiKey};
pub use erasure::{DestroyKey, Erase, EraseOfKind, Erasure};
pub use login::{ChangePassword, CodeIssued, IssueLoginCode, PasswordHash, ResetPassword};
pub use staff::{NewStaff, SetStaffDeleted, StaffChanges};
pub use tenant::{NewTenant, TenantChanges};
