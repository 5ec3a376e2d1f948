mod branch;
mod staff;

pub use branch::branch_by_slug;
pub use staff::{Staff, StaffMember};
