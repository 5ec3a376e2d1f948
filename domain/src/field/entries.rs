use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Answers, Fill, Form, LocalTime};
use crate::identity::{Permission, User};
use crate::{Aggregate, Decision, EntryId, Faults, FormId, Refusal, Timestamp, UserId, VersionId};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Entry {
    pub id: EntryId,
    pub form_id: FormId,
    pub author_id: UserId,
    /// Oldest first. The last is the entry as it stands.
    pub revisions: Vec<Revision>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum EntryStatus {
    /// Not finished: required answers may be missing.
    Pending,
    ReadyToSubmit,
    Synced,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Revision {
    pub version_id: VersionId,
    #[schema(value_type = String, example = "2026-03-14T23:30:00-06:00")]
    pub filled_at_local: LocalTime,
    pub status: EntryStatus,
    #[schema(value_type = Object)]
    pub answers: Answers,
    pub client_revision: Option<u32>,
    pub received_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum EntryEvent {
    EntryCaptured { entry_id: EntryId, form_id: FormId, author_id: UserId, revision: Revision },
    EntryRevised { revision: Revision },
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
    /// Accepted and not stored: the version already says what the form was.
    #[schema(value_type = Option<Object>)]
    pub form_json: Option<Value>,
    /// Rises with each edit on the device, so that revisions that arrive out of order are told apart.
    pub client_revision: Option<u32>,
}

impl NewEntry {
    pub fn identity(&self, author: UserId) -> EntryId {
        let Self { form_id, index_version_id, filled_at_local: local, .. } = self;
        let moment =
            local.instant().map_or_else(|| local.to_string(), |instant| instant.utc().timestamp_micros().to_string());
        let derived = || Uuid::new_v5(&author.0, format!("{form_id} {index_version_id} {moment}").as_bytes()).into();
        self.id.unwrap_or_else(derived)
    }
}

impl Revision {
    fn is_finished(&self) -> bool {
        self.status != EntryStatus::Pending
    }

    /// `ready_to_submit` and `synced` are the device's own bookkeeping, and do not differ in content.
    fn has_content_of(&self, other: &Self) -> bool {
        (self.version_id, self.filled_at_local, self.is_finished(), &self.answers)
            == (other.version_id, other.filled_at_local, other.is_finished(), &other.answers)
    }
}

impl Entry {
    pub fn first_and_last(&self) -> Option<(&Revision, &Revision)> {
        self.revisions.first().zip(self.revisions.last())
    }

    /// Captures a new entry, or revises this one. A retry, however late, changes nothing.
    pub fn submit(&self, new: &NewEntry, form: &Form, by: &User, at: Timestamp) -> Decision<EntryEvent> {
        let NewEntry { form_id, index_version_id: version_id, filled_at_local, status, client_revision, .. } = *new;
        let mut faults = Faults::default();
        let is_finished = status != EntryStatus::Pending;
        let answers = form.version(version_id)?.check_answers(&mut faults, &new.fill_json, is_finished);
        faults.finish()?;
        let revision = Revision { version_id, filled_at_local, status, answers, client_revision, received_at: at };

        if self.revisions.is_empty() {
            let entry_id = new.identity(by.id);
            return Ok(vec![EntryEvent::EntryCaptured { entry_id, form_id, author_id: by.id, revision }]);
        }
        if by.id != self.author_id && !by.may_somewhere(Permission::ReviewEntries) {
            return Err(Refusal::NotTheAuthor);
        }
        if form_id != self.form_id {
            return Err(Refusal::EntryOfAnotherForm);
        }
        Ok(if self.is_revised_by(&revision)? { vec![EntryEvent::EntryRevised { revision }] } else { vec![] })
    }

    fn is_revised_by(&self, new: &Revision) -> Result<bool, Refusal> {
        let Some(latest) = self.revisions.last() else { return Ok(true) };
        if new.has_content_of(latest) || (latest.is_finished() && !new.is_finished()) {
            return Ok(false);
        }
        // A finished entry is never lost to an unfinished one, whatever their numbers.
        if new.is_finished() && !latest.is_finished() {
            return Ok(true);
        }
        let was_seen = self.revisions.iter().any(|earlier| earlier.has_content_of(new));
        let highest = self.revisions.iter().filter_map(|revision| revision.client_revision).max();
        match new.client_revision.zip(highest) {
            Some((sent, highest)) if sent == highest && !was_seen => {
                Err(Refusal::RevisionReused { client_revision: sent })
            }
            Some((sent, highest)) => Ok(sent > highest),
            None => Ok(!was_seen),
        }
    }
}

impl Aggregate for Entry {
    const KIND: &'static str = "entry";
    type Id = EntryId;
    type Event = EntryEvent;

    fn apply(&mut self, event: &EntryEvent) {
        match event.clone() {
            EntryEvent::EntryCaptured { entry_id: id, form_id, author_id, revision } => {
                *self = Self { id, form_id, author_id, revisions: vec![revision] };
            }
            EntryEvent::EntryRevised { revision } => self.revisions.push(revision),
        }
    }
}
