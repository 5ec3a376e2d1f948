//! Exporting a form's entries, of all its versions, with personal answers opened.

mod rows;

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use chrono::NaiveDate;
use domain::field::{AnswerTable, Attachment};
use domain::{Clearance, FormId, TenantId, UserId, Viewer};
use domain_core::Refusal;
use event_store::Vault;
use futures_util::TryStreamExt;
use projections::field::EntryView;
use projections::identity::StaffMember;
use projections_core::Reader;
use secrets::Opener;
use serde::Deserialize;
use spreadsheets::write::{Csv, Xlsx};
use sqlx::PgPool;
use sqlx::types::Json;
use tokio::task::block_in_place;
use utoipa::ToSchema;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::{Observer, Result, Step, refuse};

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ExportFormat {
    /// A sheet for the entries, and one for each repeat group.
    #[default]
    Xlsx,
    Csv,
    Geojson,
    /// A CSV file for each of those sheets, and every attachment.
    Zip,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct ExportOptions {
    /// Default xlsx.
    pub format: Option<ExportFormat>,
    /// The first day, on the device's clock.
    pub from: Option<NaiveDate>,
    /// The last day.
    pub to: Option<NaiveDate>,
    /// For CSV and GeoJSON: the repeat group whose rows to write, instead of the entries.
    pub group: Option<String>,
    /// CSV with semicolons and decimal commas.
    pub semicolons: Option<bool>,
}

enum Sink {
    Xlsx(Box<Xlsx>),
    Csv(
        Vec<(Csv<File>, File)>,
        Option<Box<ZipWriter<BufWriter<File>>>>,
    ),
    Geojson {
        out: BufWriter<File>,
        features: usize,
    },
}

/// As [`export_for`] an operator, who may see everything.
pub async fn export(
    store: (&PgPool, &Vault),
    form: (TenantId, FormId),
    options: &ExportOptions,
    observer: Observer<'_>,
) -> Result<(File, u64)> {
    export_for(&Viewer::Operator, store, form, options, observer).await
}

/// Returns a nameless file, ready to be read, and the number of entries in it.
pub async fn export_for(
    viewer: &Viewer,
    (pool, vault): (&PgPool, &Vault),
    (tenant_id, form_id): (TenantId, FormId),
    options: &ExportOptions,
    observer: Observer<'_>,
) -> Result<(File, u64)> {
    // Its own connection, since it is held for long and keys are read meanwhile.
    let mut db = pool.acquire().await?.detach();
    let layout = sqlx::query_scalar(
        "select layout from read_models.forms where tenant_id = $1 and id = $2 and versions > 0",
    );
    let layout = layout
        .bind(tenant_id.0)
        .bind(form_id.0)
        .fetch_optional(&mut db)
        .await?;
    let Json::<Vec<AnswerTable>>(layout) = layout.ok_or(projections_core::Error::from(
        Refusal::not_found("form", "id"),
    ))?;
    let staff = StaffMember::open_for(
        vault,
        tenant_id,
        viewer,
        Reader::on(&mut db, tenant_id).staff().await?,
    )
    .await?;
    let authors: HashMap<UserId, _> = staff
        .into_iter()
        .map(|it| (it.id, it.nombre_usuario))
        .collect();
    let tables = choose(layout, options)?;
    let headings: Vec<_> = tables.iter().map(rows::headings).collect();
    let mut file = tempfile::tempfile()?;
    let mut sink = Sink::open(&file, options, &tables, &headings)?;

    let entries = sqlx::query_as(
        "select to_json(e), total from (
             select tenant_id, id, filled_on, filled_at_local, count(*) over () as total from read_models.entries
             where tenant_id = $1 and form_id = $2 and filled_on::text between coalesce($3, '0') and coalesce($4, '9999')
             order by filled_on, filled_at_local, id
         ) chosen join read_models.entries e using (tenant_id, id) order by chosen.filled_on, chosen.filled_at_local, id",
    );
    let [from, to] = [options.from, options.to].map(|day| day.map(|day| day.to_string()));
    let mut entries = entries
        .bind(tenant_id.0)
        .bind(form_id.0)
        .bind(from)
        .bind(to)
        .fetch(&mut db);
    let mut done = 0;
    while let Some::<(Json<EntryView>, i64)>((Json(mut entry), total)) = entries.try_next().await? {
        let clearance = Clearance::of(viewer, &entry);
        let opener = Opener::new(vault, tenant_id, &clearance);
        let mut answers = std::mem::take(&mut entry.answers).into();
        opener.json(&mut answers).await?;
        entry.answers = serde_json::from_value(answers)?;
        for (n, table) in tables.iter().enumerate() {
            let rows = rows::of(
                &entry,
                authors.get(&entry.author_id).map_or("", String::as_str),
                table,
            );
            rows.into_iter()
                .try_for_each(|row| sink.row(n, &headings[n], row))?;
        }
        if let Sink::Csv(_, Some(zip)) = &mut sink {
            attach(zip, pool, opener, &entry).await?;
        }
        done += 1;
        observer(Step::Reading {
            done,
            total: total as u64,
        });
    }
    block_in_place(|| sink.finish(&mut file, &tables))?;
    file.rewind()?;
    Ok((file, done))
}

