//! What the office does with an entry.

use domain::field::{Answers, Entry, EntryEvent, Flag, Form, NewEntry, NewReview, Revision};
use domain::identity::Permission;
use domain::{Clearance, EntryId, Faults, Refusal};
use futures_util::future::BoxFuture;
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;
use uuid::Uuid;

use super::entries::{EntryReceived, prepare, twin_claims};
use crate::identity::Erasure;
use crate::{Command, Result, Work};

impl Command for NewReview {
    type Target = EntryId;
    type Answer = EntryReceived;

    async fn run(&self, &id: &EntryId, work: &mut Work) -> Result<EntryReceived> {
        work.require_somewhere(Permission::ReviewEntries)?;
        let entry = work.edit::<Entry>(id, "id").await?;
        let events = entry.judge(self, work.caller().id, work.now())?;
        let entry = work.emit::<Entry>(id, events)?;
        EntryReceived::of(&entry)
    }
}

#[derive(Deserialize, ToSchema)]
pub struct Correction {
    /// By `nombre_interno`. What is left out stays, `null` clears, and a group is replaced whole.
    #[schema(value_type = Object)]
    pub answers: Answers,
    pub comment: Option<String>,
    /// The revision that the reviewer saw. If there is a later one, the correction is refused.
    pub revision: Option<usize>,
}

impl Command for Correction {
    type Target = EntryId;
    type Answer = EntryReceived;

    async fn run(&self, &id: &EntryId, work: &mut Work) -> Result<EntryReceived> {
        work.require_somewhere(Permission::ReviewEntries)?;
        let entry = work.edit::<Entry>(id, "id").await?;
        let mut faults = Faults::default();
        let comment = faults.text("comment", self.comment.as_deref(), 2000);
        faults.finish()?;
        entry.require_unchanged_since(self.revision)?;
        if entry.is_erased {
            return Err(Refusal::EntryErased.into());
        }

        let form = work.get::<Form>(entry.form_id, "id").await?;
        let (_, last) = entry.first_and_last()?;
        let mut answers = open_answers(work, &entry, last).await?;
        let mut changes = self.answers.clone();
        changes.retain(|name, value| !value.is_array() && answers.get(name) != Some(value));
        answers.extend(self.answers.clone());
        // Results follow the corrected answers, so the earlier ones are no disagreement. A new one may be.
        let version = form.version(last.version_id)?;
        version.remove_calculated(&mut answers);
        answers.extend(changes);
        let fill_json = version.fill(answers);
        let new = NewEntry {
            id: Some(id),
            form_id: form.id,
            index_version_id: last.version_id,
            filled_at_local: last.as_sent_at(),
            status: last.status,
            fill_json,
            form_json: None,
            client_revision: None,
            datasets: None,
            language: None,
        };
        let mut revision = prepare(work, &form, (id, &entry), &new).await?.revision;
        // What the device sent stays in sight.
        revision
            .set_aside
            .retain(|new| !last.set_aside.contains(new));
        revision
            .set_aside
            .splice(..0, last.set_aside.iter().cloned());
        if !revision.set_aside.is_empty() && !revision.flags.contains(&Flag::AnswersSetAside) {
            revision.flags.push(Flag::AnswersSetAside);
        }
        let is_sound = |revision: &&Revision| !revision.flags.contains(&Flag::NotRecalculated);
        let last_sound = entry.revisions.iter().rfind(is_sound).unwrap_or(last);
        let before = open_answers(work, &entry, last_sound).await?;
        let after = open_answers(work, &entry, &revision).await?;
        if version.plan().has_stale_result(&before, &after) {
            revision.flags.push(Flag::NotRecalculated);
        }

        let reviewer = work.caller().id;
        let events = entry.correct(Revision {
            comment,
            corrected_by: Some(reviewer).filter(|id| *id != entry.author_id),
            structure_id: last.structure_id,
            ..revision
        });
        if events.is_empty() {
            work.discard();
        }
        let entry = work.emit::<Entry>(id, events)?;
        EntryReceived::of(&entry)
    }
}

/// A revision's answers, with the personal ones opened as far as the caller may read them.
pub(super) async fn open_answers(
    work: &mut Work,
    entry: &Entry,
    revision: &Revision,
) -> Result<Answers> {
    let mut answers = Value::from(revision.answers.clone());
    let clearance = Clearance::of(&work.viewer(), entry);
    work.opener(&clearance).json(&mut answers).await?;
    Ok(serde_json::from_value(answers)?)
}

/// Destroys an entry's key, and with it its attachments and personal answers, in every revision.
#[derive(Deserialize, ToSchema)]
pub struct EraseEntry {}

impl Command for EraseEntry {
    type Target = EntryId;
    type Answer = Erasure;

    async fn run(&self, &id: &EntryId, work: &mut Work) -> Result<Erasure> {
        work.require_somewhere(Permission::ErasePeople)?;
        let entry = work.edit::<Entry>(id, "id").await?;
        let mut events = Vec::new();
        if !entry.is_erased {
            events.push(EntryEvent::EntryErased {});
        }
        work.emit::<Entry>(id, events)?;

        if entry.has_key() {
            work.erase_subject::<Entry>(id, &[]).await?;
            let claims = work.claims_under(&twin_claims(entry.author_id)).await?;
            for (key, holder) in claims {
                if holder.uuid() == Some(id.0) {
                    work.release::<Entry>(id, key);
                }
            }
        }
        Ok(Erasure {
            tenant_id: work.tenant_id().0,
            person_id: id.0,
        })
    }
}

pub(super) const ENTRY_ERASER: commands_core::Eraser = commands_core::Eraser {
    kind: <Entry as domain::Aggregate>::KIND,
    takes_bare_id: true,
    erase: erase_entry,
};

fn erase_entry(
    work: &mut commands_core::Work,
    id: Uuid,
) -> BoxFuture<'_, commands_core::Result<bool>> {
    Box::pin(async move {
        if work.find::<Entry>(id.into()).await?.is_none() {
            return Ok(false);
        }
        EraseEntry {}.run(&id.into(), Work::of(work)).await?;
        Ok(true)
    })
}
