use domain::Refusal;
use domain::field::Entry;
use domain::identity::{Permission, User, login_name};
use domain::restaurant::Customer;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::field::EraseEntry;
use crate::restaurant::ForgetMe;
use crate::{Command, Result, Work};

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
        work.require_somewhere(Permission::ErasePeople)?;
        let Some(user) = work.find::<User>(self.person_id.into()).await? else {
            if work
                .find::<Customer>(self.person_id.into())
                .await?
                .is_some()
            {
                return ForgetMe {}.run(&self.person_id.into(), work).await;
            }
            work.find::<Entry>(self.person_id.into())
                .await?
                .ok_or(Refusal::not_found("person", "person_id"))?;
            return EraseEntry {}.run(&self.person_id.into(), work).await;
        };
        work.emit::<User>(user.id, user.erase(&work.caller())?)?;
        for name in [&user.profile.email]
            .into_iter()
            .chain(&user.profile.username)
        {
            if let Some(name) = work.open(name).await? {
                work.release_in_deployment::<User>(
                    user.id,
                    work.vault()
                        .claim_key(User::LOGIN_CLAIM, &login_name(&name)),
                );
            }
        }
        work.erase(self.person_id);
        Ok(Erasure {
            tenant_id: work.request.tenant_id.0,
            person_id: self.person_id,
        })
    }
}
