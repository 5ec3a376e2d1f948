mod api_keys;
mod branch;
mod erasure;
mod staff;
mod tenant;

pub use api_keys::{NewApiKey, RevokeApiKey};
pub use erasure::{Erase, Erasure};
pub use staff::{
    ChangePassword, NewStaff, PasswordHash, ResetPassword, SetStaffDeleted, StaffChanges,
};
pub use tenant::{NewTenant, TenantChanges};
