//! Erasing a member of staff, or whatever else a product can erase.

use domain_core::identity::{User, login_name};
use domain_core::{Aggregate, Clearance, Permission, Refusal};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::login::PASSWORD;
use crate::{Command, Identified, Result, Work};

/// Forgets a person for good. What they did stays in the log, under their id.
#[derive(Deserialize, ToSchema)]
pub struct Erase {
    /// A member of staff, a customer, or else an entry.
    pub person_id: Uuid,
}

/// One line of an erasures file, which a restore can apply again.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Erasure {
    pub tenant_id: Uuid,
    pub person_id: Uuid,
}

impl Command for Erase {
    type Target = ();
    type Answer = Erasure;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Erasure> {
        erase(work, self.person_id, None).await
    }
}

/// As [`Erase`], but only if the target is a stream of this kind.
pub struct EraseOfKind(pub String);

impl Command for EraseOfKind {
    type Target = Uuid;
    type Answer = Erasure;

    async fn run(&self, &id: &Uuid, work: &mut Work) -> Result<Erasure> {
        erase(work, id, Some(&self.0)).await
    }
}

/// Destroys a key that a product destroyed by itself after a backup was made, whoever's it is.
pub struct DestroyKey;

impl Command for DestroyKey {
    type Target = Uuid;
    type Answer = Identified;

    async fn run(&self, &subject: &Uuid, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::ERASE_PEOPLE)?;
        work.destroy_key(subject).await?;
        Ok(Identified::by(subject))
    }
}

async fn erase(work: &mut Work, id: Uuid, only_kind: Option<&str>) -> Result<Erasure> {
    work.require_somewhere(Permission::ERASE_PEOPLE)?;
    let erasure = Erasure {
        tenant_id: work.tenant_id().0,
        person_id: id,
    };
    let may_be = |kind, takes_bare_id| match only_kind {
        Some(only) => only == kind,
        None => takes_bare_id,
    };

    if may_be(User::KIND, true)
        && let Some(user) = work.find::<User>(id.into()).await?
    {
        erase_user(work, &user).await?;
        return Ok(erasure);
    }
    for eraser in work.extensions().erasers.clone() {
        if may_be(eraser.kind, eraser.takes_bare_id) && (eraser.erase)(work, id).await? {
            return Ok(erasure);
        }
    }
    Err(Refusal::not_found("person", "person_id").into())
}

async fn erase_user(work: &mut Work, user: &User) -> Result<()> {
    let events = user.erase(&work.caller())?;
    work.emit::<User>(user.id, events)?;

    // Their email and username are free for someone else.
    let clearance = Clearance::of(&work.viewer(), user);
    let mut logins = vec![&user.profile.email];
    if let Some(username) = &user.profile.username {
        logins.push(username);
    }
    let logins = work.opener(&clearance).list(&logins).await?;
    for name in logins.into_iter().flatten() {
        let claim = work
            .vault()
            .claim_key(User::LOGIN_CLAIM, &login_name(&name));
        work.release_in_deployment::<User>(user.id, claim);
    }
    work.erase_subject::<User>(user.id, &[PASSWORD]).await
}
