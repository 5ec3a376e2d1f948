use domain::identity::{
    Branch, Grant, Permission, Profile, User, UserEvent, check_password, login_name,
};
use domain::{Faults, Refusal, UserId};
use event_store::SideRow;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{Command, Effect, Identified, Result, Work};

/// The hash of a command's new password. It is slow to make, so it is made once, before the command.
pub struct PasswordHash(pub String);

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
        let [email, username, last_name] = [&self.email, &self.username, &self.last_name]
            .map(|it| it.as_deref().unwrap_or_default());
        let texts = Profile::check(&mut faults, [email, username, &self.first_name, last_name]);
        check_password(&mut faults, "password", &self.password);
        let grants = checked_grants(work, faults, &self.branch_roles).await?;
        work.caller().require_to_manage(&grants)?;

        let user_id = work.start::<User>(self.id).await?;
        let [email, username, first_name, last_name] = work.seal_new::<User, 4>(user_id, &texts)?;
        let profile = Profile {
            email,
            username: Some(username).filter(|_| !texts[1].is_empty()),
            first_name,
            last_name,
        };
        work.emit::<User>(
            user_id,
            vec![UserEvent::UserRegistered {
                user_id,
                profile,
                grants,
            }],
        )?;
        for (name, field) in texts
            .iter()
            .zip(["email", "nombre_usuario"])
            .filter(|(name, _)| !name.is_empty())
        {
            let login = work.vault().claim_key(User::LOGIN_CLAIM, &login_name(name));
            work.claim_in_deployment::<User>(user_id, login, Refusal::Taken { field });
        }
        keep_password(work, user_id, hash);
        Ok(Identified::by(user_id))
    }
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
pub struct StaffChanges {
    /// Replaces all of the person's roles.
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
        work.emit::<User>(
            id,
            user.set_active(&caller, self.is_active.unwrap_or(user.is_active))?,
        )?;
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
        set_password(
            work,
            work.caller().id,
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
        work.require_somewhere(Permission::ResetPasswords)?;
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
    if work.edit::<User>(id, "id").await?.is_erased {
        return Err(Refusal::Erased.into());
    }
    let mut faults = Faults::default();
    check_password(&mut faults, "new_password", password);
    faults.finish()?;
    work.emit::<User>(id, vec![event])?;
    keep_password(work, id, hash);
    Ok(Identified::by(id))
}

fn keep_password(work: &mut Work, id: UserId, PasswordHash(hash): &PasswordHash) {
    work.subject = Some(id.0);
    work.keep(SideRow {
        kind: User::PASSWORD_ROW,
        id: id.0,
        value: hash.clone().into(),
    });
}

async fn checked_grants(work: &mut Work, mut faults: Faults, sent: &[Grant]) -> Result<Vec<Grant>> {
    let grants = Grant::check_all(&mut faults, sent);
    faults.finish()?;
    for (n, grant) in sent.iter().enumerate() {
        if let Some(branch) = grant.branch_id {
            work.get::<Branch>(branch, format!("branch_roles[{n}].branch_id"))
                .await?;
        }
    }
    Ok(grants)
}
