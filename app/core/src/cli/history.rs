//! `log show` and `log replay`, from the database or from a bundle.

mod printer;
mod replay;
mod show;

use std::path::PathBuf;

pub use replay::Replay;
pub use show::Show;

use crate::terminal::{Output, Zone};

#[derive(clap::Args)]
struct Source {
    #[arg(long, value_name = "SLUG")]
    tenant: Option<String>,
    /// Read a file from `log export` instead of the database. It is verified as it is read.
    #[arg(long, value_name = "FILE")]
    bundle: Option<PathBuf>,
    #[command(flatten)]
    zone: Zone,
    #[command(flatten)]
    output: Output,
}
