//! The machinery that knows who is calling: passwords, login codes, tokens and their revocation.
//!
//! - A token says only who and which session. Roles come from the user's stream on each call, so
//!   nothing waits for a token to expire.
//! - A node that cannot learn of revocations accepts no token.
//! - A login that someone else could have made says so, in every event that it causes.

mod limits;
mod passwords;
mod qr;
mod revocations;
mod sessions;
pub mod terminals;
mod tokens;

use std::net::IpAddr;
use std::sync::Arc;

use commands_core::{Actor, Commands, Proof, Request};
use domain_core::identity::{LoginOrigin, User, login_name};
use domain_core::{Refusal, TenantId, UserId, Viewer};
use event_store::{Scope, Vault, read};
use sqlx::PgPool;

pub use crate::limits::Limit;
use crate::passwords::Hasher;
pub use crate::passwords::hash_now;
pub use crate::qr::{Integration, QR_SECONDS, QrCode, QrStatus};
use crate::revocations::Revocations;
pub use crate::tokens::{ACCESS_SECONDS, REFRESH_SECONDS};
use crate::tokens::{Claims, Keys};

/// The result of a check on a caller.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a caller is not let in.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("The email or the password is wrong.")]
    WrongCredentials,
    #[error("The token is missing, expired or revoked. Log in again.")]
    InvalidToken,
    #[error("The API key is missing, wrong or revoked.")]
    InvalidApiKey,
    #[error("This code is wrong, expired or already used. Ask for a new one.")]
    InvalidQrCode,
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("Too many tries. Try again in {retry_after} seconds.")]
    TooManyFailures { retry_after: u32 },
    /// Too many are waiting for their password to be hashed.
    #[error("too many logins are waiting")]
    Overloaded,
    /// This node has not heard from the database lately, so it accepts no token.
    #[error("revocations cannot be checked")]
    Blind,
    #[error(transparent)]
    Store(#[from] event_store::Error),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<commands_core::Error> for Error {
    fn from(error: commands_core::Error) -> Self {
        match error {
            commands_core::Error::Refused(refusal) => Self::Refused(refusal),
            commands_core::Error::Store(error) => Self::Store(error),
            commands_core::Error::Contended => Self::Overloaded,
            commands_core::Error::Answer(error) => {
                event_store::Error::Invalid(error.to_string()).into()
            }
        }
    }
}

/// The bearer of a valid access token.
#[derive(Debug, Clone)]
pub struct Caller {
    pub tenant_id: TenantId,
    pub user: Arc<User>,
    claims: Claims,
}

impl Caller {
    /// The caller, for working out a clearance.
    pub fn viewer(&self) -> Viewer {
        Viewer::Staff(self.user.clone())
    }

    /// A request of theirs, at this moment.
    pub fn request(&self) -> Request {
        let proof = Proof {
            generation: self.claims.generation,
            origin: self.claims.origin,
        };
        Request {
            proof: Some(proof),
            ..Request::new(self.tenant_id, Actor::Staff(self.user.id))
        }
    }
}

/// A new session, or a renewed one.
pub struct Login {
    pub caller: Caller,
    pub access_token: String,
    pub refresh_token: String,
}

/// Logs staff in, and checks their tokens. Clones share one watch on revocations.
#[derive(Clone)]
pub struct Auth {
    commands: Commands,
    keys: Arc<Keys>,
    hasher: Hasher,
    revocations: Revocations,
}

impl Auth {
    /// Starts watching for revocations, which it does until the last clone is dropped.
    pub async fn start(commands: Commands, jwt_secret: &str) -> Result<Self> {
        let keys = Arc::new(Keys::new(jwt_secret)?);
        let revocations = Revocations::start(commands.states().clone()).await?;
        Ok(Self {
            commands,
            keys,
            hasher: Hasher::default(),
            revocations,
        })
    }

    /// The bearer of an access token, as they are now.
    pub async fn authenticate(&self, access_token: &str) -> Result<Caller> {
        let claims = self.keys.read_access(access_token)?;
        self.caller(claims).await
    }

    /// The same caller as they are now, if their token still holds.
    pub async fn recheck(&self, caller: &Caller) -> Result<Caller> {
        self.caller(caller.claims).await
    }

