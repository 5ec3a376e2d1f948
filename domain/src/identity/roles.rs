//! Every permission of table service and field capture, beside the machinery's own.

use domain_core::{Permit, Role};
use serde::Serialize;
use utoipa::ToSchema;

use crate::Refusal;

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema, strum::EnumIter, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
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
    CountCash,
    KeepBooks,
    SeeCustomers,
    PublishForms,
    FillForms,
    ReviewEntries,
    ReadHistory,
    ErasePeople,
    ManageApiKeys,
}

/// The one table of who may do what. An ADMIN may do everything.
impl From<Permission> for domain_core::Permission {
    fn from(permission: Permission) -> Self {
        use Permission::*;
        use Role::{Collector, Kitchen, Manager, Waiter};

        let held_by = |roles, action| Self::new(permission.into(), roles, action);
        match permission {
            ManageBranches => Self::MANAGE_BRANCHES,
            ManageAdmins => Self::MANAGE_ADMINS,
            ResetPasswords => Self::RESET_PASSWORDS,
            ManageStaff => Self::MANAGE_STAFF,
            Delete => Self::DELETE,
            ReadHistory => Self::READ_HISTORY,
            ErasePeople => Self::ERASE_PEOPLE,
            ManageApiKeys => Self::MANAGE_API_KEYS,

            ManageTables => held_by(
                &[Manager],
                "manage a branch's tables, sectors and assignments",
            ),
            ManageMenu => held_by(
                &[],
                "change or import the menu, its recipes and its ingredients",
            ),
            ManageAllergens => held_by(&[Manager], "add and change allergens"),
            ManagePromotions => held_by(&[Manager], "manage a branch's promotions"),
            MarkSoldOut => held_by(&[Manager], "mark a product as sold out in a branch"),
            ReadRecipes => held_by(&[Manager, Kitchen], "read recipes and ingredients"),
            SeeBranch => held_by(&[Manager, Kitchen, Waiter], "see a branch and its menu"),
            OverseeBranch => held_by(
                &[Manager],
                "watch everything in a branch, and read its reports",
            ),
            ServeTables => held_by(
                &[Manager, Waiter],
                "seat, serve and charge a branch's tables",
            ),
            SubmitRounds => held_by(&[Manager], "send a branch's rounds to the kitchen"),
            CookRounds => held_by(
                &[Manager, Kitchen],
                "see and advance the rounds and tickets in a branch's kitchen",
            ),
            CancelSubmittedRounds => held_by(&[Manager], "cancel or remove what the kitchen has"),
            AdjustBills => held_by(&[Manager], "give discounts and refunds, and correct checks"),
            CountCash => held_by(
                &[Manager, Waiter],
                "open a branch's cash drawer, and count it",
            ),
            KeepBooks => held_by(
                &[Manager],
                "pay cash in or out, correct a count, and close a day",
            ),
            SeeCustomers => held_by(&[], "see registered customers"),

            PublishForms => held_by(
                &[Manager],
                "publish and grant forms, upload datasets, and see devices",
            ),
            FillForms => held_by(
                &[Manager, Kitchen, Waiter, Collector],
                "read and fill in the forms granted to them",
            ),
            ReviewEntries => held_by(
                &[Manager],
                "see, review, correct and export everyone's entries",
            ),
        }
    }
}

impl Permit for Permission {
    type Refusal = Refusal;
}

impl Permission {
    /// Those of field capture.
    pub const OF_FIELD: [Self; 3] = [Self::PublishForms, Self::FillForms, Self::ReviewEntries];

    /// Those that table service uses, some of which are the machinery's.
    pub fn of_restaurant() -> impl Iterator<Item = Self> {
        let unused = [Self::ReadHistory, Self::ErasePeople, Self::ManageApiKeys];
        Self::all().filter(move |permission| {
            !Self::OF_FIELD.contains(permission) && !unused.contains(permission)
        })
    }

    pub fn all() -> impl Iterator<Item = Self> {
        <Self as strum::IntoEnumIterator>::iter()
    }

    pub(crate) fn rule(self) -> domain_core::Permission {
        self.into()
    }

    pub fn is_held_by(self, role: Role) -> bool {
        self.rule().is_held_by(role)
    }

    pub fn action(self) -> &'static str {
        self.rule().action
    }

    /// "ADMIN or MANAGER".
    pub fn holders(self) -> String {
        self.rule().holders()
    }

    /// A table of which role has which permission.
    pub fn markdown() -> String {
        domain_core::Permission::table(Self::all().map(Self::rule))
    }
}

#[cfg(test)]
mod tests {
    use uuid::Uuid;

    use super::*;
    use crate::BranchId;
    use crate::identity::{Grant, User};

    const CENTRE: BranchId = BranchId(Uuid::from_u128(1));
    const PORT: BranchId = BranchId(Uuid::from_u128(2));

    fn in_centre(role: Role) -> User {
        User {
            grants: vec![Grant {
                branch_id: Some(CENTRE),
                role,
            }],
            is_active: true,
            ..User::default()
        }
    }

    #[test]
    fn an_admin_may_do_everything_in_every_branch() {
        assert!(Permission::all().all(|permission| in_centre(Role::Admin).may(permission, PORT)));
    }

    #[test]
    fn a_manager_may_do_nothing_in_another_branch() {
        assert!(
            !Permission::all().any(|permission| in_centre(Role::Manager).may(permission, PORT))
        );
    }
}
