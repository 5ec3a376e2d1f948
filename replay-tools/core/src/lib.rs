//! Tools that read history again: to rebuild read models from it, and to prove it untouched.
//!
//! All of them run beside live traffic, in memory that does not grow with the log.

pub mod analysts;
pub mod backup_runs;
pub mod bundle;
pub mod check;

mod fill;
pub mod hidden_names;
pub mod history;
pub mod kinds;
pub mod moment;
pub mod names;
pub mod past;
pub mod rebuild;
pub mod replay;
pub mod status;
pub mod verify;

/// The result of any of these tools.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a tool could not do its work. A log that fails to verify is a verdict, and not an error.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "{0} is already being rebuilt by another process; `bitacora projections status` shows it"
    )]
    AlreadyRebuilding(&'static str),
    /// The caller's input, and what is wrong with it.
    #[error("{message}")]
    Refused {
        field: &'static str,
        message: String,
    },
    #[error("there is no stream {0:?}")]
    UnknownStream(String),
    #[error("the bundle is damaged: {0}")]
    Damaged(String),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error(transparent)]
    Spreadsheet(#[from] spreadsheets_core::Error),
    #[error(transparent)]
    Zip(#[from] zip::result::ZipError),
    #[error(transparent)]
    Projections(#[from] projections_core::Error),
    #[error(transparent)]
    Store(#[from] event_store::Error),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        Self::Store(error.into())
    }
}

/// Refuses the caller's input, naming the field.
pub fn refuse<T>(field: &'static str, message: impl ToString) -> Result<T> {
    Err(Error::Refused {
        field,
        message: message.to_string(),
    })
}

/// What long work is doing, for a progress bar.
#[derive(Debug, Clone, Copy)]
pub enum Step<'a> {
    Reading { done: u64, total: u64 },
    Waiting(&'a str),
}

/// Is told of each [`Step`] of long work.
pub type Observer<'a> = &'a (dyn Fn(Step) + Sync);
