//! `analytics`: describing the analysts' views, and exporting one.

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

struct View {
    /// With its schema, and quoted.
    sql_name: String,
    columns: Vec<Column>,
}

struct Column {
    name: String,
    sql_type: String,
    comment: String,
}

async fn find(pool: &PgPool, view: &str) -> Result<View> {
    let (schema, name) = view.split_once('.').unwrap_or(("analytics", view));
    let query = sqlx::query_as(
        "select attname::text, format_type(atttypid, null), coalesce(col_description(c.oid, attnum), '')
         from pg_class c join pg_namespace n on n.oid = relnamespace join pg_attribute on attrelid = c.oid
         where nspname = $1 and relname = $2 and relkind in ('v', 'm') and attnum > 0 order by attnum",
    );
    let rows = query.bind(schema).bind(name).fetch_all(pool).await?;
    ensure!(
        !rows.is_empty(),
        "there is no view {view:?}; `bitacora analytics describe` lists them"
    );
    let columns = rows.into_iter().map(|(name, sql_type, comment)| Column {
        name,
        sql_type,
        comment,
    });
    Ok(View {
        sql_name: format!("{}.{}", quoted(schema), quoted(name)),
        columns: columns.collect(),
    })
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect(deployment).await?;
        match self {
            Self::Export(export) => export.run(&pool).await,
            Self::Describe { view, output } => match view {
                Some(view) => list_columns(&pool, &view, output).await,
                None => list_views(deployment, output),
            },
        }
    }
}

async fn list_columns(pool: &PgPool, view: &str, output: Output) -> Result<()> {
    let view = find(pool, view).await?;
    let mut json = Vec::new();
    let mut rows = Vec::new();
    for column in view.columns {
        json.push(json!({"name": column.name, "type": column.sql_type, "comment": column.comment}));
        rows.push([column.name, column.sql_type, column.comment]);
    }
    output.print(&json, table(["COLUMN", "TYPE", "MEANING"], rows))
}

fn list_views(deployment: &Deployment, output: Output) -> Result<()> {
    let mut json = Vec::new();
    let mut rows = Vec::new();
    for definition in deployment.registry().read_models() {
        for view in definition.analytics {
            json.push(json!({"name": view.name, "comment": view.comment}));
            rows.push([view.name.into(), view.comment.into()]);
        }
    }
    output.print(&json, table(["VIEW", "MEANING"], rows))
}

impl Export {
    fn format(&self) -> Result<Format> {
        if let Some(format) = self.format {
            return Ok(format);
        }
        let extension = self
            .out
            .as_ref()
            .and_then(|path| path.extension()?.to_str());
        let Some(extension) = extension else {
            return Ok(if self.output.json {
                Format::Jsonl
            } else {
                Format::Csv
            });
        };
        let Ok(format) = Format::from_str(extension, true) else {
            bail!(
                "a .{extension} file is none of csv, xlsx and jsonl; rename it, or give --format"
            );
        };
        Ok(format)
    }

    async fn run(self, pool: &PgPool) -> Result<()> {
        let format = self.format()?;
        let view = find(pool, &self.view).await?;
        let is_on_screen = self.out.is_none() && std::io::stdout().is_terminal();
        ensure!(
            format != Format::Xlsx || !is_on_screen,
            "an XLSX file needs --out"
        );

        let tenant = tenants::find_if(pool, self.tenant.as_deref()).await?;
        let condition = match tenant {
            Some(id) => format!("where tenant_id = '{id}'"),
            None => String::new(),
        };
        let source = format!("from {} v {condition}", view.sql_name);
        let count = format!("select count(*) {source}");
        let select = format!("select array[{}] {source}", selection(&view, format));

        // Closed rather than returned, since the pool would first read the rest of the rows.
        let mut db = pool.acquire().await?.detach();
        let zone = literal(self.zone.tz.name());
        let settings = format!("set datestyle = iso; set timezone = {zone}");
        sqlx::raw_sql(AssertSqlSafe(settings))
            .execute(&mut db)
            .await?;
        let total = sqlx::query_scalar(AssertSqlSafe(count))
            .fetch_one(&mut db)
            .await?;
        let mut rows =
            sqlx::query_scalar::<_, Vec<Option<String>>>(AssertSqlSafe(select)).fetch(&mut db);

        let mut out = Out::to(self.out.as_deref())?;
        let mut sink = self.sink(format, &view, &mut out)?;
        let progress = if self.out.is_some() {
            Progress::new()
        } else {
            Progress::beside_output()
        };
        let mut done = 0;
        while let Some(row) = rows.try_next().await? {
            sink.write(&row, &view.columns)?;
            done += 1;
            progress.count(done, total);
        }
        sink.finish()?;
        drop(progress);

        let was_file = out.finish()?;
        if was_file {
            let summary = format!("Wrote {done} rows.");
            self.output.print(&json!({"rows": done}), summary)?;
        }
        Ok(())
    }

    fn sink<'a>(&self, format: Format, view: &View, out: &'a mut Out) -> Result<Sink<'a>> {
        let headings: Vec<_> = view.columns.iter().map(|column| &column.name).collect();
        match format {
            Format::Csv => {
                let delimiter = if self.semicolons { b';' } else { b',' };
                let csv = Csv::new(out, delimiter, &headings)?;
                Ok(Sink::Csv(Box::new(csv)))
            }
            Format::Xlsx => {
                let xlsx = Xlsx::default().with_table(&self.view, &headings)?;
                Ok(Sink::Xlsx(Box::new(xlsx), out))
            }
            Format::Jsonl => Ok(Sink::Jsonl(out)),
        }
    }
}

/// The SQL for a row's texts: one for each column, or the whole row as JSON.
fn selection(view: &View, format: Format) -> String {
    if format == Format::Jsonl {
        return "to_json(v)::text".into();
    }
    let as_text = |column: &Column| format!("v.{}::text", quoted(&column.name));
    let texts: Vec<_> = view.columns.iter().map(as_text).collect();
    texts.join(", ")
}

enum Sink<'a> {
    Csv(Box<Csv<&'a mut Out>>),
    Xlsx(Box<Xlsx>, &'a mut Out),
    Jsonl(&'a mut Out),
}

impl Sink<'_> {
    fn write(&mut self, row: &[Option<String>], columns: &[Column]) -> Result<()> {
        let cells: Vec<_> = row
            .iter()
            .zip(columns)
            .map(|(text, column)| cell(text.as_deref(), &column.sql_type))
            .collect();
        match self {
            Self::Csv(csv) => csv.row(&cells)?,
            Self::Xlsx(xlsx, _) => xlsx.row(0, &cells)?,
            Self::Jsonl(out) => {
                // A `json` column keeps its line breaks, which can only be between tokens.
                let json = row[0].as_deref().unwrap_or_default();
                writeln!(out, "{}", json.replace(['\n', '\r'], " "))?;
            }
        }
        Ok(())
    }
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
