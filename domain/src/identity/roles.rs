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
}

/// A role in a branch. An ADMIN, an AUDITOR or a COLLECTOR needs no branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Grant {
    pub branch_id: Option<BranchId>,
    pub role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema, strum::EnumIter)]
#[serde(rename_all = "snake_case")]
pub enum Permission {
    ManageBranches,
    ManageAdmins,
    ResetPasswords,
    ManageStaff,
    ManageTables,
    ManageMenu,
    ManageAllergens,
    ManagePromotions,
    MarkSoldOut,
    Delete,
    ReadRecipes,
    SeeBranch,
    OverseeBranch,
    ServeTables,
    SubmitRounds,
    CookRounds,
    CancelSubmittedRounds,
    AdjustBills,
    SeeCustomers,
    PublishForms,
    FillForms,
    ReviewEntries,
    ReadHistory,
    ErasePeople,
    ManageApiKeys,
}

impl Permission {
    /// The one table of who may do what. An ADMIN may do everything.
    fn row(self) -> (&'static [Role], &'static str) {
        use Role::{Auditor, Collector, Kitchen, Manager, Waiter};
        match self {
            Self::ManageBranches => (
                &[],
                "open branches, and change their settings and the tenant's",
            ),
            Self::ManageAdmins => (&[], "grant or change a role that spans the tenant"),
            Self::ResetPasswords => (&[], "reset another person's password"),
            Self::ManageStaff => (&[Manager], "manage a branch's staff"),
            Self::ManageTables => (
                &[Manager],
                "manage a branch's tables, sectors and assignments",
            ),
            Self::ManageMenu => (
                &[],
                "change or import the menu, its recipes and its ingredients",
            ),
            Self::ManageAllergens => (&[Manager], "add and change allergens"),
            Self::ManagePromotions => (&[Manager], "manage a branch's promotions"),
            Self::MarkSoldOut => (&[Manager], "mark a product as sold out in a branch"),
            Self::Delete => (&[], "delete and restore"),
            Self::ReadRecipes => (&[Manager, Kitchen], "read recipes and ingredients"),
            Self::SeeBranch => (&[Manager, Kitchen, Waiter], "see a branch and its menu"),
            Self::OverseeBranch => (
                &[Manager],
                "watch everything in a branch, and read its reports",
            ),
            Self::ServeTables => (
                &[Manager, Waiter],
                "seat, serve and charge a branch's tables",
            ),
            Self::SubmitRounds => (&[Manager], "send a branch's rounds to the kitchen"),
            Self::CookRounds => (
                &[Manager, Kitchen],
                "see and advance the rounds and tickets in a branch's kitchen",
            ),
            Self::CancelSubmittedRounds => (&[Manager], "cancel or remove what the kitchen has"),
            Self::AdjustBills => (&[Manager], "give discounts and refunds"),
            Self::SeeCustomers => (&[], "see registered customers"),
            Self::PublishForms => (
                &[Manager],
                "publish and grant forms, upload datasets, and see devices",
            ),
            Self::FillForms => (
                &[Manager, Kitchen, Waiter, Collector],
                "read and fill in the forms granted to them",
            ),
            Self::ReviewEntries => (
                &[Manager],
                "see, review, correct and export everyone's entries",
            ),
            Self::ReadHistory => (&[Auditor], "read and verify the tenant's history"),
            Self::ErasePeople => (&[], "erase a person or an entry"),
            Self::ManageApiKeys => (&[], "issue and revoke API keys"),
        }
    }

    pub fn is_held_by(self, role: Role) -> bool {
        role == Role::Admin || self.row().0.contains(&role)
    }

    pub fn action(self) -> &'static str {
        self.row().1
    }

    /// "ADMIN or MANAGER".
    pub fn holders(self) -> String {
        [Role::Admin]
            .iter()
            .chain(self.row().0)
            .map(Role::to_string)
            .collect::<Vec<_>>()
            .join(" or ")
    }

    /// The table of `docs/roles.md`.
    pub fn markdown() -> String {
        let roles = [
            Role::Admin,
            Role::Manager,
            Role::Kitchen,
            Role::Waiter,
            Role::Collector,
            Role::Auditor,
        ];
        let line =
            |first: &str, cells: [String; 6]| format!("| {first} | {} |\n", cells.join(" | "));
        let mut table =
            line("May", roles.map(|role| role.to_string())) + "|---|---|---|---|---|---|---|\n";
        for permission in Self::all() {
            table += &line(
                permission.action(),
                roles.map(|role| {
                    if permission.is_held_by(role) {
                        "yes"
                    } else {
                        ""
                    }
                    .into()
                }),
            );
        }
        table
    }

    pub fn all() -> impl Iterator<Item = Self> {
        <Self as strum::IntoEnumIterator>::iter()
    }
}
