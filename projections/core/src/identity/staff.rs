//! The read model of staff, and what their managers' screens hear of them.

use domain_core::identity::{Profile, User, UserEvent};
use domain_core::{BranchId, Clearance, Grant, Personal, TenantId, UserId, Viewer};
use event_store::Vault;
use secrets::Opener;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    Announcer, Audience, Column, Delivery, Projected, Projection, Reader, Result, Row, Rows, Table,
    View, table,
};

table! {
    struct StaffRow<'a> in "staff" {
        profile: &'a Profile => "json",
        grants: &'a [Grant] => "json",
        is_active: bool => "boolean",
        generation: i32 => "integer",
        is_erased: bool => "boolean",
        is_deleted: bool => "boolean",
    }
}

/// What a branch's managers hear of its staff. Its `entity_type` is `staff`.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum StaffMessage {
    EntityCreated(StaffInBranch),
    EntityUpdated(StaffInBranch),
    EntityDeleted(StaffInBranch),
}

/// The roles that someone has in one branch. It holds no name.
#[derive(Serialize, ToSchema)]
pub struct StaffInBranch {
    id: UserId,
    branch_roles: Vec<Grant>,
    is_active: bool,
}

#[derive(Serialize)]
struct About {
    branch_id: BranchId,
    entity_type: &'static str,
}

/// One row for each member of staff.
pub struct Staff;

impl Projection for Staff {
    const NAME: &'static str = "staff";
    const VERSION: i32 = 2;
    const TABLES: &'static [Table] = &[StaffRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "staff",
        comment: "One row for each member of staff, deleted ones too. Their names are personal data, and are not here.",
        table: "staff",
        joins: "",
        columns: &[
            Column("user_id", "t.id", "The person, as in every actor_id."),
            Column(
                "roles",
                "t.grants::jsonb",
                "Each role that they have now, with its branch_id.",
            ),
            Column("is_active", "t.is_active", "Whether they can log in."),
            Column("is_deleted", "t.is_deleted", "Whether they are deleted."),
        ],
    }];
    type Source = User;

    fn rows(user: &User, rows: &mut Rows) -> Projected {
        let row = StaffRow {
            profile: &user.profile,
            grants: &user.grants,
            is_active: user.is_active,
            generation: user.generation,
            is_erased: user.is_erased,
            is_deleted: user.is_deleted,
        };
        rows.add(user.id, &row)
    }

    fn announce(user: &User, event: &UserEvent, to: &mut Announcer) -> Projected {
        let message = match event {
            UserEvent::UserRegistered { .. } => StaffMessage::EntityCreated,
            UserEvent::UserDeleted {} => StaffMessage::EntityDeleted,
            UserEvent::PasswordChanged {}
            | UserEvent::PasswordReset {}
            | UserEvent::SessionsEnded {}
            | UserEvent::LoginCodeIssued { .. } => return Ok(()),
            _ => StaffMessage::EntityUpdated,
        };
        for grants in user.grants.chunk_by(|a, b| a.branch_id == b.branch_id) {
            let Some(branch_id) = grants[0].branch_id else {
                continue;
            };
            let about = About {
                branch_id,
                entity_type: "staff",
            };
            let entity = StaffInBranch {
                id: user.id,
                branch_roles: grants.into(),
                is_active: user.is_active,
            };
            to.send_with(
                vec![Audience::managers(branch_id)],
                Delivery::default(),
                about,
                message(entity),
            )?;
        }
        Ok(())
    }
}

impl Reader<'_> {
    /// Oldest first, with the deleted ones.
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
    /// Opens those of `users` whose whole profile the viewer may see, and leaves the others out.
    pub async fn open_for(
        vault: &Vault,
        tenant_id: TenantId,
        viewer: &Viewer,
        mut users: Vec<User>,
    ) -> Result<Vec<Self>> {
        let clearance = Clearance::of(viewer, &users);
        users.retain(|user| clearance.covers_subject(user.id.0));

        let sealed: Vec<_> = users.iter().flat_map(|user| texts(&user.profile)).collect();
        let opened = Opener::new(vault, tenant_id, &clearance)
            .list(&sealed)
            .await?;
        let opened: Vec<_> = opened
            .into_iter()
            .map(|text| text.unwrap_or(Personal::ERASED.into()))
            .collect();

        let mut members = Vec::new();
        for (user, texts) in users.into_iter().zip(opened.as_chunks().0) {
            let [email, nombre_usuario, first_name, last_name] = texts.clone();
            let email = if email.is_empty() { None } else { Some(email) };
            members.push(Self {
                id: user.id,
                email,
                nombre_usuario,
                first_name,
                last_name,
                branch_roles: user.grants,
                is_active: user.is_active,
            });
        }
        Ok(members)
    }

    /// Opens them all, for whoever asks.
    #[deprecated = "use `open_for`"]
    pub async fn open_all(
        vault: &Vault,
        tenant_id: TenantId,
        users: Vec<User>,
    ) -> Result<Vec<Self>> {
        Self::open_for(vault, tenant_id, &Viewer::Operator, users).await
    }
}

fn texts(profile: &Profile) -> [&Personal; 4] {
    let login = profile.username.as_ref().unwrap_or(&profile.email);
    [
        &profile.email,
        login,
        &profile.first_name,
        &profile.last_name,
    ]
}