    async fn caller(&self, claims: Claims) -> Result<Caller> {
        let has_expired = claims.exp <= chrono::Utc::now().timestamp();
        if has_expired || self.revocations.has(claims.sid)? {
            return Err(Error::InvalidToken);
        }

        let mut user = self
            .commands
            .cached::<User>(claims.tenant_id, claims.sub)
            .await?;
        // The token may come from another node, which knows of a password change that this one does
        // not.
        if user.generation < claims.generation {
            user = self
                .commands
                .current::<User>(claims.tenant_id, claims.sub)
                .await?;
        }
        if !user.is_active || user.generation != claims.generation {
            return Err(Error::InvalidToken);
        }
        Ok(Caller {
            tenant_id: claims.tenant_id,
            user,
            claims,
        })
    }

    /// Logs in with an email or a username. Failures are limited by name and address.
    pub async fn login(&self, name: &str, password: &str, address: IpAddr) -> Result<Login> {
        let name = login_name(name);
        let turn = self.hasher.turn().await?;

        // The user is read before the hash: if the password changes between the two, this session
        // is void.
        let mut account = None;
        if let Some((tenant_id, id)) = self.find_user(&name).await? {
            let user = self.commands.current::<User>(tenant_id, id).await?;
            if user.is_active {
                account = Some((tenant_id, user));
            }
        }
        let ids = account
            .as_ref()
            .map(|(tenant_id, user)| (*tenant_id, user.id));
        self.verify(turn, &name, ids, password, address).await?;

        let (tenant_id, user) = account.ok_or(Error::WrongCredentials)?;
        let origin = if user.has_reset_password {
            Some(LoginOrigin::ResetPassword)
        } else {
            None
        };
        self.open_session(tenant_id, user, origin).await
    }

    /// Checks the caller's own password. Failures are limited as logins are.
    pub async fn confirm_password(
        &self,
        caller: &Caller,
        password: &str,
        address: IpAddr,
    ) -> Result<()> {
        let turn = self.hasher.turn().await?;
        let id = caller.user.id;
        self.verify(
            turn,
            &id.to_string(),
            Some((caller.tenant_id, id)),
            password,
            address,
        )
        .await
    }

    /// Hashes a new password, on the pool that logins use.
    pub async fn hash_password(&self, password: &str) -> Result<String> {
        let turn = self.hasher.turn().await?;
        turn.hash(password).await
    }

    /// What it loads states with.
    pub fn commands(&self) -> &Commands {
        &self.commands
    }

    /// The keys of personal data.
    pub fn vault(&self) -> &Vault {
        self.commands.vault()
    }

    async fn find_user(&self, name: &str) -> Result<Option<(TenantId, UserId)>> {
        let key = self.vault().claim_key(User::LOGIN_CLAIM, &login_name(name));
        let Some(stream) = read::claim(self.pool(), Scope::Deployment, &key).await? else {
            return Ok(None);
        };
        Ok(stream.uuid().map(|id| (stream.tenant_id.into(), id.into())))
    }

    fn pool(&self) -> &PgPool {
        self.commands.store().pool()
    }
}

/// Deletes the sessions, tokens, attempts and codes that can no longer matter.
pub async fn forget_expired(pool: &PgPool) -> sqlx::Result<()> {
    let sql = "with failures as (delete from auth.attempts where at < now() - interval '1 hour'),
                    codes as (delete from auth.qr_logins where expires_at < now() - interval '1 day')
               delete from auth.sessions s where not exists (
                   select from auth.refresh_tokens t
                   where t.session_id = s.id and t.issued_at > now() - make_interval(secs => $1)
               )";
    sqlx::query(sql)
        .bind(REFRESH_SECONDS as f64)
        .execute(pool)
        .await?;

    // A used token is kept for a while after it would have expired, since its reuse ends the
    // session.
    let sql = "delete from auth.refresh_tokens where issued_at < now() - make_interval(secs => $1)";
    sqlx::query(sql)
        .bind(2.0 * REFRESH_SECONDS as f64)
        .execute(pool)
        .await?;
    Ok(())
}
