//! Adding, changing and deleting staff.

use domain_core::identity::{Profile, User, UserEvent, check_password, login_name};
use domain_core::{Faults, Grant, Refusal, UserId};
use serde::Deserialize;
use utoipa::ToSchema;

use super::login::{PasswordHash, keep_password};
use crate::{Command, Effect, Identified, Result, Work};

#[derive(Deserialize, ToSchema)]
pub struct NewStaff {
    pub id: Option<UserId>,
    /// Unique in the deployment, whatever its letter case.
    pub email: Option<String>,
    /// A name to log in with, besides an email or instead of one. It is unique in the same way.
    #[serde(rename = "nombre_usuario")]
    pub username: Option<String>,
    #[schema(format = Password)]
    pub password: String,
    pub first_name: String,
    pub last_name: Option<String>,
    pub branch_roles: Vec<Grant>,
}

impl Command for NewStaff {
    const EFFECT: Effect = Effect::Creates;
    type Target = PasswordHash;
    type Answer = Identified;

    async fn run(&self, hash: &PasswordHash, work: &mut Work) -> Result<Identified> {
        let mut faults = Faults::default();
        let sent = [
            self.email.as_deref().unwrap_or_default(),
            self.username.as_deref().unwrap_or_default(),
            &self.first_name,
            self.last_name.as_deref().unwrap_or_default(),
        ];
        let texts = Profile::check(&mut faults, sent);
        check_password(&mut faults, "password", &self.password);
        let grants = checked_grants(work, faults, &self.branch_roles).await?;
        work.caller().require_to_manage(&grants)?;

        let user_id = work.start::<User>(self.id).await?;
        if self.id.is_some() && work.is_id_used(user_id).await? {
            return Err(Refusal::Taken { field: "id" }.into());
        }
        let [plain_email, plain_username, ..] = &texts;
        let [email, username, first_name, last_name] = work.seal_new::<User, 4>(user_id, &texts)?;
        let username = if plain_username.is_empty() {
            None
        } else {
            Some(username)
        };
        let profile = Profile {
            email,
            username,
            first_name,
            last_name,
        };
        let registered = UserEvent::UserRegistered {
            user_id,
            profile,
            grants,
        };
        work.emit::<User>(user_id, vec![registered])?;

        for (name, field) in [(plain_email, "email"), (plain_username, "nombre_usuario")] {
            if !name.is_empty() {
                let login = work.vault().claim_key(User::LOGIN_CLAIM, &login_name(name));
                work.claim_in_deployment::<User>(user_id, login, Refusal::Taken { field });
            }
        }
        keep_password(work, user_id, hash);
        Ok(Identified::by(user_id))
    }
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct StaffChanges {
    /// Replaces all of the person's roles. Gaining one ends their sessions.
    pub branch_roles: Option<Vec<Grant>>,
    /// `false` ends the person's sessions, and refuses their logins.
    pub is_active: Option<bool>,
}

impl Command for StaffChanges {
    type Target = UserId;
    type Answer = Identified;

    async fn run(&self, &id: &UserId, work: &mut Work) -> Result<Identified> {
        let user = work.edit::<User>(id, "id").await?;
        let caller = work.caller();

        let is_active = self.is_active.unwrap_or(user.is_active);
        work.emit::<User>(id, user.set_active(&caller, is_active)?)?;
        if let Some(grants) = &self.branch_roles {
            let grants = checked_grants(work, Faults::default(), grants).await?;
            work.emit::<User>(id, user.change_roles(&caller, grants)?)?;
        }
        Ok(Identified::by(id))
    }
}

/// Deletes a member of staff (`true`), or restores them.
pub struct SetStaffDeleted(pub bool);

impl Command for SetStaffDeleted {
    type Target = UserId;
    type Answer = Identified;

    async fn run(&self, &id: &UserId, work: &mut Work) -> Result<Identified> {
        let user = work
            .find::<User>(id)
            .await?
            .ok_or(Refusal::not_found("user", "id"))?;
        work.emit::<User>(id, user.set_deleted(&work.caller(), self.0)?)?;
        Ok(Identified::by(id))
    }
}

async fn checked_grants(work: &mut Work, mut faults: Faults, sent: &[Grant]) -> Result<Vec<Grant>> {
    let grants = Grant::check_all(&mut faults, sent);
    faults.finish()?;

    let Some(branch_exists) = work.extensions().branch_check else {
        return Ok(grants);
    };
    for (index, grant) in sent.iter().enumerate() {
        if let Some(branch) = grant.branch_id
            && !branch_exists(work, branch).await?
        {
            let field = format!("branch_roles[{index}].branch_id");
            return Err(Refusal::not_found("branch", field).into());
        }
    }
    Ok(grants)
}
