use std::path::PathBuf;

use anyhow::{Context, Result};
use commands::field::{DatasetUploaded, UploadDataset};
use spreadsheets::dataset::{self, Options};

use app_core::Deployment;
use app_core::cli::tenants;
use app_core::database;
use app_core::files;
use app_core::terminal::{Output, printable};
use commands::Adapted;
use spreadsheets::read::MAX_FILE_BYTES;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Publish a dataset, or its next version, from a CSV, TSV, XLS or XLSX file.
    #[command(
        after_help = "Examples:\n  bitacora datasets import fincas.csv --dry-run\n  bitacora datasets import fincas.csv --tenant demo"
    )]
    Import(Import),
}

#[derive(clap::Args)]
pub struct Import {
    file: PathBuf,
    #[arg(long, value_name = "SLUG", required_unless_present = "dry_run")]
    tenant: Option<String>,
    /// The name by which forms know it [default: the file's]
    #[arg(long)]
    name: Option<String>,
    /// [default: the first that has anything]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Where the headings are, if they are not found.
    #[arg(long, value_name = "ROW")]
    heading_row: Option<usize>,
    /// Accept a version that lacks some of the last one's columns.
    #[arg(long)]
    drop_columns: bool,
    /// Only show what is read. It needs no database.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self::Import(Import {
            file,
            tenant,
            name,
            sheet,
            heading_row,
            drop_columns,
            dry_run,
            output,
        }) = self;
        let grid = dataset::read(
            &files::read_up_to(&file, MAX_FILE_BYTES)?,
            &Options { sheet, heading_row },
        )
        .with_context(|| file.display().to_string())?;
        let summary = printable(&format!(
            "{} rows, with the columns {}.",
            grid.rows.len(),
            grid.columns.join(", ")
        ));
        let Some(tenant) = tenant.filter(|_| !dry_run) else {
            return output.print(&grid, summary + " Nothing was changed.");
        };
        let pool = database::connect_migrated(deployment).await?;
        let tenant = tenants::find(&pool, &tenant).await?;
        let name = name.unwrap_or_else(|| super::forms::stem(&file));
        let upload = UploadDataset {
            name,
            grid,
            drops_columns: drop_columns,
        };
        let done: DatasetUploaded = deployment
            .execute(&pool, tenant, &Adapted(&upload), &())
            .await?;
        output.print(
            &done,
            format!(
                "{} is at version {}: {summary}",
                printable(&done.nombre),
                done.version
            ),
        )
    }
}
