//! Exporting a form's entries, of all its versions, with personal answers opened.

mod choices;
mod columns;
mod rows;
mod sink;

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::Seek;

use chrono::NaiveDate;
use domain::field::{AnswerTable, Grids};
use domain::{Clearance, FormId, TenantId, UserId, Viewer};
use domain_core::Refusal;
use event_store::Vault;
use futures_util::TryStreamExt;
use projections::field::EntryView;
use projections::identity::StaffMember;
use projections_core::Reader;
use secrets::Opener;
use serde::Deserialize;
use sqlx::PgPool;
use tokio::task::block_in_place;
use utoipa::ToSchema;

use columns::Table;
use rows::Exported;
use sink::Sink;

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
    /// CSV for programs: every value exactly as it is, even one that a spreadsheet would run as a formula.
    pub exact: Option<bool>,
    /// Choices as their labels, in one of the form's languages or `default`. Without it, as their codes.
    pub labels: Option<String>,
    /// Also a column for each choice of a multiple, with 1 or 0.
    pub split_choices: Option<bool>,
    /// Also columns for UTC offsets, GPS altitude and accuracy, lines and areas as WKT, flags and what was set aside.
    pub details: Option<bool>,
}

/// The blobs of an entry's attachments that were uploaded apart.
#[derive(Deserialize)]
struct Parts {
    #[serde(default)]
    attachment_parts: BTreeMap<String, Vec<String>>,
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
    let library = projections::Reader::on(&mut db, tenant_id)
        .library(Default::default())
        .await
        .map_err(projections_core::Error::from)?;
    let form = library
        .forms
        .get(&form_id.0)
        .map(|form| &*form.state)
        .filter(|form| !form.versions.is_empty());
    let form =
        form.ok_or_else(|| projections_core::Error::from(Refusal::not_found("form", "id")))?;
    let language = choices::language(form, options)?;
    let mut grids = Grids::new();
    if options.labels.is_some() || options.split_choices == Some(true) {
        grids = choices::datasets(pool, tenant_id, &library, form).await?;
    }
    let layout = choose_tables(form.layout(tenant_id), options)?;
    let tables = layout
        .iter()
        .map(|table| Table::of(form, &grids, table, options))
        .collect::<Result<Vec<_>>>()?;

    let staff = Reader::on(&mut db, tenant_id).staff().await?;
    let mut authors = HashMap::<UserId, String>::new();
    for member in StaffMember::open_for(vault, tenant_id, viewer, staff).await? {
        authors.insert(member.id, member.nombre_usuario);
    }

    let mut file = tempfile::tempfile()?;
    let mut sink = Sink::open(&file, options, &tables)?;
    let entries = sqlx::query_as(
        "select to_jsonb(e), total from (
             select tenant_id, id, filled_on, filled_at_local, count(*) over () as total from read_models.entries
             where tenant_id = $1 and form_id = $2 and filled_on::text between coalesce($3, '0') and coalesce($4, '9999')
             order by filled_on, filled_at_local, id
         ) chosen join read_models.entries e using (tenant_id, id) order by chosen.filled_on, chosen.filled_at_local, id",
    );
    let mut entries = entries
        .bind(tenant_id.0)
        .bind(form_id.0)
        .bind(options.from.map(|day| day.to_string()))
        .bind(options.to.map(|day| day.to_string()))
        .fetch(&mut db);
    let mut done = 0;
    while let Some::<(serde_json::Value, i64)>((row, total)) = entries.try_next().await? {
        let parts = Parts::deserialize(&row)?;
        let mut entry: EntryView = serde_json::from_value(row)?;
        let clearance = Clearance::of(viewer, &entry);
        let opener = Opener::new(vault, tenant_id, &clearance);
        let mut answers = std::mem::take(&mut entry.answers).into();
        opener.json(&mut answers).await?;
        entry.answers = serde_json::from_value(answers)?;

        for set_aside in &mut entry.set_aside {
            opener.json(&mut set_aside.value).await?;
        }

        // A version that was published since the export began has no columns.
        let Ok(version) = form.version(entry.index_version_id) else {
            return refuse(
                "id",
                "the form got a new version while it was being exported. Export it again",
            );
        };
        let mut labels = HashMap::new();
        if options.labels.is_some() {
            let grids = choices::as_of(entry.filled_at_local.about(), &grids, &library, form);
            labels = version.labels(&entry.answers, entry.filled_at_local, &grids, language);
        }
        let author = authors.get(&entry.author_id).map_or("", String::as_str);
        let exported = Exported {
            entry: &entry,
            version,
            author,
            labels,
        };
        for (n, table) in tables.iter().enumerate() {
            for row in exported.rows(table) {
                sink.row(n, &table.headings, row)?;
            }
        }
        if options.format == Some(ExportFormat::Zip) && !entry.is_erased {
            attach(&mut sink, pool, opener, &exported, &parts).await?;
        }
        done += 1;
        observer(Step::Reading {
            done,
            total: total as u64,
        });
    }
    block_in_place(|| sink.finish(&mut file, &layout))?;
    file.rewind()?;
    Ok((file, done))
}

/// Every table, or for a format that holds only one, the one that was asked for.
fn choose_tables(tables: Vec<AnswerTable>, options: &ExportOptions) -> Result<Vec<AnswerTable>> {
    if !matches!(
        options.format,
        Some(ExportFormat::Csv | ExportFormat::Geojson)
    ) {
        return Ok(tables);
    }
    // A group that has moved between versions has several tables, and the last is its present one.
    let wanted = options.group.as_ref();
    if let Some(table) = tables.iter().rfind(|table| table.groups.last() == wanted) {
        return Ok(vec![table.clone()]);
    }
    let groups: Vec<_> = tables
        .iter()
        .filter_map(|table| table.groups.last().cloned())
        .collect();
    refuse(
        "group",
        format!("the form's repeat groups are: {}", groups.join(", ")),
    )
}

async fn attach(
    sink: &mut Sink,
    pool: &PgPool,
    opener: Opener<'_>,
    exported: &Exported<'_>,
    parts: &Parts,
) -> Result<()> {
    let entry = exported.entry;
    for (name, attachment) in exported.attachments() {
        if entry.awaited_attachments.contains(&attachment.blob) {
            sink.start_file(&format!("{name}.awaited.txt"))?;
            sink.append(b"The device has not uploaded this file yet.")?;
            continue;
        }
        let whole = [attachment.blob];
        let blobs = parts
            .attachment_parts
            .get(&whole[0])
            .map_or(&whole[..], Vec::as_slice);
        for (n, blob) in blobs.iter().enumerate() {
            match opener.blob(pool, entry.id, blob).await {
                Ok(Some(bytes)) => {
                    if n == 0 {
                        sink.start_file(&name)?;
                    }
                    sink.append(&bytes)?;
                }
                Ok(None) => break,
                // A note takes its place, so that the rest can still be exported.
                Err(error @ event_store::Error::BlobMissing(_)) => {
                    sink.start_file(&format!("{name}.missing.txt"))?;
                    sink.append(error.to_string().as_bytes())?;
                    break;
                }
                Err(error) => return Err(error.into()),
            }
        }
    }
    Ok(())
}
