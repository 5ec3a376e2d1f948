//! A member of staff: their roles, and who may change their account.

use std::collections::BTreeSet;
use std::ops::Not;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{CodeIssuer, Profile};
use crate::{
    Aggregate, BranchId, Decision, Disclosure, Faults, Grant, MAX_STREAM_EVENTS, Permission,
    Permit, Readers, Refusal, Role, UserId,
};

const MAX_GRANTS: usize = 200;

/// A member of staff.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct User {
    pub id: UserId,
    pub profile: Profile,
    pub grants: Vec<Grant>,
    /// Every role that they had before a change of roles.
    #[serde(default)]
    pub former_roles: Vec<Role>,
    pub is_active: bool,
    pub is_deleted: bool,
    pub is_erased: bool,
    /// Rises whenever the user's tokens must stop working. A token carries the one it was issued
    /// in.
    pub generation: i32,
    /// Whether someone else has reset their password, and so knows it.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub has_reset_password: bool,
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
    /// They gained a role, which no earlier login may use.
    SessionsEnded {},
    /// The code itself is in no event.
    LoginCodeIssued {
        code_id: Uuid,
        issued_by: CodeIssuer,
    },
}

impl Grant {
    /// Checks a person's roles, and returns them in order and without repeats.
    pub fn check_all<R>(faults: &mut Faults<R>, grants: &[Self]) -> Vec<Self> {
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

/// What they may do.
impl User {
    /// The kind of the claim by which an email or a username finds its user.
    pub const LOGIN_CLAIM: &str = "login";
    /// The kind of the side row that holds a user's password hash.
    pub const PASSWORD_ROW: &str = "password_hash";

    /// Whoever runs the command line. They hold the database's credentials, so they may do
    /// anything.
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

    /// Whether they have a permission in this branch.
    pub fn may(&self, permission: impl Into<Permission>, branch: BranchId) -> bool {
        let permission = permission.into();
        self.has_role(|role| permission.is_held_by(role), Some(branch))
    }

    /// Whether they have a permission in any branch.
    pub fn may_somewhere(&self, permission: impl Into<Permission>) -> bool {
        let permission = permission.into();
        self.has_role(|role| permission.is_held_by(role), None)
    }

    /// With no branch, in any.
    pub(crate) fn has_role(
        &self,
        is_wanted: impl Fn(Role) -> bool,
        branch: Option<BranchId>,
    ) -> bool {
        let holds_there = |grant: &Grant| {
            branch.is_none() || grant.role.spans_tenant() || grant.branch_id == branch
        };
        self.is_active
            && self
                .grants
                .iter()
                .any(|grant| is_wanted(grant.role) && holds_there(grant))
    }

    /// Their roles, each once, in order.
    pub fn roles(&self) -> Vec<Role> {
        let roles: BTreeSet<_> = self.grants.iter().map(|grant| grant.role).collect();
        roles.into_iter().collect()
    }

    /// Refuses unless they [`may`](Self::may).
    pub fn require<P: Permit>(&self, permission: P, branch: BranchId) -> Result<(), P::Refusal> {
        if !self.may(permission, branch) {
            return Err(Refusal::Forbidden(permission.into()).into());
        }
        Ok(())
    }

    /// Refuses unless they [`may_somewhere`](Self::may_somewhere).
    pub fn require_somewhere<P: Permit>(&self, permission: P) -> Result<(), P::Refusal> {
        if !self.may_somewhere(permission) {
            return Err(Refusal::Forbidden(permission.into()).into());
        }
        Ok(())
    }

    /// Refuses if they may not be logged in with a code.
    pub fn require_unprivileged(&self) -> Result<(), Refusal> {
        if self.grants.iter().any(|grant| grant.role.is_privileged()) {
            return Err(Refusal::TooPrivileged);
        }
        Ok(())
    }

    /// A manager gives and takes roles up to their own, and only in their own branches.
    pub fn require_to_manage<'a>(
        &self,
        grants: impl IntoIterator<Item = &'a Grant>,
    ) -> Result<(), Refusal> {
        self.require_somewhere(Permission::MANAGE_STAFF)?;
        for grant in grants {
            match grant.branch_id {
                Some(branch) if !grant.role.spans_tenant() => {
                    self.require(Permission::MANAGE_STAFF, branch)?
                }
                _ => self.require_somewhere(Permission::MANAGE_ADMINS)?,
            }
        }
        Ok(())
    }
}

/// What others do to their account.
impl User {
    /// Replaces their roles. Gaining one ends their sessions, since someone else may hold one of
    /// those.
    pub fn change_roles(&self, by: &User, grants: Vec<Grant>) -> Decision<UserEvent> {
        by.require_to_manage(self.grants.iter().chain(&grants))?;
        let is_admin = |grants: &[Grant]| grants.iter().any(|grant| grant.role == Role::Admin);
        if by.id == self.id && is_admin(&self.grants) && !is_admin(&grants) {
            return Err(Refusal::OwnAccount);
        }
        if grants == self.grants {
            return Ok(vec![]);
        }

        // A role that they could have given themselves is no gain, so a demotion keeps them logged in.
        let is_gain = |grant: &Grant| {
            !self.grants.contains(grant) && self.require_to_manage([grant]).is_err()
        };
        let gains_a_role = grants.iter().any(is_gain);
        let mut events = vec![UserEvent::RolesChanged { grants }];
        if gains_a_role {
            events.push(UserEvent::SessionsEnded {});
        }
        Ok(events)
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
        by.require_somewhere(Permission::DELETE)?;
        if is_deleted == self.is_deleted {
            return Ok(vec![]);
        }

        let mut events = vec![if is_deleted {
            UserEvent::UserDeleted {}
        } else {
            UserEvent::UserRestored {}
        }];
        events.extend(self.set_active(by, !is_deleted)?);
        Ok(events)
    }

