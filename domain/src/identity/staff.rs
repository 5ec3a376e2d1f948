use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Grant, Permission, Role};
use crate::{Aggregate, BranchId, Decision, Faults, Personal, Refusal, UserId};

const MAX_GRANTS: usize = 200;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct User {
    pub id: UserId,
    pub profile: Profile,
    pub grants: Vec<Grant>,
    /// A device may still hold forms that were granted to these.
    #[serde(default)]
    pub former_roles: Vec<Role>,
    pub is_active: bool,
    pub is_deleted: bool,
    pub is_erased: bool,
    /// Rises whenever the user's tokens must stop working. A token carries the one it was issued in.
    pub generation: i32,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Profile {
    /// Empty for someone who has only a username.
    pub email: Personal,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub username: Option<Personal>,
    pub first_name: Personal,
    pub last_name: Personal,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum UserEvent {
    UserRegistered {
        user_id: UserId,
        profile: Profile,
        grants: Vec<Grant>,
    },
    RolesChanged {
        grants: Vec<Grant>,
    },
    PasswordChanged {},
    PasswordReset {},
    UserDeactivated {},
    UserReactivated {},
    UserDeleted {},
    UserRestored {},
    UserErased {},
}

/// The form in which an email is compared with another.
pub fn login_name(text: &str) -> String {
    text.trim().to_lowercase()
}

/// Returns it trimmed.
pub fn check_email(faults: &mut Faults, email: &str) -> String {
    let email = email.trim();
    let is_email = email.split_once('@').is_some_and(|(name, host)| {
        !name.is_empty() && !host.is_empty() && !host.contains('@') && email.len() <= 254
    });
    let is_one_word = !email.contains(|c: char| c.is_whitespace() || c.is_control());
    faults.require(is_email && is_one_word, "email", "must be an email address");
    email.into()
}

pub fn check_password(faults: &mut Faults, field: &str, password: &str) {
    faults.require(
        (8..=256).contains(&password.chars().count()),
        field,
        "must be from 8 to 256 characters",
    );
}

impl Profile {
    /// Checks the texts, and returns them trimmed, ready to be sealed. One of the first two may be empty.
    pub fn check(
        faults: &mut Faults,
        [email, username, first_name, last_name]: [&str; 4],
    ) -> [String; 4] {
        let username = username.trim();
        let email = if email.is_empty() && !username.is_empty() {
            String::new()
        } else {
            check_email(faults, email)
        };
        let is_username = username.len() <= 100
            && username
                .chars()
                .all(|c| c.is_alphanumeric() || "._-".contains(c));
        faults.require(
            is_username,
            "nombre_usuario",
            "must be up to 100 letters, digits, points, hyphens and underscores",
        );
        let first_name = faults.name("first_name", first_name, 100);
        // Some people have one name.
        let last_name = if last_name.trim().is_empty() {
            String::new()
        } else {
            faults.name("last_name", last_name, 100)
        };
        [email, username.into(), first_name, last_name]
    }
}

impl Grant {
    /// Checks a person's roles, and returns them in order and without repeats.
    pub fn check_all(faults: &mut Faults, grants: &[Self]) -> Vec<Self> {
        faults.count("branch_roles", grants.len(), 1..=MAX_GRANTS);
        for (index, grant) in grants.iter().enumerate() {
            let field = format_args!("branch_roles[{index}].branch_id");
            let needs_none = grant.role.spans_tenant() || grant.role == Role::Collector;
            faults.require(
                grant.branch_id.is_some() || needs_none,
                field,
                "is required for this role",
            );
        }
        let mut grants = grants.to_vec();
        grants.sort();
        grants.dedup();
        grants
    }
}

impl User {
    /// The kind of the claim by which an email or a username finds its user.
    pub const LOGIN_CLAIM: &str = "login";
    /// The kind of the side row that holds a user's password hash.
    pub const PASSWORD_ROW: &str = "password_hash";

    /// Whoever runs the command line. They hold the database's credentials, so they may do anything.
    pub fn operator() -> Self {
        Self {
            grants: vec![Grant {
                branch_id: None,
                role: Role::Admin,
            }],
            is_active: true,
            ..Self::default()
        }
    }

    pub fn may(&self, permission: Permission, branch: BranchId) -> bool {
        self.grants_of(permission)
            .any(|grant| grant.role.spans_tenant() || grant.branch_id == Some(branch))
    }

    pub fn may_somewhere(&self, permission: Permission) -> bool {
        self.grants_of(permission).next().is_some()
    }

    pub fn roles(&self) -> Vec<Role> {
        self.grants
            .iter()
            .map(|grant| grant.role)
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Whether an API key may start their login.
    pub fn require_unprivileged(&self) -> Result<(), Refusal> {
        let is_plain = |role: &Role| matches!(role, Role::Collector | Role::Waiter | Role::Kitchen);
        self.roles()
            .iter()
            .all(is_plain)
            .then_some(())
            .ok_or(Refusal::TooPrivileged)
    }

    fn grants_of(&self, permission: Permission) -> impl Iterator<Item = &Grant> {
        self.grants
            .iter()
            .filter(move |grant| self.is_active && permission.is_held_by(grant.role))
    }

    pub fn require(&self, permission: Permission, branch: BranchId) -> Result<(), Refusal> {
        self.may(permission, branch)
            .then_some(())
            .ok_or(Refusal::Forbidden(permission))
    }

    pub fn require_somewhere(&self, permission: Permission) -> Result<(), Refusal> {
        self.may_somewhere(permission)
            .then_some(())
            .ok_or(Refusal::Forbidden(permission))
    }

    /// A manager gives and takes roles up to their own, and only in their own branches.
    pub fn require_to_manage<'a>(
        &self,
        grants: impl IntoIterator<Item = &'a Grant>,
    ) -> Result<(), Refusal> {
        self.require_somewhere(Permission::ManageStaff)?;
        grants
            .into_iter()
            .try_for_each(|grant| match grant.branch_id {
                Some(branch) if !grant.role.spans_tenant() => {
                    self.require(Permission::ManageStaff, branch)
                }
                _ => self.require_somewhere(Permission::ManageAdmins),
            })
    }

    pub fn change_roles(&self, by: &User, grants: Vec<Grant>) -> Decision<UserEvent> {
        by.require_to_manage(self.grants.iter().chain(&grants))?;
        let is_admin = |grants: &[Grant]| grants.iter().any(|grant| grant.role == Role::Admin);
        if by.id == self.id && is_admin(&self.grants) && !is_admin(&grants) {
            return Err(Refusal::OwnAccount);
        }
        Ok(if grants == self.grants {
            vec![]
        } else {
            vec![UserEvent::RolesChanged { grants }]
        })
    }

    /// Nobody deactivates themselves, so a tenant always keeps an admin.
    pub fn set_active(&self, by: &User, is_active: bool) -> Decision<UserEvent> {
        by.require_to_manage(&self.grants)?;
        match (self.is_active, is_active) {
            (true, false) if by.id == self.id => Err(Refusal::OwnAccount),
            (true, false) => Ok(vec![UserEvent::UserDeactivated {}]),
            (false, true) if self.is_erased => Err(Refusal::Erased),
            (false, true) => Ok(vec![UserEvent::UserReactivated {}]),
            _ => Ok(vec![]),
        }
    }

    /// Deleting also deactivates, and restoring reactivates.
    pub fn set_deleted(&self, by: &User, is_deleted: bool) -> Decision<UserEvent> {
        by.require_somewhere(Permission::Delete)?;
        if is_deleted == self.is_deleted {
            return Ok(vec![]);
        }
        let event = if is_deleted {
            UserEvent::UserDeleted {}
        } else {
            UserEvent::UserRestored {}
        };
        Ok([vec![event], self.set_active(by, !is_deleted)?].concat())
    }

    pub fn erase(&self, by: &User) -> Decision<UserEvent> {
        by.require_somewhere(Permission::ErasePeople)?;
        if by.id == self.id {
            return Err(Refusal::OwnAccount);
        }
        Ok(if self.is_erased {
            vec![]
        } else {
            vec![UserEvent::UserErased {}]
        })
    }
}

impl Aggregate for User {
    const KIND: &'static str = "user";
    type Id = UserId;
    type Event = UserEvent;

    fn apply(&mut self, event: &UserEvent) {
        match event.clone() {
            UserEvent::UserRegistered {
                user_id: id,
                profile,
                grants,
            } => {
                *self = Self {
                    id,
                    profile,
                    grants,
                    is_active: true,
                    generation: 1,
                    ..Self::default()
                };
            }
            UserEvent::RolesChanged { grants } => {
                let lost = std::mem::replace(&mut self.grants, grants)
                    .into_iter()
                    .map(|grant| grant.role);
                self.former_roles.extend(lost);
                self.former_roles.sort();
                self.former_roles.dedup();
            }
            UserEvent::PasswordChanged {} | UserEvent::PasswordReset {} => self.generation += 1,
            UserEvent::UserDeactivated {} => {
                (self.is_active, self.generation) = (false, self.generation + 1)
            }
            UserEvent::UserReactivated {} => self.is_active = true,
            UserEvent::UserErased {} => (self.is_active, self.is_erased) = (false, true),
            UserEvent::UserDeleted {} => self.is_deleted = true,
            UserEvent::UserRestored {} => self.is_deleted = false,
        }
    }

    fn is_deleted(&self) -> bool {
        self.is_deleted
    }
}

#[cfg(test)]
mod tests {
    use uuid::Uuid;

    use super::*;
    use crate::scenario::Given;

    const CENTRE: BranchId = BranchId(Uuid::from_u128(1));
    const PORT: BranchId = BranchId(Uuid::from_u128(2));

    fn grant(role: Role, branch: BranchId) -> Vec<Grant> {
        vec![Grant {
            branch_id: Some(branch),
            role,
        }]
    }

    fn user(role: Role, branch: BranchId) -> User {
        let id = UserId(Uuid::from_u128(role as u128));
        User {
            id,
            grants: grant(role, branch),
            is_active: true,
            ..User::default()
        }
    }

    #[test]
    fn an_admin_may_do_everything_in_every_branch() {
        assert!(
            Permission::all().all(|permission| user(Role::Admin, CENTRE).may(permission, PORT))
        );
    }

    #[test]
    fn a_manager_may_do_nothing_in_another_branch() {
        assert!(
            !Permission::all().any(|permission| user(Role::Manager, CENTRE).may(permission, PORT))
        );
    }

    #[test]
    fn a_manager_grants_no_role_above_their_own_or_elsewhere() {
        let manager = user(Role::Manager, CENTRE);
        let waiter = Given(user(Role::Waiter, CENTRE));
        let change = |grants| waiter.when(|waiter| waiter.change_roles(&manager, grants));
        change(grant(Role::Manager, CENTRE)).then([UserEvent::RolesChanged {
            grants: grant(Role::Manager, CENTRE),
        }]);
        change(grant(Role::Admin, CENTRE))
            .then_refused(Refusal::Forbidden(Permission::ManageAdmins));
        change(grant(Role::Waiter, PORT)).then_refused(Refusal::Forbidden(Permission::ManageStaff));
    }

    #[test]
    fn a_manager_cannot_deactivate_an_admin() {
        Given(user(Role::Admin, CENTRE))
            .when(|admin| admin.set_active(&user(Role::Manager, CENTRE), false))
            .then_refused(Refusal::Forbidden(Permission::ManageAdmins));
    }

    #[test]
    fn an_admin_cannot_lock_themselves_out() {
        let admin = Given(user(Role::Admin, CENTRE));
        admin
            .when(|admin| admin.set_active(admin, false))
            .then_refused(Refusal::OwnAccount);
        admin
            .when(|admin| admin.change_roles(admin, grant(Role::Waiter, CENTRE)))
            .then_refused(Refusal::OwnAccount);
    }
}