fn choose(mut tables: Vec<AnswerTable>, options: &ExportOptions) -> Result<Vec<AnswerTable>> {
    let groups: Vec<_> = tables
        .iter()
        .filter_map(|table| table.groups.last().cloned())
        .collect();
    if matches!(
        options.format,
        Some(ExportFormat::Csv | ExportFormat::Geojson)
    ) {
        // A group that has moved between versions has several tables, and the last is its present one.
        tables = tables
            .into_iter()
            .rfind(|table| table.groups.last() == options.group.as_ref())
            .into_iter()
            .collect();
    }
    if tables.is_empty() {
        refuse(
            "group",
            format!("the form's repeat groups are: {}", groups.join(", ")),
        )
    } else {
        Ok(tables)
    }
}

async fn attach(
    zip: &mut ZipWriter<BufWriter<File>>,
    pool: &PgPool,
    opener: Opener<'_>,
    entry: &EntryView,
) -> Result<()> {
    let files: BTreeMap<_, _> = Attachment::all_in(&entry.answers)
        .into_iter()
        .map(|it| (rows::file_name(entry, &it), it.blob))
        .collect();
    for (name, blob) in files {
        let (name, bytes) = match opener.blob(pool, entry.id, &blob).await {
            Ok(Some(bytes)) => (name, bytes),
            Ok(None) => continue,
            // A note takes its place, so that the rest can still be exported.
            Err(error @ event_store::Error::BlobMissing(_)) => {
                (format!("{name}.missing.txt"), error.to_string().into())
            }
            Err(error) => return Err(error.into()),
        };
        zip.start_file(
            name,
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
        )?;
        zip.write_all(&bytes)?;
    }
    Ok(())
}

fn title(table: &AnswerTable) -> &str {
    table.groups.last().map_or("entries", String::as_str)
}

impl Sink {
    fn open(
        file: &File,
        options: &ExportOptions,
        tables: &[AnswerTable],
        headings: &[Vec<String>],
    ) -> Result<Self> {
        let format = options.format.unwrap_or_default();
        let mut out = BufWriter::new(file.try_clone()?);
        let csv = |headings: &Vec<String>| {
            let file = if format == ExportFormat::Zip {
                tempfile::tempfile()?
            } else {
                file.try_clone()?
            };
            Ok((
                Csv::new(
                    file.try_clone()?,
                    if options.semicolons == Some(true) {
                        b';'
                    } else {
                        b','
                    },
                    headings,
                )?,
                file,
            ))
        };
        Ok(match format {
            ExportFormat::Xlsx => {
                let add = |xlsx: Xlsx, (table, headings): (_, &Vec<_>)| {
                    xlsx.with_table(title(table), headings)
                };
                Self::Xlsx(
                    tables
                        .iter()
                        .zip(headings)
                        .try_fold(Xlsx::default(), add)?
                        .into(),
                )
            }
            ExportFormat::Geojson => {
                out.write_all(br#"{"type":"FeatureCollection","features":["#)?;
                Self::Geojson { out, features: 0 }
            }
            _ => Self::Csv(
                headings.iter().map(csv).collect::<Result<_>>()?,
                (format == ExportFormat::Zip).then(|| ZipWriter::new(out).into()),
            ),
        })
    }

    fn row(&mut self, table: usize, headings: &[String], row: rows::Row) -> Result<()> {
        match self {
            Self::Xlsx(xlsx) => rows::with_cells(&row, |cells| xlsx.row(table, cells))?,
            Self::Csv(files, _) => rows::with_cells(&row, |cells| files[table].0.row(cells))?,
            Self::Geojson { out, features } => {
                write!(
                    out,
                    "{}\n{}",
                    if *features == 0 { "" } else { "," },
                    rows::feature(headings, row)
                )?;
                *features += 1;
            }
        }
        Ok(())
    }

    fn finish(self, file: &mut File, tables: &[AnswerTable]) -> Result<()> {
        match self {
            Self::Xlsx(xlsx) => xlsx.finish(file)?,
            Self::Geojson { mut out, .. } => out.write_all(b"\n]}\n").and_then(|()| out.flush())?,
            Self::Csv(files, None) => files.into_iter().try_for_each(|(csv, _)| csv.finish())?,
            Self::Csv(files, Some(mut zip)) => {
                for ((csv, mut file), table) in files.into_iter().zip(tables) {
                    csv.finish().and_then(|()| file.rewind())?;
                    // A group's name may be anything, and its view's is safe and unique.
                    let name = table.views[0]
                        .strip_prefix(&tables[0].views[0])
                        .unwrap_or_default();
                    let is_large = file.metadata()?.len() > u32::MAX.into();
                    zip.start_file(
                        format!("entries{name}.csv"),
                        SimpleFileOptions::default().large_file(is_large),
                    )?;
                    std::io::copy(&mut file, &mut zip)?;
                }
                zip.finish()?.flush()?;
            }
        }
        Ok(())
    }
}
