//! Passwords and login codes. Each change to them is an event.

use domain_core::identity::{ApiKey, CodeIssuer, User, UserEvent, check_password};
use domain_core::{ApiKeyId, Faults, Permission, Refusal, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Actor, Command, Identified, Result, SideRowKind, Work};

pub(super) const PASSWORD: SideRowKind<User> = SideRowKind::new(User::PASSWORD_ROW);

/// The hash of a command's new password. It is slow to make, so it is made once, before the
/// command.
pub struct PasswordHash(pub String);

#[derive(Deserialize, ToSchema)]
pub struct ChangePassword {
    #[schema(format = Password)]
    pub current_password: String,
    #[schema(format = Password)]
    pub new_password: String,
}

/// The route has already confirmed `current_password`.
impl Command for ChangePassword {
    type Target = PasswordHash;
    type Answer = Identified;

    async fn run(&self, hash: &PasswordHash, work: &mut Work) -> Result<Identified> {
        let caller = work.caller();
        if caller.has_reset_password && self.new_password == self.current_password {
            let message = "must differ from the password that was reset for you";
            return Err(Refusal::invalid("new_password", message).into());
        }
        let id = caller.id;
        set_password(
            work,
            id,
            &self.new_password,
            hash,
            UserEvent::PasswordChanged {},
        )
        .await
    }
}

#[derive(Deserialize, ToSchema)]
pub struct ResetPassword {
    #[schema(format = Password)]
    pub new_password: String,
}

impl Command for ResetPassword {
    type Target = (UserId, PasswordHash);
    type Answer = Identified;

    async fn run(
        &self,
        (id, hash): &(UserId, PasswordHash),
        work: &mut Work,
    ) -> Result<Identified> {
        work.require_somewhere(Permission::RESET_PASSWORDS)?;
        let user = work.edit::<User>(*id, "id").await?;
        let caller = work.caller();
        if work.actor() != Actor::Operator && caller.id != user.id {
            user.require_outranked_by(&caller)?;
        }
        set_password(
            work,
            *id,
            &self.new_password,
            hash,
            UserEvent::PasswordReset {},
        )
        .await
    }
}

async fn set_password(
    work: &mut Work,
    id: UserId,
    password: &str,
    hash: &PasswordHash,
    event: UserEvent,
) -> Result<Identified> {
    let user = work.edit::<User>(id, "id").await?;
    if user.is_erased {
        return Err(Refusal::Erased.into());
    }
    let mut faults: Faults = Faults::default();
    check_password(&mut faults, "new_password", password);
    faults.finish()?;

    work.emit::<User>(id, vec![event])?;
    keep_password(work, id, hash);
    Ok(Identified::by(id))
}

pub(super) fn keep_password(work: &mut Work, id: UserId, PasswordHash(hash): &PasswordHash) {
    work.concerns(id);
    work.keep_beside(&PASSWORD, id, hash.clone().into());
}

/// Records that a code which logs someone in is about to be made, if it may be.
pub struct IssueLoginCode {
    pub code_id: Uuid,
    /// The key that asks. With none, the caller does.
    pub api_key: Option<ApiKeyId>,
}

/// The answer of [`IssueLoginCode`].
#[derive(Serialize, Deserialize, ToSchema)]
pub struct CodeIssued {
    /// The user's when it was allowed. The code is void in any other.
    pub generation: i32,
}

impl Command for IssueLoginCode {
    type Target = UserId;
    type Answer = CodeIssued;

    async fn run(&self, &id: &UserId, work: &mut Work) -> Result<CodeIssued> {
        let field = if self.api_key.is_some() {
            "nombre_usuario"
        } else {
            "id"
        };
        let user = work.edit::<User>(id, field).await?;
        if !user.is_active {
            return Err(Refusal::not_found("user", field).into());
        }

        let issued_by = if let Some(key) = self.api_key {
            let api_key = work.get::<ApiKey>(key, "X-Api-Key").await?;
            if api_key.is_revoked {
                return Err(Refusal::Deactivated.into());
            }
            user.require_unprivileged()?;
            // An ADMIN made the key, and it opens no more than they could.
            user.require_outranked_by(&User::operator())?;
            CodeIssuer::ApiKeyId(key)
        } else {
            user.require_code_issuer(&work.caller())?;
            CodeIssuer::UserId(work.caller().id)
        };
        let issued = UserEvent::LoginCodeIssued {
            code_id: self.code_id,
            issued_by,
        };
        work.emit::<User>(id, vec![issued])?;
        Ok(CodeIssued {
            generation: user.generation,
        })
    }
}
