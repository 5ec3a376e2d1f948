use std::path::PathBuf;

use anyhow::{Context, Result};
use commands::field::{DatasetImported, ImportDataset, UploadDataset};
use spreadsheets::dataset::{self, Options, Reading};

use app_core::Deployment;
use app_core::cli::tenants;
use app_core::database;
use app_core::files;
use app_core::terminal::{Output, note, printable};
use commands::Adapted;
use spreadsheets::read::MAX_FILE_BYTES;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Publish a dataset, or its next version, from a CSV, TSV, XLS, XLSX, GeoJSON or XML file.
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
    /// Seal the rows of this version and of every later one, so that `bitacora erase` can erase them.
    #[arg(long)]
    personal: bool,
    /// Only show what is read. It needs no database.
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    output: Output,
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self::Import(import) = self;
        import.run(deployment).await
    }
}

impl Import {
    async fn run(self, deployment: &Deployment) -> Result<()> {
        let bytes = files::read_up_to(&self.file, MAX_FILE_BYTES)?;
        let options = Options {
            sheet: self.sheet,
            heading_row: self.heading_row,
        };
        let Reading { grid, warnings } = dataset::read_with_warnings(&bytes, &options)
            .with_context(|| self.file.display().to_string())?;
        for warning in &warnings {
            note(printable(&format!("Warning: {warning}")));
        }
        let columns = printable(&grid.columns.join(", "));
        let summary = format!("{} rows, with the columns {columns}.", grid.rows.len());
        let tenant = match self.tenant {
            Some(tenant) if !self.dry_run => tenant,
            _ => return self.output.print(&grid, summary + " Nothing was changed."),
        };

        let pool = database::connect_migrated(deployment).await?;
        let tenant_id = tenants::find(&pool, &tenant).await?;
        let name = self.name.unwrap_or_else(|| super::forms::stem(&self.file));
        let import = ImportDataset {
            upload: UploadDataset {
                name,
                grid,
                drops_columns: self.drop_columns,
            },
            marks_personal: self.personal,
        };
        let imported: DatasetImported = deployment
            .execute(&pool, tenant_id, &Adapted(&import), &())
            .await?;

        let uploaded = &imported.uploaded;
        let name = printable(&uploaded.nombre);
        let mut summary = format!("{name} is at version {}: {summary}", uploaded.version);
        if imported.privacy.is_personal {
            let id = uploaded.fuente_id;
            summary += &format!(
                "\nIt is personal. To erase it: bitacora erase --tenant {tenant} dataset-{id}"
            );
        }
        if let Some(warning) = &imported.privacy.warning {
            note(format!("Warning: {warning}"));
        }
        self.output.print(&imported, summary)
    }
}
