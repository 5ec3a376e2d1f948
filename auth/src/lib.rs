//! Who is calling in table service and field capture: diners, and the devices of staff.
//!
//! Staff, their logins and their tokens are the machinery's, in `auth_core`. [`Auth`] adds to that.

mod devices;
mod guests;

use std::net::IpAddr;
use std::sync::Arc;

use commands_core::{Commands, Extensions};
use domain::{Aggregate, TenantId, UserId};
use event_store::{StateCache, Vault};
use ring::hmac;
use sqlx::PgPool;
use uuid::Uuid;

pub use auth_core::{
    ACCESS_SECONDS, Caller, Integration, Login, QR_SECONDS, QrCode, QrStatus, REFRESH_SECONDS,
};

pub use crate::devices::{Device, PushTarget, forget_old_devices};
pub use crate::guests::{Seat, TABLE_TOKEN_SECONDS};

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

impl From<auth_core::Error> for Error {
    fn from(error: auth_core::Error) -> Self {
        use auth_core::Error as Core;

        match error {
            Core::WrongCredentials => Self::WrongCredentials,
            Core::InvalidToken => Self::InvalidToken,
            Core::InvalidApiKey => Self::InvalidApiKey,
            Core::InvalidQrCode => Self::InvalidQrCode,
            Core::Refused(refusal) => Self::Refused(refusal.into()),
            Core::TooManyFailures { retry_after } => Self::TooManyFailures { retry_after },
            Core::Overloaded => Self::Overloaded,
            Core::Blind => Self::Blind,
            Core::Store(error) => Self::Store(error),
        }
    }
}

#[derive(Clone)]
pub struct Auth {
    staff: auth_core::Auth,
    table_key: hmac::Key,
}

impl Auth {
    /// Adds diners and devices to the machinery's logins.
    pub fn new(staff: auth_core::Auth, table_secret: &str) -> Self {
        Self {
            staff,
            table_key: hmac::Key::new(hmac::HMAC_SHA256, table_secret.as_bytes()),
        }
    }

    /// For a program with no server around it.
    pub async fn start(
        states: StateCache,
        vault: Vault,
        jwt_secret: &str,
        table_secret: &str,
    ) -> Result<Self> {
        let commands = Commands::new(states, vault, Extensions::default());
        let staff = auth_core::Auth::start(commands, jwt_secret).await?;
        Ok(Self::new(staff, table_secret))
    }

    /// The machinery's part.
    pub fn staff(&self) -> &auth_core::Auth {
        &self.staff
    }

    pub fn vault(&self) -> &Vault {
        self.staff.vault()
    }

    /// As [`Commands::current`].
    pub async fn current<A: Aggregate>(&self, tenant: TenantId, id: A::Id) -> Result<Arc<A>> {
        Ok(self.staff.commands().current::<A>(tenant, id).await?)
    }

    fn pool(&self) -> &PgPool {
        self.staff.commands().store().pool()
    }
}

/// The methods of [`auth_core::Auth`], which documents them, with this crate's [`Error`].
impl Auth {
    pub async fn authenticate(&self, access_token: &str) -> Result<Caller> {
        Ok(self.staff.authenticate(access_token).await?)
    }

    pub async fn recheck(&self, caller: &Caller) -> Result<Caller> {
        Ok(self.staff.recheck(caller).await?)
    }

    pub async fn login(&self, name: &str, password: &str, address: IpAddr) -> Result<Login> {
        Ok(self.staff.login(name, password, address).await?)
    }

    pub async fn confirm_password(
        &self,
        caller: &Caller,
        password: &str,
        address: IpAddr,
    ) -> Result<()> {
        Ok(self
            .staff
            .confirm_password(caller, password, address)
            .await?)
    }

    pub async fn hash_password(&self, password: &str) -> Result<String> {
        Ok(self.staff.hash_password(password).await?)
    }

    pub async fn refresh(&self, refresh_token: &str) -> Result<Login> {
        Ok(self.staff.refresh(refresh_token).await?)
    }

    pub async fn logout(&self, caller: &Caller) -> Result<()> {
        Ok(self.staff.logout(caller).await?)
    }

    pub fn api_secret(&self, retry: Option<&[&[u8]]>) -> Result<String> {
        Ok(self.staff.api_secret(retry)?)
    }

    pub async fn integration(&self, secret: &str) -> Result<Integration> {
        Ok(self.staff.integration(secret).await?)
    }

    pub async fn start_qr(&self, by: Integration, name: &str) -> Result<QrCode> {
        Ok(self.staff.start_qr(by, name).await?)
    }

    pub async fn start_qr_for(&self, by: &Caller, user_id: UserId) -> Result<QrCode> {
        Ok(self.staff.start_qr_for(by, user_id).await?)
    }

    pub async fn claim_qr(&self, code: &QrCode) -> Result<Login> {
        Ok(self.staff.claim_qr(code).await?)
    }

    pub async fn qr_status(&self, by: Integration, sid: Uuid) -> Result<QrStatus> {
        Ok(self.staff.qr_status(by, sid).await?)
    }
}

/// Hashes on this thread, for tens of milliseconds.
pub fn hash_now(password: &str) -> Result<String> {
    Ok(auth_core::hash_now(password)?)
}

/// Deletes the sessions, attempts, codes and devices that can no longer matter.
pub async fn forget_expired(pool: &PgPool) -> sqlx::Result<()> {
    auth_core::forget_expired(pool).await?;
    forget_old_devices(pool).await
}
