use std::path::PathBuf;

use anyhow::Result;
use app_core::cli::tenants;
use app_core::files::Out;
use app_core::terminal::Output;
use app_core::{Deployment, database};
use replay_tools::ledger::{self, Format};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write every transaction of a tenant's branches.
    #[command(
        after_help = "Example:\n  bitacora ledger export --tenant demo --format beancount --out demo.beancount"
    )]
    Export(Export),
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    Beancount,
    Csv,
}

#[derive(clap::Args)]
pub struct Export {
    #[arg(long, value_name = "SLUG")]
    tenant: String,
    /// Beancount also gets balance assertions from each day's report.
    #[arg(long)]
    format: FormatName,
    /// `-` is standard output.
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Write CSV with semicolons and decimal commas.
    #[arg(long)]
    semicolons: bool,
    #[command(flatten)]
    output: Output,
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self::Export(export) = self;
        let format = match (export.format, export.semicolons) {
            (FormatName::Beancount, false) => Format::Beancount,
            (FormatName::Beancount, true) => anyhow::bail!("--semicolons is for --format csv"),
            (FormatName::Csv, false) => Format::Csv { delimiter: b',' },
            (FormatName::Csv, true) => Format::Csv { delimiter: b';' },
        };
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, &export.tenant).await?;

        let mut out = Out::to(Some(&export.out))?;
        let written = ledger::export(&pool, tenant.into(), format, &mut out).await?;
        let is_file = out.finish()?;
        if is_file {
            let summary = format!(
                "Wrote {} transactions. {} days have ended.",
                written.transactions, written.day_reports
            );
            export.output.print(&written, summary)?;
        }
        Ok(())
    }
}
