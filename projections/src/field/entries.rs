use chrono::NaiveDate;
use domain::field::{Answers, Entry, EntryEvent, EntryStatus, LocalTime};
use domain::{EntryId, FormId, Refusal, Timestamp, UserId, VersionId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::live::{About, Announcer, Audience};
use crate::{Column, Projection, Reader, Result, Rows, Table, View};

const LATEST: i64 = 100;

pub struct Entries;

/// An entry at its latest revision.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct EntryView {
    pub id: EntryId,
    pub form_id: FormId,
    pub index_version_id: VersionId,
    pub author_id: UserId,
    #[schema(value_type = String)]
    pub filled_at_local: LocalTime,
    /// The date on the device's clock.
    pub filled_on: NaiveDate,
    /// Null where the device gave no offset.
    pub filled_at: Option<Timestamp>,
    pub status: EntryStatus,
    pub revision: usize,
    /// By `nombre_interno`.
    #[schema(value_type = Object)]
    pub answers: Answers,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

fn view(entry: &Entry) -> Result<EntryView> {
    let (first, last) = entry.first_and_last().ok_or(Refusal::not_found("entry", "id"))?;
    Ok(EntryView {
        id: entry.id,
        form_id: entry.form_id,
        index_version_id: last.version_id,
        author_id: entry.author_id,
        filled_at_local: last.filled_at_local,
        filled_on: last.filled_at_local.date(),
        filled_at: last.filled_at_local.instant(),
        status: last.status,
        revision: entry.revisions.len(),
        answers: last.answers.clone(),
        created_at: first.received_at,
        updated_at: last.received_at,
    })
}

impl Projection for Entries {
    const NAME: &'static str = "entries";
    const TABLES: &'static [Table] = &[Table {
        name: "entries",
        columns: "form_id uuid, index_version_id uuid, author_id uuid, filled_at_local text, filled_on date,
                  filled_at timestamptz, status text, revision integer, answers jsonb,
                  created_at timestamptz, updated_at timestamptz",
        indexes: &["(tenant_id, updated_at)", "(form_id, filled_on)"],
    }];
    const ANALYTICS: &'static [View] = &[View {
        name: "entries",
        comment: "One row for each entry of a form, at its latest revision.",
        table: "entries",
        joins: "",
        columns: &[
            Column("entry_id", "t.id", "The entry."),
            Column("form_id", "t.form_id", "Its form."),
            Column("index_version_id", "t.index_version_id", "The version of the form that it was filled in on."),
            Column("author_id", "t.author_id", "The user who first sent it."),
            Column("filled_at_local", "t.filled_at_local", "The device's clock, as ISO 8601 text with its offset."),
            Column("filled_on", "t.filled_on", "The date on the device's clock."),
            Column("filled_at", "t.filled_at", "The same instant as a timestamp; null if the device gave no offset."),
            Column("status", "t.status", "pending (unfinished), ready_to_submit or synced."),
            Column("revision", "t.revision", "1, plus the number of times that it was changed."),
            Column("answers", "t.answers", "By nombre_interno. A field with no answer has no key."),
            Column("created_at", "t.created_at", "When the server first received it."),
            Column("updated_at", "t.updated_at", "When the server received this revision."),
        ],
    }];
    type Source = Entry;

    fn rows(entry: &Entry, rows: &mut Rows) -> Result<()> {
        rows.put("entries", entry.id, &view(entry)?)
    }

    fn announce(entry: &Entry, event: &EntryEvent, to: &mut Announcer) -> Result<()> {
        let type_name = match event {
            EntryEvent::EntryCaptured { .. } => "ENTRY_CAPTURED",
            EntryEvent::EntryRevised { .. } => "ENTRY_REVISED",
        };
        to.tell(&[Audience::Forms], type_name, About::default(), view(entry)?)
    }
}

impl Reader<'_> {
    pub async fn entry(&mut self, id: EntryId) -> Result<EntryView> {
        let sql = "select to_json(e) from read_models.entries e where tenant_id = $1 and id = $2";
        self.one::<Entry, _>(sql, id, "id").await
    }

    /// Newest first.
    pub async fn latest_entries(&mut self) -> Result<Vec<EntryView>> {
        let sql = "select to_json(e) from read_models.entries e where tenant_id = $1 order by updated_at desc limit $2";
        self.all(sql, LATEST).await
    }
}
