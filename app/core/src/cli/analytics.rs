use std::io::{IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use chrono::NaiveDateTime;
use clap::ValueEnum;
use futures_util::TryStreamExt;
use projections_core::tables::{literal, quoted};
use serde_json::json;
use spreadsheets_core::write::{Cell, Csv, Xlsx};
use sqlx::{AssertSqlSafe, PgPool};

use super::tenants;
use crate::Deployment;
use crate::database;
use crate::files::Out;
use crate::terminal::{Output, Progress, Zone, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the views, or one view's columns, with what each means.
    #[command(after_help = "Example:\n  bitacora analytics describe order_lines")]
    Describe {
        view: Option<String>,
        #[command(flatten)]
        output: Output,
    },
    /// Write a view as CSV, XLSX or JSON Lines. It also works with an analyst's DATABASE_URL.
    #[command(
        after_help = "Example:\n  bitacora analytics export payments --tenant demo --out payments.xlsx --tz America/Guatemala"
    )]
    Export(Export),
}

#[derive(clap::Args)]
pub struct Export {
    /// A view of `analytics`, or SCHEMA.VIEW.
    view: String,
    #[arg(long, value_name = "SLUG")]
    tenant: Option<String>,
    /// [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// [default: by the file's name, or else csv]
    #[arg(long)]
    format: Option<Format>,
    /// Write CSV with semicolons and decimal commas, as Excel expects in much of Europe and South America.
    #[arg(long)]
    semicolons: bool,
    #[command(flatten)]
    zone: Zone,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Csv,
    Xlsx,
    #[value(aliases = ["json", "ndjson"])]
    Jsonl,
}

/// A view's SQL name, and each column's name, type and comment.
async fn find(pool: &PgPool, view: &str) -> Result<(String, Vec<(String, String, String)>)> {
    let (schema, name) = view.split_once('.').unwrap_or(("analytics", view));
    let columns = sqlx::query_as(
        "select attname::text, format_type(atttypid, null), coalesce(col_description(c.oid, attnum), '')
         from pg_class c join pg_namespace n on n.oid = relnamespace join pg_attribute on attrelid = c.oid
         where nspname = $1 and relname = $2 and relkind in ('v', 'm') and attnum > 0 order by attnum",
    );
    let columns = columns.bind(schema).bind(name).fetch_all(pool).await?;
    ensure!(
        !columns.is_empty(),
        "there is no view {view:?}; `bitacora analytics describe` lists them"
    );
    Ok((format!("{}.{}", quoted(schema), quoted(name)), columns))
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect(deployment).await?;
        match self {
            Self::Export(export) => export.run(&pool).await,
            Self::Describe {
                view: Some(view),
                output,
            } => {
                let columns = find(&pool, &view).await?.1;
                let json: Vec<_> = columns
                    .iter()
                    .map(|it| json!({"name": it.0, "type": it.1, "comment": it.2}))
                    .collect();
                output.print(
                    &json,
                    table(
                        ["COLUMN", "TYPE", "MEANING"],
                        columns.into_iter().map(Into::into),
                    ),
                )
            }
            Self::Describe { view: None, output } => {
                let views = || {
                    deployment
                        .registry()
                        .read_models()
                        .iter()
                        .flat_map(|definition| definition.analytics)
                };
                let json: Vec<_> = views()
                    .map(|it| json!({"name": it.name, "comment": it.comment}))
                    .collect();
                output.print(
                    &json,
                    table(
                        ["VIEW", "MEANING"],
                        views().map(|it| [it.name.into(), it.comment.into()]),
                    ),
                )
            }
        }
    }
}

impl Export {
    fn format(&self) -> Result<Format> {
        let extension = self
            .out
            .as_ref()
            .and_then(|path| path.extension()?.to_str());
        match (self.format, extension) {
            (Some(format), _) => Ok(format),
            (None, Some(extension)) => match Format::from_str(extension, true) {
                Ok(format) => Ok(format),
                Err(_) => bail!(
                    "a .{extension} file is none of csv, xlsx and jsonl; rename it, or give --format"
                ),
            },
            (None, None) => Ok(if self.output.json {
                Format::Jsonl
            } else {
                Format::Csv
            }),
        }
    }

