//! Creating a tenant, and changing its settings.

use domain_core::identity::Tenant;
use domain_core::{Grant, Permission, Refusal, Role, TenantId, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{NewStaff, PasswordHash};
use crate::{Command, Effect, Result, Work};

/// Creates the request's tenant, together with its first admin.
pub struct NewTenant {
    pub slug: String,
    pub name: String,
    pub admin_id: Option<UserId>,
    pub admin_email: String,
    pub admin_name: String,
    pub admin_password: String,
}

#[derive(Serialize, ToSchema)]
pub struct TenantCreated {
    pub tenant_id: TenantId,
    pub admin_id: UserId,
}

impl Command for NewTenant {
    const EFFECT: Effect = Effect::Creates;
    type Target = PasswordHash;
    type Answer = TenantCreated;

    async fn run(&self, hash: &PasswordHash, work: &mut Work) -> Result<TenantCreated> {
        let tenant_id = work.start::<Tenant>(Some(work.tenant_id())).await?;
        let events = Tenant::create(tenant_id, &self.slug, &self.name)?;
        let tenant = work.emit::<Tenant>(tenant_id, events)?;
        let claim = Tenant::slug_claim(&tenant.slug);
        work.claim_in_deployment::<Tenant>(tenant_id, claim, Refusal::Taken { field: "slug" });
        let admin = NewStaff {
            id: self.admin_id,
            email: Some(self.admin_email.clone()),
            username: None,
            password: self.admin_password.clone(),
            first_name: self.admin_name.clone(),
            last_name: None,
            branch_roles: vec![Grant {
                branch_id: None,
                role: Role::Admin,
            }],
        };
        let admin = admin.run(hash, work).await?;
        Ok(TenantCreated {
            tenant_id,
            admin_id: admin.id.into(),
        })
    }
}

#[derive(Deserialize, ToSchema)]
pub struct TenantChanges {
    /// An IANA name, such as America/Guatemala.
    pub timezone: Option<String>,
}

impl Command for TenantChanges {
    type Target = ();
    type Answer = Tenant;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Tenant> {
        work.require_somewhere(Permission::MANAGE_BRANCHES)?;
        let tenant = work.edit::<Tenant>(work.tenant_id(), "id").await?;
        let events = match &self.timezone {
            Some(name) => tenant.set_timezone(name)?,
            None => vec![],
        };
        let tenant = work.emit::<Tenant>(tenant.id, events)?;
        Ok(Tenant::clone(&tenant))
    }
}
