use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use commands::restaurant::{ImportMenu, Imported};
use domain::identity::Branch;
use domain::{Aggregate, minor_digits};
use event_store::codec::Fold;
use event_store::{Scope, read};
use serde_json::json;
use spreadsheets::menu::{self, Decimal, MenuFile, Options};

use app_core::Deployment;
use app_core::database;
use app_core::files;
use app_core::terminal::{Output, printable, table};
use commands::Adapted;
use spreadsheets::read::MAX_FILE_BYTES;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add or update a branch's products from a CSV, TSV, XLS or XLSX file: all of them, or none.
    #[command(
        after_help = "Examples:\n  bitacora menu import carta.xlsx --dry-run\n  bitacora menu import carta.xlsx --branch centro"
    )]
    Import(Import),
}

#[derive(clap::Args)]
pub struct Import {
    file: PathBuf,
    #[arg(long, value_name = "SLUG", required_unless_present = "dry_run")]
    branch: Option<String>,
    /// Only show what would happen. With no branch, it needs no database.
    #[arg(long)]
    dry_run: bool,
    /// The decimal mark, for prices such as 1.500.
    #[arg(long, value_parser = PossibleValuesParser::new(["comma", "point"]).map(|it| if it == "comma" { Decimal::Comma } else { Decimal::Point }))]
    decimal: Option<Decimal>,
    /// The heading of the prices to take, where there are several.
    #[arg(long, value_name = "HEADING")]
    price_column: Option<String>,
    /// With no branch: the currency, which says how many decimals there are [default: two]
    #[arg(long, value_name = "CODE", conflicts_with = "branch")]
    currency: Option<String>,
    #[command(flatten)]
    output: Output,
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self::Import(import) = self;
        let Some(slug) = &import.branch else {
            let digits = minor_digits(&import.currency.clone().unwrap_or_default().to_uppercase());
            return import.report(&import.read(digits)?, digits, None);
        };
        let pool = database::connect_migrated(deployment).await?;
        let stream = read::claim(&pool, Scope::Deployment, &Branch::slug_claim(slug)).await?;
        let stream = stream.with_context(|| format!("there is no branch {slug:?}"))?;
        let branch = Fold {
            upcasters: Branch::UPCASTERS,
            apply: Branch::apply,
        }
        .over(&read::stream(&pool, &stream).await?)?;
        let digits = minor_digits(&branch.currency);
        let file = import.read(digits)?;
        let command = ImportMenu {
            products: file.products.clone(),
            dry_run: import.dry_run,
        };
        let counts = deployment
            .execute(&pool, stream.tenant_id, &Adapted(&command), &branch.id)
            .await;
        import.report(&file, digits, Some(counts.context("nothing was imported")?))
    }
}

impl Import {
    fn read(&self, minor_digits: u32) -> Result<MenuFile> {
        let bytes = files::read_up_to(&self.file, MAX_FILE_BYTES)?;
        let options = Options {
            decimal: self.decimal,
            price_column: self.price_column.clone(),
            minor_digits,
        };
        menu::read(&bytes, &options).with_context(|| self.file.display().to_string())
    }

    fn report(&self, file: &MenuFile, digits: u32, counts: Option<Imported>) -> Result<()> {
        let price = |cents: i64| {
            format!(
                "{:.*}",
                digits as usize,
                cents as f64 / f64::from(10u32.pow(digits))
            )
        };
        let rows = file.products.iter().map(|it| {
            [
                it.row.to_string(),
                it.category.clone(),
                it.name.clone(),
                price(it.price_cents.0),
            ]
        });
        let mut lines = vec![
            table(["ROW", "CATEGORY", "NAME", "PRICE"], rows),
            String::new(),
        ];
        lines.extend(
            file.warnings
                .iter()
                .map(|it| printable(&format!("Row {}: {}", it.row, it.reason))),
        );
        lines.extend(
            file.skipped
                .iter()
                .map(|it| printable(&format!("Skipped row {}: {}", it.row, it.reason))),
        );
        if !file.unread_columns.is_empty() {
            lines.push(printable(&format!(
                "Columns that were not read: {}",
                file.unread_columns.join(", ")
            )));
        }
        let mut json = json!(file);
        let mut summary = format!("{} products", file.products.len());
        if let Some(Imported {
            created,
            updated,
            unchanged,
        }) = counts
        {
            (json["created"], json["updated"], json["unchanged"]) =
                (created.into(), updated.into(), unchanged.into());
            summary += &format!(": {created} new, {updated} updated, {unchanged} unchanged");
        }
        lines.push(
            summary
                + if self.dry_run {
                    ". This is a preview; nothing was changed."
                } else {
                    "."
                },
        );
        self.output.print(&json, lines.join("\n"))
    }
}
