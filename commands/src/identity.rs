//! Branches, and the machinery's commands on tenants and staff.

mod branch;

pub use branch::branch_exists;
pub use commands_core::identity::{
    ChangePassword, Erase, Erasure, NewApiKey, NewStaff, NewTenant, PasswordHash, ResetPassword,
    RevokeApiKey, SetStaffDeleted, StaffChanges, TenantChanges,
};

use crate::{Command, Effect, Result, Work};

/// Lets [`Commands`](crate::Commands) run each of these commands of the machinery.
macro_rules! adopt {
    ($($command:ty),*) => {$(
        impl Command for $command {
            const EFFECT: Effect = <Self as commands_core::Command>::EFFECT;
            type Target = <Self as commands_core::Command>::Target;
            type Answer = <Self as commands_core::Command>::Answer;

            async fn run(&self, target: &Self::Target, work: &mut Work) -> Result<Self::Answer> {
                Ok(commands_core::Command::run(self, target, work).await?)
            }
        }
    )*};
}

adopt!(NewTenant, TenantChanges, NewApiKey, RevokeApiKey, Erase);
adopt!(
    NewStaff,
    StaffChanges,
    SetStaffDeleted,
    ChangePassword,
    ResetPassword
);
