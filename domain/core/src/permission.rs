//! Roles, and what each may do.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::BranchId;

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum Role {
    Admin,
    Manager,
    Kitchen,
    Waiter,
    /// Reads the tenant's whole history, and changes nothing.
    Auditor,
    /// Fills in forms, and nothing else.
    Collector,
}

impl Role {
    /// Whether it holds in the whole tenant, whichever branch it was granted in.
    pub fn spans_tenant(self) -> bool {
        matches!(self, Self::Admin | Self::Auditor)
    }

    /// Whether it gives power over others, or sight of their work. Its holders log in with a
    /// password only.
    pub fn is_privileged(self) -> bool {
        matches!(self, Self::Admin | Self::Manager | Self::Auditor)
    }
}

/// A role in a branch. An ADMIN, an AUDITOR or a COLLECTOR needs no branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Grant {
    pub branch_id: Option<BranchId>,
    pub role: Role,
}

/// Something that only some roles may do. A product declares its own as constants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Permission {
    /// As clients see it, in snake case.
    pub name: &'static str,
    /// Who has it besides an ADMIN, who may do everything.
    pub roles: &'static [Role],
    /// It completes "Only ADMIN may …".
    pub action: &'static str,
}

impl Permission {
    /// Opening branches, and changing their settings and the tenant's.
    pub const MANAGE_BRANCHES: Self = Self::new(
        "manage_branches",
        &[],
        "open branches, and change their settings and the tenant's",
    );
    /// Granting or changing a role that spans the tenant.
    pub const MANAGE_ADMINS: Self = Self::new(
        "manage_admins",
        &[],
        "grant or change a role that spans the tenant",
    );
    /// Resetting another person's password.
    pub const RESET_PASSWORDS: Self =
        Self::new("reset_passwords", &[], "reset another person's password");
    /// Adding a branch's staff, and changing their roles.
    pub const MANAGE_STAFF: Self =
        Self::new("manage_staff", &[Role::Manager], "manage a branch's staff");
    /// Deleting softly, and restoring.
    pub const DELETE: Self = Self::new("delete", &[], "delete and restore");
    /// Reading and verifying the tenant's log.
    pub const READ_HISTORY: Self = Self::new(
        "read_history",
        &[Role::Auditor],
        "read and verify the tenant's history",
    );
    /// Destroying personal data for good.
    pub const ERASE_PEOPLE: Self = Self::new("erase_people", &[], "erase a person or an entry");
    /// Issuing, listing and revoking API keys.
    pub const MANAGE_API_KEYS: Self =
        Self::new("manage_api_keys", &[], "issue and revoke API keys");

    /// Those that the machinery itself checks.
    pub const BUILT_IN: [Self; 8] = [
        Self::MANAGE_BRANCHES,
        Self::MANAGE_ADMINS,
        Self::RESET_PASSWORDS,
        Self::MANAGE_STAFF,
        Self::DELETE,
        Self::READ_HISTORY,
        Self::ERASE_PEOPLE,
        Self::MANAGE_API_KEYS,
    ];

    /// See the fields for what each argument is.
    pub const fn new(name: &'static str, roles: &'static [Role], action: &'static str) -> Self {
        Self {
            name,
            roles,
            action,
        }
    }

    /// Whether a role has it, in the branch in which the role is held.
    pub fn is_held_by(self, role: Role) -> bool {
        role == Role::Admin || self.roles.contains(&role)
    }

    /// "ADMIN or MANAGER".
    pub fn holders(self) -> String {
        let roles = [Role::Admin].iter().chain(self.roles);
        let names: Vec<_> = roles.map(Role::to_string).collect();
        names.join(" or ")
    }

    /// A Markdown table of which role has which of these.
    pub fn table(permissions: impl IntoIterator<Item = Self>) -> String {
        let roles = [
            Role::Admin,
            Role::Manager,
            Role::Kitchen,
            Role::Waiter,
            Role::Collector,
            Role::Auditor,
        ];
        let headings = roles.map(|role| role.to_string());

        let mut table = format!("| May | {} |\n", headings.join(" | "));
        table += "|---|---|---|---|---|---|---|\n";
        for permission in permissions {
            let cells = roles.map(|role| {
                if permission.is_held_by(role) {
                    "yes"
                } else {
                    ""
                }
            });
            table += &format!("| {} | {} |\n", permission.action, cells.join(" | "));
        }
        table
    }
}
