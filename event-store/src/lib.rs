//! An event log on PostgreSQL, and its distribution over NATS JetStream. It knows no domain.
//!
//! - Positions are 1, 2, 3… in commit order, with no gap.
//! - An [`Append`] is atomic, and succeeds or fails alone, though many share a commit.
//! - Stored events never change, and each tenant's are chained by hash ([`chain`]).
//! - PostgreSQL is the only truth. A [`Feed`] delivers each position once, in order, whatever NATS
//!   does.

mod append;
mod batch;
pub mod blobs;
mod cache;
pub mod chain;
pub mod checkpoint;
mod claims;
pub mod codec;
mod event;
mod feed;
mod head;
pub mod nats;
pub mod read;
pub mod relay;
pub mod staging;
mod store;
pub mod vault;
mod writer;

use std::sync::Arc;
use std::time::Duration;

use sqlx::{PgConnection, Postgres, Transaction};

pub use append::{
    Append, Appended, Claim, Conflict, MAX_EVENT_BYTES, NewEvent, Receipt, Scope, SideRow,
    StreamWrite,
};
pub use cache::{Folded, StateCache};
pub use claims::{ClaimRange, ClaimRead, HeldClaim};
pub use event::{Cursor, Event, Position, StreamId};
pub use feed::{Feed, Source};
pub use head::CursorWatch;
pub use store::Store;
pub use vault::Vault;

/// Why the log could not be read or written.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("{}", .0.iter().map(Conflict::to_string).collect::<Vec<_>>().join("; "))]
    Conflict(Vec<Conflict>),
    #[error("the claim {0} is taken")]
    ClaimTaken(String),
    #[error("the claims from {0} on have changed since they were read")]
    ClaimsChanged(String),
    #[error("the blob {0} is missing; run `bitacora log verify`")]
    BlobMissing(String),
    #[error("this idempotency key was used for another request")]
    KeyReused,
    #[error(
        "the request with this idempotency key was carried out, and its answer has been erased"
    )]
    AnswerErased,
    #[error("the database was restored or failed over since this state was read")]
    EpochChanged,
    #[error("an event of {0} bytes is over the limit of {MAX_EVENT_BYTES}")]
    TooLarge(usize),
    #[error("invalid append: {0}")]
    Invalid(String),
    #[error("the log has no event at position {0}; run `bitacora log verify`")]
    Missing(Position),
    #[error("too many appends are waiting")]
    Overloaded,
    #[error(transparent)]
    Codec(#[from] codec::Error),
    #[error("the master key does not open this database's vault")]
    WrongMasterKey,
    #[error("a cryptographic operation failed")]
    Crypto,
    #[error("PostgreSQL: {0}")]
    Database(Arc<sqlx::Error>),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Database(Arc::new(error))
    }
}

impl Error {
    /// Whether the same call may succeed later. If it was an append, it may also have committed.
    pub fn is_passing(&self) -> bool {
        match self {
            Self::Database(error) => is_passing(error),
            Self::Overloaded | Self::EpochChanged => true,
            _ => false,
        }
    }
}

/// Tells a fault of the connection or the server from a fault of the statement or its data.
pub fn is_passing(error: &sqlx::Error) -> bool {
    use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
    // Connection, transaction state, rollback, resources, locks, operator intervention, system.
    const PASSING_CLASSES: [&str; 7] = ["08", "25", "40", "53", "55", "57", "58"];
    match error {
        Database(error) => error
            .code()
            .is_some_and(|code| PASSING_CLASSES.iter().any(|class| code.starts_with(class))),
        other => matches!(
            other,
            Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed
        ),
    }
}

/// Begins a transaction that PostgreSQL ends if this process freezes inside it.
pub async fn begin(connection: &mut PgConnection) -> sqlx::Result<Transaction<'_, Postgres>> {
    sqlx::Connection::begin_with(
        connection,
        "begin; set local idle_in_transaction_session_timeout = '10s'",
    )
    .await
}

/// Pauses that double up to two seconds, with jitter so that nodes do not retry in step.
#[derive(Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    /// Sleeps, for longer after each call.
    pub async fn pause(&mut self) {
        let ceiling = (4u64 << self.failures.min(9)).min(2000);
        self.failures += 1;
        tokio::time::sleep(Duration::from_millis(fastrand::u64(ceiling / 2..=ceiling))).await;
    }

    /// Makes the next pause the shortest again. Call it after a success.
    pub fn reset(&mut self) {
        self.failures = 0;
    }
}
