//! Exporting a form's entries, of all its versions, with personal answers opened.

mod rows;
mod sink;

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::Seek;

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
use sqlx::types::Json;
use sqlx::{PgConnection, PgPool};
use tokio::task::block_in_place;
use utoipa::ToSchema;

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
    let layout = read_layout(&mut db, tenant_id, form_id).await?;
    let tables = choose_tables(layout, options)?;
    let headings: Vec<_> = tables.iter().map(rows::headings).collect();

    let staff = Reader::on(&mut db, tenant_id).staff().await?;
    let mut authors = HashMap::<UserId, String>::new();
    for member in StaffMember::open_for(vault, tenant_id, viewer, staff).await? {
        authors.insert(member.id, member.nombre_usuario);
    }

    let mut file = tempfile::tempfile()?;
    let mut sink = Sink::open(&file, options, &tables, &headings)?;
    let entries = sqlx::query_as(
        "select to_json(e), total from (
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
    while let Some::<(Json<EntryView>, i64)>((Json(mut entry), total)) = entries.try_next().await? {
        let clearance = Clearance::of(viewer, &entry);
        let opener = Opener::new(vault, tenant_id, &clearance);
        let mut answers = std::mem::take(&mut entry.answers).into();
        opener.json(&mut answers).await?;
        entry.answers = serde_json::from_value(answers)?;

        let author = authors.get(&entry.author_id).map_or("", String::as_str);
        for (n, table) in tables.iter().enumerate() {
            for row in rows::of(&entry, author, table) {
                sink.row(n, &headings[n], row)?;
            }
        }
        if options.format == Some(ExportFormat::Zip) {
            attach(&mut sink, pool, opener, &entry).await?;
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

async fn read_layout(
    db: &mut PgConnection,
    tenant_id: TenantId,
    form_id: FormId,
) -> Result<Vec<AnswerTable>> {
    let sql =
        "select layout from read_models.forms where tenant_id = $1 and id = $2 and versions > 0";
    let layout = sqlx::query_scalar(sql)
        .bind(tenant_id.0)
        .bind(form_id.0)
        .fetch_optional(db)
        .await?;
    let Some(Json(layout)) = layout else {
        return Err(projections_core::Error::from(Refusal::not_found("form", "id")).into());
    };
    Ok(layout)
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
    entry: &EntryView,
) -> Result<()> {
    let mut blobs_by_name = BTreeMap::new();
    for attachment in Attachment::all_in(&entry.answers) {
        blobs_by_name.insert(rows::file_name(entry, &attachment), attachment.blob);
    }
    for (name, blob) in blobs_by_name {
        match opener.blob(pool, entry.id, &blob).await {
            Ok(Some(bytes)) => sink.attach(&name, &bytes)?,
            Ok(None) => {}
            // A note takes its place, so that the rest can still be exported.
            Err(error @ event_store::Error::BlobMissing(_)) => {
                sink.attach(&format!("{name}.missing.txt"), error.to_string().as_bytes())?;
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
