//! The tenant's time zone, for a command.

use chrono_tz::Tz;

use domain::identity::{Branch, Tenant};

use crate::{Result, Work};

/// The tenant's own, or else that of its first branch by name. `None` if it has neither.
pub(super) async fn of_tenant(work: &mut Work) -> Result<Option<Tz>> {
    let tenant = work.get::<Tenant>(work.tenant_id(), "tenant_id").await?;
    if let Some(name) = &tenant.timezone {
        return Ok(name.parse().ok());
    }

    let branches = work.all::<Branch>().await?;
    let first = branches
        .iter()
        .min_by_key(|branch| (&branch.name, branch.id));
    Ok(first.and_then(|branch| branch.timezone.parse().ok()))
}
