use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::BranchId;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema, strum::Display)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum Role {
    Admin,
    Manager,
    Kitchen,
    Waiter,
    /// Reads the tenant's whole history, and changes nothing.
    Auditor,
}

impl Role {
    /// Whether it holds in the whole tenant, whichever branch it was granted in.
    pub fn spans_tenant(self) -> bool {
        matches!(self, Self::Admin | Self::Auditor)
    }
}

/// A role in a branch. An ADMIN or an AUDITOR needs no branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Grant {
    pub branch_id: Option<BranchId>,
    pub role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumIter)]
pub enum Permission {
    ManageBranches,
    ManageAdmins,
    ResetPasswords,
    ManageStaff,
    ManageTables,
    ManageMenu,
    SeeBranch,
    OverseeBranch,
    ServeTables,
    SubmitRounds,
    CookRounds,
    CancelSubmittedRounds,
    PublishForms,
    FillForms,
    ReviewEntries,
    ReadHistory,
    ErasePeople,
}

impl Permission {
    /// The one table of who may do what. An ADMIN may do everything.
    fn row(self) -> (&'static [Role], &'static str) {
        use Role::{Auditor, Kitchen, Manager, Waiter};
        match self {
            Self::ManageBranches => (&[], "open branches"),
            Self::ManageAdmins => (&[], "grant or change a role that spans the tenant"),
            Self::ResetPasswords => (&[], "reset another person's password"),
            Self::ManageStaff => (&[Manager], "manage a branch's staff"),
            Self::ManageTables => (&[Manager], "manage a branch's tables"),
            Self::ManageMenu => (&[], "change the menu"),
            Self::SeeBranch => (&[Manager, Kitchen, Waiter], "see a branch and its menu"),
            Self::OverseeBranch => (&[Manager], "watch everything in a branch"),
            Self::ServeTables => (&[Manager, Waiter], "seat, serve and charge a branch's tables"),
            Self::SubmitRounds => (&[Manager], "send a branch's rounds to the kitchen"),
            Self::CookRounds => (&[Manager, Kitchen], "see and advance the rounds in a branch's kitchen"),
            Self::CancelSubmittedRounds => (&[Manager], "cancel a round that the kitchen has"),
            Self::PublishForms => (&[Manager], "publish forms"),
            Self::FillForms => (&[Manager, Kitchen, Waiter], "read and fill in forms"),
            Self::ReviewEntries => (&[Manager], "see and change other people's entries"),
            Self::ReadHistory => (&[Auditor], "read and verify the tenant's history"),
            Self::ErasePeople => (&[], "erase a person"),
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
        [Role::Admin].iter().chain(self.row().0).map(Role::to_string).collect::<Vec<_>>().join(" or ")
    }

    pub fn all() -> impl Iterator<Item = Self> {
        <Self as strum::IntoEnumIterator>::iter()
    }
}
