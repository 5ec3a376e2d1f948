//! Argon2id on a bounded pool, and the limit on guesses.

use std::net::IpAddr;
use std::num::NonZero;
use std::sync::Arc;

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use domain_core::identity::User;
use domain_core::{TenantId, UserId};
use event_store::read;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::limits::Limit;
use crate::{Auth, Error, Result};

const MAX_WAITING: usize = 256;
const MAX_FAILURES_A_MINUTE: i64 = 5;

/// Hashes on this thread, for tens of milliseconds.
pub fn hash_now(password: &str) -> Result<String> {
    let hash = Argon2::default()
        .hash_password(password.as_bytes())
        .map_err(|_| event_store::Error::Crypto)?;
    Ok(hash.to_string())
}

/// Gives hashing at most half of the cores, so that a rush of logins leaves the rest to commands.
#[derive(Clone)]
pub struct Hasher {
    waiting: Arc<Semaphore>,
    working: Arc<Semaphore>,
}

impl Default for Hasher {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            waiting: Arc::new(Semaphore::new(MAX_WAITING)),
            working: Arc::new(Semaphore::new((cores / 2).clamp(1, 8))),
        }
    }
}

impl Hasher {
    pub async fn turn(&self) -> Result<Turn> {
        let _place = self.waiting.try_acquire().map_err(|_| Error::Overloaded)?;
        let permit = self.working.clone().acquire_owned().await;
        let permit = permit.map_err(|_| Error::Overloaded)?;
        Ok(Turn(Arc::new(permit)))
    }
}

/// The right to hash on one thread.
pub struct Turn(Arc<OwnedSemaphorePermit>);

impl Turn {
    pub async fn hash(&self, password: &str) -> Result<String> {
        let password = password.to_owned();
        self.run(move || hash_now(&password)).await?
    }

    /// The thread keeps the turn, so a caller that hangs up cannot start more hashes than the
    /// limit.
    async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let turn = self.0.clone();
        let (done, _) = tokio::task::spawn_blocking(move || (work(), turn))
            .await
            .map_err(|_| Error::Overloaded)?;
        Ok(done)
    }
}

impl Auth {
    /// Failures are counted and recorded within the turn, so parallel guesses cannot slip past the
    /// limit by more than the size of the pool, and parallel good logins are never taken for
    /// guesses.
    pub(crate) async fn verify(
        &self,
        turn: Turn,
        account: &str,
        user: Option<(TenantId, UserId)>,
        password: &str,
        address: IpAddr,
    ) -> Result<()> {
        let key = self
            .vault()
            .fingerprint(&[account.as_bytes(), &network(address)]);
        let limit = Limit {
            key,
            attempts: MAX_FAILURES_A_MINUTE,
            seconds: 60.0,
        };
        limit.require_room(self.pool()).await?;

        let stored = match user {
            Some((tenant, user)) => {
                read::side_row(self.pool(), tenant.0, User::PASSWORD_ROW, user.0).await?
            }
            None => None,
        };
        let password = password.to_owned();
        let is_right = turn
            .run(move || matches(&password, stored.as_deref()))
            .await?;
        if is_right {
            return Ok(());
        }
        limit.count(self.pool()).await?;
        Err(Error::WrongCredentials)
    }
}

/// Whether the password has the stored hash. It hashes on this thread, even if there is none.
fn matches(password: &str, stored: Option<&[u8]>) -> bool {
    if let Some(stored) = stored
        && let Ok(text) = str::from_utf8(stored)
        && let Ok(hash) = PasswordHash::new(text)
    {
        return Argon2::default()
            .verify_password(password.as_bytes(), &hash)
            .is_ok();
    }
    // An unknown account takes as long as a known one.
    let _ = std::hint::black_box(hash_now(password));
    false
}

/// One IPv6 subscriber has a whole /64 to guess from.
fn network(address: IpAddr) -> Vec<u8> {
    match address.to_canonical() {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets()[..8].into(),
    }
}
