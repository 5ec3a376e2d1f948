//! Branches, and the machinery's read models of tenants and staff.

mod branch;

use domain::identity::{ApiKey, Branch, Tenant, User};

pub use branch::branch_by_slug;
pub use projections_core::identity::{ApiKeys, Staff, StaffMember, Tenants};

use crate::{Definition, Reader, Records, Result};

/// Those that table service and field capture share.
pub const READ_MODELS: &[Definition] = &[Definition::of::<Records<Branch>>()];

impl Reader<'_> {
    /// With the time zone that applies, whether or not one was set.
    pub async fn tenant(&mut self) -> Result<Tenant> {
        let mut tenant = self.core().tenant().await?;
        if tenant.timezone.is_none() {
            let first = self.branches().await?.into_iter().next();
            tenant.timezone = Some(first.map_or("UTC".into(), |branch| branch.timezone));
        }
        Ok(tenant)
    }

    pub async fn staff(&mut self) -> Result<Vec<User>> {
        Ok(self.core().staff().await?)
    }

    pub async fn api_keys(&mut self) -> Result<Vec<ApiKey>> {
        Ok(self.core().api_keys().await?)
    }
}