    async fn run(self, pool: &PgPool) -> Result<()> {
        let format = self.format()?;
        let (view, columns) = find(pool, &self.view).await?;
        let is_on_screen = self.out.is_none() && std::io::stdout().is_terminal();
        ensure!(
            format != Format::Xlsx || !is_on_screen,
            "an XLSX file needs --out"
        );
        let tenant = tenants::find_if(pool, self.tenant.as_deref()).await?;
        let source = format!(
            "from {view} v {}",
            tenant
                .map(|id| format!("where tenant_id = '{id}'"))
                .unwrap_or_default()
        );
        let texts: Vec<_> = columns
            .iter()
            .map(|(name, ..)| format!("v.{}::text", quoted(name)))
            .collect();
        let texts = if format == Format::Jsonl {
            "to_json(v)::text".into()
        } else {
            texts.join(", ")
        };

        // Closed rather than returned, since the pool would first read the rest of the rows.
        let mut db = pool.acquire().await?.detach();
        let settings = format!(
            "set datestyle = iso; set timezone = {}",
            literal(self.zone.tz.name())
        );
        sqlx::raw_sql(AssertSqlSafe(settings))
            .execute(&mut db)
            .await?;
        let total = sqlx::query_scalar(AssertSqlSafe(format!("select count(*) {source}")))
            .fetch_one(&mut db)
            .await?;
        let mut rows = sqlx::query_scalar(AssertSqlSafe(format!("select array[{texts}] {source}")))
            .fetch(&mut db);

        let mut out = Out::to(self.out.as_deref())?;
        let headings = columns.iter().map(|it| &it.0).collect::<Vec<_>>();
        let mut sink = match format {
            Format::Csv => Sink::Csv(Box::new(Csv::new(
                &mut out,
                if self.semicolons { b';' } else { b',' },
                &headings,
            )?)),
            Format::Xlsx => Sink::Xlsx(
                Box::new(Xlsx::default().with_table(&self.view, &headings)?),
                &mut out,
            ),
            Format::Jsonl => Sink::Jsonl(&mut out),
        };
        let mut done = 0;
        let progress = if self.out.is_some() {
            Progress::new()
        } else {
            Progress::beside_output()
        };
        while let Some::<Vec<Option<String>>>(row) = rows.try_next().await? {
            let cells: Vec<_> = row
                .iter()
                .zip(&columns)
                .map(|(text, it)| cell(text.as_deref(), &it.1))
                .collect();
            match &mut sink {
                Sink::Csv(csv) => csv.row(&cells)?,
                Sink::Xlsx(xlsx, _) => xlsx.row(0, &cells)?,
                // A `json` column keeps its line breaks, which can only be between tokens.
                Sink::Jsonl(out) => writeln!(
                    out,
                    "{}",
                    row[0]
                        .as_deref()
                        .unwrap_or_default()
                        .replace(['\n', '\r'], " ")
                )?,
            }
            done += 1;
            progress.count(done, total);
        }
        sink.finish()?;
        drop(progress);
        if out.finish()? {
            self.output
                .print(&json!({"rows": done}), format!("Wrote {done} rows."))
        } else {
            Ok(())
        }
    }
}

enum Sink<'a> {
    Csv(Box<Csv<&'a mut Out>>),
    Xlsx(Box<Xlsx>, &'a mut Out),
    Jsonl(&'a mut Out),
}

impl Sink<'_> {
    fn finish(self) -> Result<()> {
        match self {
            Self::Csv(csv) => Ok(csv.finish()?),
            Self::Xlsx(xlsx, out) => Ok(xlsx.finish(out)?),
            Self::Jsonl(_) => Ok(()),
        }
    }
}

/// A spreadsheet has no time zones, so a timestamp becomes the clock of the chosen one.
fn cell<'a>(text: Option<&'a str>, sql_type: &str) -> Cell<'a> {
    let Some(text) = text else { return Cell::Empty };
    match sql_type {
        "smallint" | "integer" | "bigint" | "numeric" | "real" | "double precision" => {
            Cell::Number(text)
        }
        "boolean" => Cell::Bool(text == "true"),
        "date" => text.parse().map_or(Cell::Text(text), Cell::Date),
        _ if sql_type.starts_with("timestamp") => {
            NaiveDateTime::parse_and_remainder(text, "%F %T%.f")
                .map_or(Cell::Text(text), |(time, _)| Cell::Time(time))
        }
        _ => Cell::Text(text),
    }
}
