//! The read model of entries, and its queries.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use domain::field::{
    Answers, Entry, EntryEvent, EntryStatus, Flag, LocalTime, ReviewStatus, SetAside,
};
use domain::{EntryId, FormId, Timestamp, UserId, VersionId};
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use domain::{Disclosure, Guarded, StructureId};
use projections_core::{Announcer, Projected, Projection, Row, Rows, table};

use crate::live::Audience;
use crate::{Column, Reader, Result, Table, View};

const USUAL_PAGE: u32 = 100;
const PAGE_BYTES: usize = 8 << 20;
const MAX_PAGE: u32 = 1000;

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
    /// The date on the device's clock, or the tenant's if the device gave its time in UTC.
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
    pub review: ReviewStatus,
    pub review_comment: Option<String>,
    /// An entry with the same answers, by the same author, minutes apart.
    pub possible_duplicate_of: Option<EntryId>,
    pub flags: Vec<Flag>,
    pub is_erased: bool,
    /// Stands for the `form_json` that it came with.
    pub structure_id: Option<domain::StructureId>,
    /// What the device sent, and `answers` does not hold.
    #[serde(default)]
    pub set_aside: Vec<SetAside>,
    /// The `blob` of each attachment that is still to be uploaded.
    #[serde(default)]
    pub awaited_attachments: Vec<String>,
}

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct EntryFilter {
    pub form_id: Option<FormId>,
    pub author_id: Option<UserId>,
    pub status: Option<EntryStatus>,
    pub review: Option<ReviewStatus>,
    /// The first day, on the device's clock.
    pub from: Option<NaiveDate>,
    /// The last day.
    pub to: Option<NaiveDate>,
    pub possible_duplicate: Option<bool>,
    /// The `next` of the page before.
    pub after: Option<EntryId>,
    /// Up to 1000. Default 100.
    pub limit: Option<u32>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct EntryPage {
    pub entries: Vec<EntryView>,
    /// Null on the last page.
    pub next: Option<EntryId>,
}

fn view(entry: &Entry) -> Result<EntryView> {
    let (first, last) = entry.first_and_last()?;
    Ok(EntryView {
        id: entry.id,
        form_id: entry.form_id,
        index_version_id: last.version_id,
        author_id: entry.author_id,
        filled_at_local: last.filled_at_local,
        filled_on: last.day(),
        filled_at: last.filled_at_local.instant(),
        status: last.status,
        revision: entry.revisions.len(),
        answers: last.answers.clone(),
        created_at: first.received_at,
        updated_at: last.received_at,
        review: entry
            .review()
            .map_or(ReviewStatus::Unreviewed, |review| review.decision),
        review_comment: entry.review().and_then(|review| review.comment.clone()),
        possible_duplicate_of: entry.possible_duplicate_of,
        flags: last.flags.clone(),
        is_erased: entry.is_erased,
        structure_id: last.structure_id,
        set_aside: last.set_aside.clone(),
        awaited_attachments: entry.awaited_attachments(),
    })
}

impl Guarded for EntryView {
    fn guards(&self) -> Vec<Disclosure> {
        vec![Entry::disclose(self.id, self.author_id)]
    }
}

/// What `/ws/forms` sends of entries.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity")]
pub enum EntryMessage {
    #[serde(rename = "ENTRY_CAPTURED")]
    Captured(EntryView),
    #[serde(rename = "ENTRY_REVISED")]
    Revised(EntryView),
    #[serde(rename = "ENTRY_REVIEWED")]
    Reviewed(EntryView),
    #[serde(rename = "ENTRY_ERASED")]
    Erased(EntryView),
}

table! {
    struct EntryRow<'a> in "entries" {
        form_id: FormId => "uuid",
        index_version_id: VersionId => "uuid",
        author_id: UserId => "uuid",
        filled_at_local: LocalTime => "text",
        filled_on: NaiveDate => "date",
        filled_at: Option<Timestamp> => "timestamptz",
        status: EntryStatus => "text",
        revision: usize => "integer",
        answers: &'a Answers => "jsonb",
        created_at: Timestamp => "timestamptz",
        updated_at: Timestamp => "timestamptz",
        review: ReviewStatus => "text",
        review_comment: Option<&'a str> => "text",
        possible_duplicate_of: Option<EntryId> => "uuid",
        flags: &'a [Flag] => "text[]",
        is_erased: bool => "boolean",
        structure_id: Option<StructureId> => "uuid",
        set_aside: Vec<SetAside> => "jsonb",
        awaited_attachments: Vec<String> => "text[]",
        attachment_parts: &'a BTreeMap<String, Vec<String>> => "jsonb",
    }
    indexes [
        "(tenant_id, created_at, id)",
        "(form_id, filled_on)",
        "(tenant_id, author_id, created_at, id)",
    ]
}

