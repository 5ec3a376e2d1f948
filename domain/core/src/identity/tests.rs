use uuid::Uuid;

use super::{User, UserEvent};
use crate::{Aggregate, BranchId, Grant, Permission, Refusal, Role, UserId};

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

fn demoted(from: Role) -> User {
    let mut user = user(from, CENTRE);
    user.apply(&UserEvent::RolesChanged {
        grants: grant(Role::Collector, CENTRE),
    });
    user
}

#[test]
fn a_manager_grants_no_role_above_their_own_or_elsewhere() {
    let manager = user(Role::Manager, CENTRE);
    let change = |grants| user(Role::Waiter, CENTRE).change_roles(&manager, grants);

    let promotion = UserEvent::RolesChanged {
        grants: grant(Role::Manager, CENTRE),
    };
    assert_eq!(
        change(grant(Role::Manager, CENTRE)),
        Ok(vec![promotion, UserEvent::SessionsEnded {}])
    );
    assert_eq!(
        change(grant(Role::Admin, CENTRE)),
        Err(Refusal::Forbidden(Permission::MANAGE_ADMINS))
    );
    assert_eq!(
        change(grant(Role::Waiter, PORT)),
        Err(Refusal::Forbidden(Permission::MANAGE_STAFF))
    );
}

#[test]
fn losing_a_role_ends_no_session() {
    let mut waiter = user(Role::Waiter, CENTRE);
    waiter.grants.extend(grant(Role::Waiter, PORT));

    let grants = grant(Role::Waiter, CENTRE);
    let events = waiter.change_roles(&user(Role::Admin, CENTRE), grants.clone());
    assert_eq!(events, Ok(vec![UserEvent::RolesChanged { grants }]));
}

#[test]
fn a_manager_cannot_deactivate_an_admin() {
    let decision = user(Role::Admin, CENTRE).set_active(&user(Role::Manager, CENTRE), false);
    assert_eq!(decision, Err(Refusal::Forbidden(Permission::MANAGE_ADMINS)));
}

#[test]
fn an_admin_cannot_lock_themselves_out() {
    let admin = user(Role::Admin, CENTRE);
    assert_eq!(admin.set_active(&admin, false), Err(Refusal::OwnAccount));
    assert_eq!(
        admin.change_roles(&admin, grant(Role::Waiter, CENTRE)),
        Err(Refusal::OwnAccount)
    );
}

#[test]
fn demoting_an_equal_gives_no_way_into_their_account() {
    let manager = user(Role::Manager, CENTRE);
    let admin = user(Role::Admin, CENTRE);

    assert!(demoted(Role::Waiter).require_code_issuer(&manager).is_ok());
    assert!(
        demoted(Role::Manager)
            .require_code_issuer(&manager)
            .is_err()
    );
    assert!(demoted(Role::Manager).require_code_issuer(&admin).is_ok());
    assert!(demoted(Role::Admin).require_code_issuer(&admin).is_err());
}
