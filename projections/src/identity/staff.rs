use domain::identity::{Grant, Profile, User, UserEvent};
use domain::{Personal, TenantId, UserId};
use event_store::Vault;
use serde::Serialize;
use utoipa::ToSchema;

use crate::live::{About, Announcer, Audience};
use crate::{Projection, Reader, Result, Rows, Table};

pub struct Staff;

impl Projection for Staff {
    const NAME: &'static str = "staff";
    const TABLES: &'static [Table] = &[Table {
        name: "staff",
        columns: "profile json, grants json, is_active boolean, generation integer, is_erased boolean, is_deleted boolean",
        indexes: &[],
    }];
    type Source = User;

    fn rows(user: &User, rows: &mut Rows) -> Result<()> {
        rows.put("staff", user.id, user)
    }

    /// Each branch hears of the roles in it, and of no name.
    fn announce(user: &User, event: &UserEvent, to: &mut Announcer) -> Result<()> {
        let type_name = match event {
            UserEvent::UserRegistered { .. } => "ENTITY_CREATED",
            UserEvent::UserDeleted {} => "ENTITY_DELETED",
            UserEvent::PasswordChanged {} | UserEvent::PasswordReset {} => return Ok(()),
            _ => "ENTITY_UPDATED",
        };
        for grants in user.grants.chunk_by(|a, b| a.branch_id == b.branch_id) {
            let Some(branch) = grants[0].branch_id else {
                continue;
            };
            let about = About {
                branch_id: Some(branch),
                entity_type: Some("staff"),
                ..About::default()
            };
            let entity = serde_json::json!({"id": user.id, "branch_roles": grants, "is_active": user.is_active});
            to.tell(&[Audience::Admin(branch)], type_name, about, entity)?;
        }
        Ok(())
    }
}

impl Reader<'_> {
    pub async fn staff(&mut self) -> Result<Vec<User>> {
        self.list("select to_json(s) from read_models.staff s where tenant_id = $1 order by id")
            .await
    }
}

/// A user, with their personal data opened.
#[derive(Debug, Serialize, ToSchema)]
pub struct StaffMember {
    pub id: UserId,
    pub email: Option<String>,
    /// Their username, or else their email.
    pub nombre_usuario: String,
    pub first_name: String,
    pub last_name: String,
    pub branch_roles: Vec<Grant>,
    pub is_active: bool,
}

impl StaffMember {
    pub async fn open_all(
        vault: &Vault,
        tenant_id: TenantId,
        users: Vec<User>,
    ) -> Result<Vec<Self>> {
        let keys = vault
            .keys(
                tenant_id.0,
                &users.iter().map(|user| user.id.0).collect::<Vec<_>>(),
            )
            .await?;
        let open = |personal: Personal| {
            keys.get(&personal.subject)
                .and_then(|key| key.open(&personal.sealed))
                .unwrap_or(Personal::ERASED.into())
        };
        let member = |User {
                          id,
                          profile:
                              Profile {
                                  email,
                                  username,
                                  first_name,
                                  last_name,
                              },
                          grants,
                          is_active,
                          ..
                      }| {
            let [email, first_name, last_name] = [email, first_name, last_name].map(open);
            let nombre_usuario = username.map_or(email.clone(), open);
            let email = Some(email).filter(|it| !it.is_empty());
            Self {
                id,
                email,
                nombre_usuario,
                first_name,
                last_name,
                branch_roles: grants,
                is_active,
            }
        };
        Ok(users.into_iter().map(member).collect())
    }
}
