mod branch;
mod staff;
mod tenant;

pub use staff::{ChangePassword, NewStaff, PasswordHash, ResetPassword, StaffChanges};
pub use tenant::NewTenant;