    /// Forgets who they are. What they did stays, under their id.
    pub fn erase(&self, by: &User) -> Decision<UserEvent> {
        by.require_somewhere(Permission::ERASE_PEOPLE)?;
        if by.id == self.id {
            return Err(Refusal::OwnAccount);
        }
        if self.is_erased {
            return Ok(vec![]);
        }
        Ok(vec![UserEvent::UserErased {}])
    }

    /// Refuses unless `by` may get a code that logs them in.
    ///
    /// Whoever sees a code can use it. So a manager, who may not reset passwords, gets one only for
    /// a collector.
    pub fn require_code_issuer(&self, by: &User) -> Result<(), Refusal> {
        by.require_to_manage(&self.grants)?;
        if self.roles() != [Role::Collector] {
            by.require_somewhere(Permission::RESET_PASSWORDS)?;
        }
        self.require_unprivileged()?;
        self.require_outranked_by(by)
    }

    /// Refuses if `by` is no higher than they have ever been, so that demoting an equal opens no
    /// door.
    pub fn require_outranked_by(&self, by: &User) -> Result<(), Refusal> {
        let mut ever_held = self.roles();
        ever_held.extend(&self.former_roles);

        if ever_held.contains(&Role::Admin) {
            let remedy = "Only an operator can reset their password, \
                          with `bitacora tenants reset-password`.";
            return Err(Refusal::EqualsAccount { remedy });
        }
        let was_privileged = ever_held.iter().any(|role| role.is_privileged());
        if was_privileged && !by.may_somewhere(Permission::RESET_PASSWORDS) {
            return Err(Refusal::EqualsAccount {
                remedy: "Ask an ADMIN.",
            });
        }
        Ok(())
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
                self.former_roles.extend(self.roles());
                self.former_roles.sort();
                self.former_roles.dedup();
                self.grants = grants;
            }
            UserEvent::PasswordChanged {} => {
                self.generation += 1;
                self.has_reset_password = false;
            }
            UserEvent::PasswordReset {} => {
                self.generation += 1;
                self.has_reset_password = true;
            }
            UserEvent::SessionsEnded {} => self.generation += 1,
            UserEvent::UserDeactivated {} => {
                self.generation += 1;
                self.is_active = false;
            }
            UserEvent::UserReactivated {} => self.is_active = true,
            UserEvent::UserErased {} => {
                self.is_active = false;
                self.is_erased = true;
            }
            UserEvent::UserDeleted {} => self.is_deleted = true,
            UserEvent::UserRestored {} => self.is_deleted = false,
            UserEvent::LoginCodeIssued { .. } => {}
        }
    }

    fn is_deleted(&self) -> bool {
        self.is_deleted
    }

    /// What the user can repeat stops early, so that their roles can still be taken away.
    fn limit(event: &UserEvent) -> Option<i32> {
        match event {
            UserEvent::UserDeactivated {} | UserEvent::UserErased {} => None,
            UserEvent::PasswordChanged {} | UserEvent::LoginCodeIssued { .. } => {
                Some(MAX_STREAM_EVENTS / 2)
            }
            _ => Some(MAX_STREAM_EVENTS),
        }
    }

    fn disclosures(&self) -> Vec<Disclosure> {
        let names = [&self.profile.first_name, &self.profile.last_name];
        vec![
            Disclosure::of_subject(
                self.id,
                [
                    Readers::User(self.id),
                    Readers::with(Permission::MANAGE_STAFF),
                ],
            ),
            Disclosure::of_values(names, [Readers::with(Permission::READ_HISTORY)]),
        ]
    }
}