impl Projection for Entries {
    const NAME: &'static str = "entries";
    const VERSION: i32 = 3;
    const TABLES: &'static [Table] = &[EntryRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "entries",
        comment: "One row for each entry of a form, at its latest revision.",
        table: "entries",
        joins: "",
        columns: &[
            Column("entry_id", "t.id", "The entry."),
            Column("form_id", "t.form_id", "Its form."),
            Column(
                "index_version_id",
                "t.index_version_id",
                "The version of the form that it was filled in on.",
            ),
            Column("author_id", "t.author_id", "The user who first sent it."),
            Column(
                "filled_at_local",
                "t.filled_at_local",
                "The device's clock, as ISO 8601 text with its offset.",
            ),
            Column(
                "filled_on",
                "t.filled_on",
                "The date on the device's clock, or the tenant's if the device gave its time in UTC.",
            ),
            Column(
                "filled_at",
                "t.filled_at",
                "The same instant as a timestamp; null if the device gave no offset.",
            ),
            Column(
                "status",
                "t.status",
                "ready_to_submit or synced if it is finished, and otherwise pending or cancelled.",
            ),
            Column(
                "revision",
                "t.revision",
                "1, plus the number of times that it was changed.",
            ),
            Column(
                "answers",
                "t.answers",
                "By nombre_interno. A field with no answer has no key, and a personal one is sealed.",
            ),
            Column(
                "created_at",
                "t.created_at",
                "When the server first received it.",
            ),
            Column(
                "updated_at",
                "t.updated_at",
                "When the server received this revision.",
            ),
            Column(
                "review",
                "t.review",
                "unreviewed, approved or rejected. A new revision is unreviewed again.",
            ),
            Column(
                "review_comment",
                "t.review_comment",
                "What the reviewer said.",
            ),
            Column(
                "possible_duplicate_of",
                "t.possible_duplicate_of",
                "Its author's entry with the same answers, minutes apart.",
            ),
            Column(
                "flags",
                "t.flags",
                "Why to look at it: access_withdrawn, outside_present_window, form_retired, answers_set_aside, incomplete, not_recalculated.",
            ),
            Column(
                "is_erased",
                "t.is_erased",
                "Whether its personal answers and attachments have been erased.",
            ),
            Column(
                "set_aside",
                "t.set_aside",
                "What the device sent and answers does not hold, as a list of path, value and reason.",
            ),
            Column(
                "awaited_attachments",
                "t.awaited_attachments",
                "The blob of each attachment that is still to be uploaded.",
            ),
        ],
    }];
    type Source = Entry;

    fn rows(entry: &Entry, rows: &mut Rows) -> Projected {
        let (first, last) = entry.first_and_last()?;
        let review = entry.review();
        let row = EntryRow {
            form_id: entry.form_id,
            index_version_id: last.version_id,
            author_id: entry.author_id,
            filled_at_local: last.filled_at_local,
            filled_on: last.day(),
            filled_at: last.filled_at_local.instant(),
            status: last.status,
            revision: entry.revisions.len(),
            answers: &last.answers,
            created_at: first.received_at,
            updated_at: last.received_at,
            review: review.map_or(ReviewStatus::Unreviewed, |review| review.decision),
            review_comment: review.and_then(|review| review.comment.as_deref()),
            possible_duplicate_of: entry.possible_duplicate_of,
            flags: &last.flags,
            is_erased: entry.is_erased,
            structure_id: last.structure_id,
            set_aside: last.set_aside.clone(),
            awaited_attachments: entry.awaited_attachments(),
            attachment_parts: &entry.parts,
        };
        rows.add(entry.id, &row)
    }

    fn announce(entry: &Entry, event: &EntryEvent, to: &mut Announcer) -> Projected {
        let message = match event {
            EntryEvent::EntryCaptured { .. } => EntryMessage::Captured,
            EntryEvent::EntryRevised { .. } | EntryEvent::EntryAttachmentReceived { .. } => {
                EntryMessage::Revised
            }
            EntryEvent::EntryReviewed { .. } => EntryMessage::Reviewed,
            EntryEvent::EntryErased {} => EntryMessage::Erased,
        };
        to.send(&[Audience::Forms.into()], message(view(entry)?))
    }
}

