//! Who is calling: passwords, tokens and their revocation.
//!
//! A token says only who and which session. Roles come from the user's stream on each call, so
//! nothing waits for a token to expire. A node that cannot learn of revocations accepts no token.

mod devices;
mod guests;
mod limits;
mod passwords;
mod qr;
mod revocations;
mod sessions;
mod tokens;

use std::net::IpAddr;
use std::sync::Arc;

use domain::identity::{User, login_name};
use domain::{Aggregate, TenantId, UserId};
use event_store::codec::Fold;
use event_store::{Scope, StateCache, StreamId, Vault, read};
use sqlx::PgPool;

pub use crate::devices::{Device, PushTarget};
pub use crate::guests::{Seat, TABLE_TOKEN_SECONDS};
use crate::passwords::Hasher;
pub use crate::passwords::hash_now;
pub use crate::qr::{Integration, QR_SECONDS, QrCode, QrStatus};
use crate::revocations::Revocations;
pub use crate::tokens::{ACCESS_SECONDS, REFRESH_SECONDS};
use crate::tokens::{Claims, Keys};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("The email or the password is wrong.")]
    WrongCredentials,
    #[error("The token is missing, expired or revoked. Log in again.")]
    InvalidToken,
    #[error(
        "The token is missing or expired, or its visit has ended. Scan the table's code again."
    )]
    InvalidGuestToken,
    #[error("The API key is missing, wrong or revoked.")]
    InvalidApiKey,
    #[error("This code is wrong, expired or already used. Ask for a new one.")]
    InvalidQrCode,
    #[error(transparent)]
    Refused(#[from] domain::Refusal),
    #[error("Too many tries. Try again in {retry_after} seconds.")]
    TooManyFailures { retry_after: u32 },
    #[error("too many logins are waiting")]
    Overloaded,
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

/// The bearer of a valid access token.
#[derive(Debug, Clone)]
pub struct Caller {
    pub tenant_id: TenantId,
    pub user: Arc<User>,
    claims: Claims,
}

pub struct Login {
    pub caller: Caller,
    pub access_token: String,
    pub refresh_token: String,
}

#[derive(Clone)]
pub struct Auth {
    states: StateCache,
    vault: Vault,
    keys: Arc<Keys>,
    table_key: ring::hmac::Key,
    hasher: Hasher,
    revocations: Revocations,
}

const USER: Fold<User, <User as Aggregate>::Event> = Fold {
    upcasters: User::UPCASTERS,
    apply: User::apply,
};

impl Auth {
    pub async fn start(
        states: StateCache,
        vault: Vault,
        jwt_secret: &str,
        table_secret: &str,
    ) -> Result<Self> {
        let table_key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, table_secret.as_bytes());
        let keys = Arc::new(Keys::new(jwt_secret)?);
        let revocations = Revocations::start(states.clone()).await?;
        Ok(Self {
            states,
            vault,
            keys,
            table_key,
            hasher: Hasher::default(),
            revocations,
        })
    }

    pub async fn authenticate(&self, access_token: &str) -> Result<Caller> {
        self.caller(self.keys.read_access(access_token)?).await
    }

    /// The same caller as they are now, if their token still holds.
    pub async fn recheck(&self, caller: &Caller) -> Result<Caller> {
        self.caller(caller.claims).await
    }

    async fn caller(&self, claims: Claims) -> Result<Caller> {
        if claims.exp <= chrono::Utc::now().timestamp() || self.revocations.has(claims.sid)? {
            return Err(Error::InvalidToken);
        }
        let stream = StreamId::new(claims.tenant_id, User::KIND, claims.sub);
        let mut user = self
            .states
            .load(self.states.store().head().get().epoch, &stream, USER)
            .await?
            .state;
        // The token may come from another node, which knows of a password change that this one does not.
        if user.generation < claims.generation {
            user = self.current_user(&stream).await?;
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

    pub async fn login(&self, name: &str, password: &str, address: IpAddr) -> Result<Login> {
        let name = login_name(name);
        let turn = self.hasher.turn().await?;
        let stream = read::claim(
            self.pool(),
            Scope::Deployment,
            &self.vault.claim_key(User::LOGIN_CLAIM, &name),
        )
        .await?;
        // The user is read before the hash: if the password changes between the two, this session is stillborn.
        let user = match &stream {
            Some(stream) => Some((stream.tenant_id.into(), self.current_user(stream).await?)),
            None => None,
        };
        let user = user.filter(|(_, user)| user.is_active);
        self.verify(
            turn,
            &name,
            user.as_ref().map(|(tenant, user)| (*tenant, user.id)),
            password,
            address,
        )
        .await?;
        let (tenant_id, user) = user.ok_or(Error::WrongCredentials)?;
        self.open_session(tenant_id, user).await
    }

    /// Checks the caller's own password. Failures are limited as logins are.
    pub async fn confirm_password(
        &self,
        caller: &Caller,
        password: &str,
        address: IpAddr,
    ) -> Result<()> {
        let (turn, id): (_, UserId) = (self.hasher.turn().await?, caller.user.id);
        self.verify(
            turn,
            &id.to_string(),
            Some((caller.tenant_id, id)),
            password,
            address,
        )
        .await
    }

    pub async fn hash_password(&self, password: &str) -> Result<String> {
        self.hasher.turn().await?.hash(password).await
    }

    pub fn vault(&self) -> &Vault {
        &self.vault
    }

    async fn current_user(&self, stream: &StreamId) -> Result<Arc<User>> {
        Ok(self
            .states
            .reload(self.states.store().head().get().epoch, stream, USER)
            .await?
            .state)
    }

    fn pool(&self) -> &PgPool {
        self.states.store().pool()
    }
}

/// Deletes the sessions, attempts, codes and devices that can no longer matter.
pub async fn forget_expired(pool: &PgPool) -> sqlx::Result<()> {
    sqlx::query(
        "with failures as (delete from auth.attempts where at < now() - interval '1 hour'),
              codes as (delete from auth.qr_logins where expires_at < now() - interval '1 day'),
              devices as (delete from auth.devices where seen_at < now() - interval '1 year')
         delete from auth.sessions s where not exists (
             select from auth.refresh_tokens t
             where t.session_id = s.id and t.issued_at > now() - make_interval(secs => $1)
         )",
    )
    .bind(REFRESH_SECONDS as f64)
    .execute(pool)
    .await?;
    Ok(())
}
