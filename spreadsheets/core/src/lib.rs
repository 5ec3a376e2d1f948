//! Writing CSV and Excel files, as people open them. Text that is written never becomes a formula.

pub mod write;

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Why a file cannot be used, and what to do about it.
    #[error("{0}")]
    Refused(String),
    /// A cell that Excel cannot hold. Rows and columns count from 1, without the headings.
    #[error("row {row}, column {column}: {cause}; export CSV instead")]
    Unwritable {
        row: u64,
        column: usize,
        cause: rust_xlsxwriter::XlsxError,
    },
    #[error(transparent)]
    Xlsx(#[from] rust_xlsxwriter::XlsxError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
