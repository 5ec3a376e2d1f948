mod branch;
mod staff;

pub use branch::{Branches, branch_by_slug};
pub use staff::{Staff, StaffMember};
