use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use commands::restaurant::{ImportMenu, Imported};
use domain::identity::Branch;
use domain::{Aggregate, Cents, minor_digits};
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

const IMPORT_EXAMPLES: &str = "Examples:
  bitacora menu import carta.xlsx --dry-run
  bitacora menu import carta.xlsx --branch centro";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add or update a branch's products from a CSV, TSV, XLS or XLSX file: all of them, or none.
    #[command(
        after_help = IMPORT_EXAMPLES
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
    #[arg(long, value_parser = decimal_parser())]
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

fn decimal_parser() -> impl TypedValueParser<Value = Decimal> {
    PossibleValuesParser::new(["comma", "point"]).map(|mark| match mark.as_str() {
        "comma" => Decimal::Comma,
        _ => Decimal::Point,
    })
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let Self::Import(import) = self;
        match &import.branch {
            Some(slug) => import.run_in_branch(deployment, slug).await,
            None => import.preview_file(),
        }
    }
}

impl Import {
    fn preview_file(&self) -> Result<()> {
        let currency = self.currency.as_deref().unwrap_or_default();
        let digits = minor_digits(&currency.to_uppercase());
        let file = self.read(digits)?;
        self.report(&file, digits, None)
    }

    async fn run_in_branch(&self, deployment: &Deployment, slug: &str) -> Result<()> {
        let pool = database::connect_migrated(deployment).await?;
        let stream = read::claim(&pool, Scope::Deployment, &Branch::slug_claim(slug)).await?;
        let stream = stream.with_context(|| format!("there is no branch {slug:?}"))?;
        let events = read::stream(&pool, &stream).await?;
        let fold = Fold {
            upcasters: Branch::UPCASTERS,
            apply: Branch::apply,
        };
        let branch = fold.over(&events)?;

        let digits = minor_digits(&branch.currency);
        let file = self.read(digits)?;
        let command = ImportMenu {
            products: file.products.clone(),
            dry_run: self.dry_run,
        };
        let counts = deployment
            .execute(&pool, stream.tenant_id, &Adapted(&command), &branch.id)
            .await
            .context("nothing was imported")?;
        self.report(&file, digits, Some(counts))
    }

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
        let mut json = json!(file);
        let mut summary = format!("{} products", file.products.len());
        if let Some(Imported {
            created,
            updated,
            unchanged,
        }) = counts
        {
            json["created"] = created.into();
            json["updated"] = updated.into();
            json["unchanged"] = unchanged.into();
            summary += &format!(": {created} new, {updated} updated, {unchanged} unchanged");
        }
        summary.push('.');
        if self.dry_run {
            summary += " This is a preview; nothing was changed.";
        }

        let mut lines = vec![product_table(file, digits), String::new()];
        lines.extend(remarks(file));
        lines.push(summary);
        self.output.print(&json, lines.join("\n"))
    }
}

fn product_table(file: &MenuFile, digits: u32) -> String {
    let rows = file.products.iter().map(|product| {
        [
            product.row.to_string(),
            product.category.clone(),
            product.name.clone(),
            format_price(product.price_cents, digits),
        ]
    });
    table(["ROW", "CATEGORY", "NAME", "PRICE"], rows)
}

fn format_price(price: Cents, digits: u32) -> String {
    let amount = price.0 as f64 / f64::from(10u32.pow(digits));
    format!("{:.*}", digits as usize, amount)
}

/// A line for each warning and skipped row, and one for the columns that were not read.
fn remarks(file: &MenuFile) -> Vec<String> {
    let mut lines = Vec::new();
    for warning in &file.warnings {
        lines.push(format!("Row {}: {}", warning.row, warning.reason));
    }
    for skipped in &file.skipped {
        lines.push(format!("Skipped row {}: {}", skipped.row, skipped.reason));
    }
    if !file.unread_columns.is_empty() {
        let columns = file.unread_columns.join(", ");
        lines.push(format!("Columns that were not read: {columns}"));
    }
    lines.iter().map(|line| printable(line)).collect()
}
