//! Tools that read history again: to rebuild read models from it, and to prove it untouched.
//!
//! All of them run beside live traffic, in memory that does not grow with the log.

mod fill;
pub mod rebuild;
pub mod status;
pub mod verify;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0} is already being rebuilt by another process; `bitacora projections status` shows it")]
    AlreadyRebuilding(&'static str),
    #[error(transparent)]
    Projections(#[from] projections::Error),
    #[error(transparent)]
    Store(#[from] event_store::Error),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(error.into())
    }
}

/// What long work is doing, for a progress bar.
#[derive(Debug, Clone, Copy)]
pub enum Step<'a> {
    Reading { done: u64, total: u64 },
    Waiting(&'a str),
}

pub type Observer<'a> = &'a (dyn Fn(Step) + Sync);
