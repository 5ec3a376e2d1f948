use domain::identity::{Grant, Profile, User};
use domain::{Personal, TenantId, UserId};
use event_store::Vault;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{Projection, Reader, Result, Rows, Table};

pub struct Staff;

impl Projection for Staff {
    const NAME: &'static str = "staff";
    const TABLES: &'static [Table] = &[Table {
        name: "staff",
        columns: "profile json, grants json, is_active boolean, generation integer, is_erased boolean",
        indexes: &[],
    }];
    type Source = User;

    fn rows(user: &User, rows: &mut Rows) -> Result<()> {
        rows.put("staff", user.id, user)
    }
}

impl Reader<'_> {
    pub async fn staff(&mut self) -> Result<Vec<User>> {
        self.list("select to_json(s) from read_models.staff s where tenant_id = $1 order by id").await
    }
}

/// A user, with their personal data opened.
#[derive(Debug, Serialize, ToSchema)]
pub struct StaffMember {
    pub id: UserId,
    pub email: String,
    pub first_name: String,
    pub last_name: String,
    pub branch_roles: Vec<Grant>,
    pub is_active: bool,
}

impl StaffMember {
    pub async fn open_all(vault: &Vault, tenant_id: TenantId, users: Vec<User>) -> Result<Vec<Self>> {
        let keys = vault.keys(tenant_id.0, &users.iter().map(|user| user.id.0).collect::<Vec<_>>()).await?;
        let open = |personal: Personal| {
            keys.get(&personal.subject).and_then(|key| key.open(&personal.sealed)).unwrap_or(Personal::ERASED.into())
        };
        let member = |User { id, profile: Profile { email, first_name, last_name }, grants, is_active, .. }| {
            let [email, first_name, last_name] = [email, first_name, last_name].map(open);
            Self { id, email, first_name, last_name, branch_roles: grants, is_active }
        };
        Ok(users.into_iter().map(member).collect())
    }
}
