//! An entry's life: captured, revised, reviewed, erased.

mod attachments;
mod drafts;
mod structure;

use std::collections::BTreeMap;
use std::ops::Not;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

pub use drafts::likeness;
pub use structure::{Structure, StructureEvent};

use super::{Answers, Fill, LocalTime, SetAside};
use crate::identity::{Permission, User};
use crate::{
    Aggregate, DatasetId, Decision, Disclosure, EntryId, Faults, FormId, Readers, Refusal,
    StructureId, Timestamp, UserId, VersionId,
};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Entry {
    pub id: EntryId,
    pub form_id: FormId,
    pub author_id: UserId,
    pub possible_duplicate_of: Option<EntryId>,
    /// Oldest first. The last is the entry as it stands.
    pub revisions: Vec<Revision>,
    pub reviews: Vec<Review>,
    pub is_erased: bool,
    /// For each attachment that was uploaded apart and has arrived, the blobs of its parts.
    pub parts: BTreeMap<String, Vec<String>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum EntryStatus {
    /// Not finished: required answers may be missing.
    Pending,
    ReadyToSubmit,
    Synced,
    /// Its author gave it up unfinished.
    Cancelled,
}

impl EntryStatus {
    pub fn is_finished(self) -> bool {
        matches!(self, Self::ReadyToSubmit | Self::Synced)
    }
}

/// Why a reviewer should look at a revision, which was accepted all the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Flag {
    AccessWithdrawn,
    OutsidePresentWindow,
    FormRetired,
    /// It has something in `set_aside`.
    AnswersSetAside,
    /// It is of a migrated version, and breaks the form's rules.
    Incomplete,
    /// A correction changed an answer, and not a result that only a device works out from it.
    NotRecalculated,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Revision {
    pub version_id: VersionId,
    #[schema(value_type = String, example = "2026-03-14T23:30:00-06:00")]
    pub filled_at_local: LocalTime,
    pub status: EntryStatus,
    #[schema(value_type = Object)]
    pub answers: Answers,
    /// What was sent, and `answers` does not hold.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_aside: Vec<SetAside>,
    /// The tenant's day, if the device gave the time in UTC and that is another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filled_on: Option<NaiveDate>,
    /// The `blob` of each attachment that it announces, and whose bytes are uploaded apart.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub uploads: Vec<String>,
    /// As `digest`, but it also covers calculations and the order of choices.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exact_digest: Option<Uuid>,
    /// Tells a retry from a change. Where the form has secrets, it is keyed with the entry's key.
    #[serde(default)]
    pub digest: Uuid,
    pub client_revision: Option<u32>,
    pub received_at: Timestamp,
    /// Whether it used the entry's key.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_sealed: bool,
    /// The `form_json` that came with it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub structure_id: Option<StructureId>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flags: Vec<Flag>,
    /// The reviewer who made it, unless its author did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub corrected_by: Option<UserId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ReviewStatus {
    Unreviewed,
    Approved,
    Rejected,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Review {
    /// The revision that it is about, from 1.
    pub revision: usize,
    pub decision: ReviewStatus,
    pub comment: Option<String>,
    pub reviewer_id: UserId,
    pub at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum EntryEvent {
    EntryCaptured {
        entry_id: EntryId,
        form_id: FormId,
        author_id: UserId,
        revision: Revision,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        possible_duplicate_of: Option<EntryId>,
    },
    EntryRevised {
        revision: Revision,
    },
    EntryReviewed {
        review: Review,
    },
    EntryErased {},
    EntryAttachmentReceived {
        blob: String,
        /// The blobs that hold it, in order.
        parts: Vec<String>,
    },
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewEntry {
    /// The entry's identity. Without it, that is the user, form, version and `filled_at_local`.
    pub id: Option<EntryId>,
    pub form_id: FormId,
    pub index_version_id: VersionId,
    #[schema(value_type = String, example = "2026-03-14T23:30:00-06:00")]
    pub filled_at_local: LocalTime,
    pub status: EntryStatus,
    /// Answers by `id_pagina`, then by `nombre_interno`.
    #[schema(value_type = Object)]
    pub fill_json: Fill,
    /// The form as the device had it. It is given back when the entry is read.
    pub form_json: Option<Value>,
    /// Rises with each edit on the device, so that revisions that arrive out of order are told apart.
    pub client_revision: Option<u32>,
    /// The version of each dataset that the device had, by `fuente_id`. Calculations then use exactly those.
    pub datasets: Option<BTreeMap<DatasetId, usize>>,
    /// The language for the form's own messages.
    #[serde(rename = "idioma")]
    pub language: Option<String>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewReview {
    pub decision: ReviewStatus,
    /// Required in order to reject.
    pub comment: Option<String>,
    /// The revision that the reviewer saw. If there is a later one, the review is refused.
    pub revision: Option<usize>,
}

impl NewEntry {
    pub fn identity(&self, author: UserId) -> EntryId {
        if let Some(id) = self.id {
            return id;
        }
        let moment = match self.filled_at_local.instant() {
            Some(instant) => instant.utc().timestamp_micros().to_string(),
            None => self.filled_at_local.to_string(),
        };
        let seed = format!("{} {} {moment}", self.form_id, self.index_version_id);
        Uuid::new_v5(&author.0, seed.as_bytes()).into()
    }
}

impl Revision {
    pub fn is_finished(&self) -> bool {
        self.status.is_finished()
    }

    /// Its time, marked as UTC again if it was filed on the tenant's day for that reason.
    pub fn as_sent_at(&self) -> LocalTime {
        if self.filled_on.is_some() {
            self.filled_at_local.in_utc()
        } else {
            self.filled_at_local
        }
    }

    /// The day on which it was filled in.
    pub fn day(&self) -> NaiveDate {
        self.filled_on.unwrap_or(self.filled_at_local.date())
    }

    /// `ready_to_submit` and `synced` are the device's own bookkeeping, and do not differ in content.
    fn has_content_of(&self, other: &Self) -> bool {
        let was_sent_alike = match self.exact_digest.zip(other.exact_digest) {
            Some((this, other)) => this == other,
            None => self.digest == other.digest,
        };
        let is_stored_alike = self.answers == other.answers && self.set_aside == other.set_aside;
        let is_same_stage =
            self.status == other.status || (self.is_finished() && other.is_finished());
        self.version_id == other.version_id
            && self.filled_at_local == other.filled_at_local
            && is_same_stage
            && (was_sent_alike || is_stored_alike)
    }
}

impl Entry {
    pub fn first_and_last(&self) -> Result<(&Revision, &Revision), Refusal> {
        self.revisions
            .first()
            .zip(self.revisions.last())
            .ok_or_else(|| Refusal::not_found("entry", "id"))
    }

    /// The review of the entry as it stands.
    pub fn review(&self) -> Option<&Review> {
        self.reviews
            .last()
            .filter(|review| review.revision == self.revisions.len())
    }

    pub fn has_key(&self) -> bool {
        self.revisions.iter().any(|revision| revision.is_sealed)
    }

    /// Its personal answers and attachments are for its author and for reviewers.
    pub fn disclose(id: EntryId, author: UserId) -> Disclosure {
        Disclosure::of_subject(
            id,
            [
                Readers::User(author),
                Readers::with(Permission::ReviewEntries),
            ],
        )
    }

    /// Only the author and reviewers see an entry, or change it.
    pub fn require_access(author: UserId, user: &User) -> Result<(), Refusal> {
        if user.id != author && !user.may_somewhere(Permission::ReviewEntries) {
            return Err(Refusal::NotTheAuthor);
        }
        Ok(())
    }

    pub fn require_unchanged_since(&self, seen: Option<usize>) -> Result<(), Refusal> {
        let revision = self.revisions.len();
        if seen.is_some_and(|seen| seen != revision) {
            return Err(Refusal::EntryChanged { revision });
        }
        Ok(())
    }

    /// What a device sent again. A retry, however late, changes nothing.
    pub fn revise(&self, revision: Revision) -> Decision<EntryEvent> {
        if !self.is_revised_by(&revision)? {
            return Ok(vec![]);
        }
        Ok(vec![EntryEvent::EntryRevised { revision }])
    }

    /// A reviewer's change stands even where it goes back to earlier answers.
    pub fn correct(&self, revision: Revision) -> Vec<EntryEvent> {
        let is_change = self.revisions.last().is_some_and(|latest| {
            latest.answers != revision.answers || latest.set_aside != revision.set_aside
        });
        if is_change {
            vec![EntryEvent::EntryRevised { revision }]
        } else {
            vec![]
        }
    }

    pub fn judge(&self, new: &NewReview, by: UserId, at: Timestamp) -> Decision<EntryEvent> {
        let mut faults = Faults::default();
        let decision = new.decision;
        let comment = faults.text("comment", new.comment.as_deref(), 2000);
        faults.require(
            comment.is_some() || decision != ReviewStatus::Rejected,
            "comment",
            "is required in order to reject",
        );
        faults.finish()?;
        self.require_unchanged_since(new.revision)?;
        let (_, latest) = self.first_and_last()?;
        if !latest.is_finished() {
            return Err(Refusal::EntryUnfinished);
        }
        if let Some(review) = self.review()
            && review.decision == decision
            && review.comment == comment
        {
            return Ok(vec![]);
        }

        let review = Review {
            revision: self.revisions.len(),
            decision,
            comment,
            reviewer_id: by,
            at,
        };
        Ok(vec![EntryEvent::EntryReviewed { review }])
    }

    fn is_revised_by(&self, new: &Revision) -> Result<bool, Refusal> {
        let Some(latest) = self.revisions.last() else {
            return Ok(true);
        };
        if new.has_content_of(latest) || (latest.is_finished() && !new.is_finished()) {
            return Ok(false);
        }
        // A finished entry is never lost to an unfinished one, whatever their numbers.
        if new.is_finished() && !latest.is_finished() {
            return Ok(true);
        }
        let was_seen = self
            .revisions
            .iter()
            .any(|earlier| earlier.has_content_of(new));
        let highest = self
            .revisions
            .iter()
            .filter_map(|revision| revision.client_revision)
            .max();
        match new.client_revision.zip(highest) {
            Some((sent, highest)) if sent == highest && !was_seen => Err(Refusal::RevisionReused {
                client_revision: sent,
            }),
            Some((sent, highest)) => Ok(sent > highest),
            None => Ok(!was_seen),
        }
    }
}

impl Aggregate for Entry {
    const KIND: &'static str = "entry";
    type Id = EntryId;
    type Event = EntryEvent;

    /// Drafts stop first, so that an entry can still be finished, and then reviewed.
    fn limit(event: &EntryEvent) -> Option<i32> {
        match event {
            EntryEvent::EntryErased {} => None,
            EntryEvent::EntryRevised { revision } if !revision.is_finished() => Some(500),
            EntryEvent::EntryRevised { .. } => Some(1_000),
            EntryEvent::EntryAttachmentReceived { .. } => Some(5_000),
            _ => Some(2_000),
        }
    }

    fn disclosures(&self) -> Vec<Disclosure> {
        // With no key of its own, its id may be that of someone who has one.
        if !self.has_key() {
            return vec![];
        }
        vec![Self::disclose(self.id, self.author_id)]
    }

    fn apply(&mut self, event: &EntryEvent) {
        match event.clone() {
            EntryEvent::EntryCaptured {
                entry_id: id,
                form_id,
                author_id,
                revision,
                possible_duplicate_of,
            } => {
                *self = Self {
                    id,
                    form_id,
                    author_id,
                    possible_duplicate_of,
                    revisions: vec![revision],
                    ..Self::default()
                };
            }
            EntryEvent::EntryRevised { revision } => self.revisions.push(revision),
            EntryEvent::EntryReviewed { review } => self.reviews.push(review),
            EntryEvent::EntryErased {} => self.is_erased = true,
            EntryEvent::EntryAttachmentReceived { blob, parts } => {
                self.parts.insert(blob, parts);
            }
        }
    }
}