impl Reader<'_> {
    pub async fn entry(&mut self, id: EntryId) -> Result<EntryView> {
        let sql = "select to_json(e) from read_models.entries e where tenant_id = $1 and id = $2";
        self.one::<Entry, _>(sql, id, "id").await
    }

    /// The last to arrive come first. A page ends early once it holds several megabytes.
    pub async fn entries(&mut self, filter: &EntryFilter) -> Result<EntryPage> {
        let limit = filter.limit.unwrap_or(USUAL_PAGE);
        let mut faults = domain::Faults::default();
        faults.within("limit", limit, 1..=MAX_PAGE);
        for (field, day) in [("from", filter.from), ("to", filter.to)] {
            if let Some(day) = day {
                faults.within(field, day.year(), 1..=9999);
            }
        }
        faults.finish()?;
        let query = sqlx::query_scalar(
            "select to_json(e)::text from read_models.entries e
             where tenant_id = $1 and ($2::uuid is null or form_id = $2) and ($3::uuid is null or author_id = $3)
               and ($4::text is null or status = $4) and ($5::text is null or review = $5)
               and ($6::date is null or filled_on >= $6) and ($7::date is null or filled_on <= $7)
               and ($8::boolean is null or (possible_duplicate_of is not null) = $8)
               and ($9::uuid is null
                    or (created_at, id) < ((select created_at from read_models.entries where tenant_id = $1 and id = $9), $9))
             order by created_at desc, id desc limit $10",
        );
        let word = |value: serde_json::Value| value.as_str().map(String::from);
        let query = query
            .bind(self.tenant_id.0)
            .bind(filter.form_id.map(Uuid::from))
            .bind(filter.author_id.map(Uuid::from))
            .bind(word(json!(filter.status)))
            .bind(word(json!(filter.review)))
            .bind(filter.from)
            .bind(filter.to)
            .bind(filter.possible_duplicate)
            .bind(filter.after.map(Uuid::from))
            .bind(i64::from(limit) + 1);
        // Planned each time, so that the filters that are not given drop out.
        let mut rows = query.persistent(false).fetch(&mut *self.db);
        let mut entries = Vec::<EntryView>::new();
        let mut bytes = 0;
        while let Some::<String>(row) = rows.try_next().await? {
            if entries.len() == limit as usize || bytes > PAGE_BYTES {
                return Ok(EntryPage {
                    next: entries.last().map(|entry| entry.id),
                    entries,
                });
            }
            bytes += row.len();
            entries.push(serde_json::from_str(&row)?);
        }
        Ok(EntryPage {
            entries,
            next: None,
        })
    }
}
