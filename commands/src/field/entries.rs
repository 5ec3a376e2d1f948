//! Receiving an entry from a device.

mod access;
mod revision;
mod saves;

use domain::field::{Entry, EntryEvent, EntryStatus, Flag, Form, NewEntry};
use domain::identity::Permission;
use domain::{EntryId, Refusal, Timestamp, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use access::check_access;
pub(super) use revision::{Prepared, prepare};
pub(super) use saves::Destination;

use crate::{Command, Effect, Result, Work};

/// Equal answers that were filled in this close together may be one entry, saved twice.
const TWIN_SECONDS: i64 = 15 * 60;

#[derive(Serialize, Deserialize, ToSchema)]
pub struct EntryReceived {
    pub id: EntryId,
    pub status: EntryStatus,
    /// From 1.
    pub revision: usize,
    pub possible_duplicate_of: Option<EntryId>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// An ADMIN has erased it, so it takes no revision: nothing of this request was stored.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_erased: bool,
    /// Why a reviewer should look at it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flags: Vec<Flag>,
    /// The `blob` of each attachment that is still to be uploaded.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub awaited_attachments: Vec<String>,
}

impl EntryReceived {
    pub(super) fn of(entry: &Entry) -> Result<Self> {
        let (first, last) = entry.first_and_last()?;
        Ok(Self {
            id: entry.id,
            status: last.status,
            revision: entry.revisions.len(),
            possible_duplicate_of: entry.possible_duplicate_of,
            created_at: first.received_at,
            updated_at: last.received_at,
            is_erased: entry.is_erased,
            flags: last.flags.clone(),
            awaited_attachments: entry.awaited_attachments(),
        })
    }
}

impl Command for NewEntry {
    const EFFECT: Effect = Effect::CreatesOrRevises;
    const METRIC: Option<&'static str> = Some("bitacora_entries_total");
    type Target = ();
    type Answer = EntryReceived;

    async fn run(&self, (): &(), work: &mut Work) -> Result<EntryReceived> {
        work.require_somewhere(Permission::FillForms)?;
        let form = work.get::<Form>(self.form_id, "form_id").await?;
        let on_clock = revision::on_tenants_clock(work, self.filled_at_local).await?;
        let flags = check_access(work, &form, self.index_version_id, on_clock).await?;
        let author = work.caller().id;
        let to = saves::destination(work, &form, self, author).await?;
        receive(work, &form, self, Sender { author, flags, to }).await
    }
}

pub(super) struct Sender {
    /// Its author, if the entry is new.
    pub author: UserId,
    pub flags: Vec<Flag>,
    pub to: Destination,
}

/// Stores a new entry, or its next revision.
pub(super) async fn receive(
    work: &mut Work,
    form: &Form,
    new: &NewEntry,
    sender: Sender,
) -> Result<EntryReceived> {
    let id = sender.to.id;
    if id.0.is_nil() {
        return Err(Refusal::invalid("id", "must not be the nil UUID").into());
    }
    let entry = work.edit_or_start::<Entry>(id).await?;
    let is_new = entry.revisions.is_empty();
    if !is_new {
        Entry::require_access(entry.author_id, &work.caller())?;
        if entry.form_id != form.id {
            return Err(Refusal::EntryOfAnotherForm.into());
        }
    }
    // The device may forget it, and what was erased must not come back.
    if entry.is_erased {
        return EntryReceived::of(&entry);
    }

    let Prepared {
        mut revision,
        plain_digest,
    } = prepare(work, form, (id, &entry), new).await?;
    revision.flags.splice(..0, sender.flags);
    if !is_new && sender.author != entry.author_id {
        revision.corrected_by = Some(sender.author);
        // Only the author's device counts its edits.
        revision.client_revision = None;
    }

    let events = if is_new {
        let possible_duplicate_of = find_twin(work, id, new, plain_digest).await?;
        vec![EntryEvent::EntryCaptured {
            entry_id: id,
            form_id: form.id,
            author_id: sender.author,
            revision,
            possible_duplicate_of,
        }]
    } else {
        entry.revise(revision)?
    };
    if events.is_empty() {
        work.discard();
        return EntryReceived::of(&entry);
    }
    let revised = work.emit::<Entry>(id, events)?;
    saves::record(work, &sender.to, new, &entry, &revised)?;
    EntryReceived::of(&revised)
}

pub(super) fn twin_claims(author: UserId) -> String {
    format!("twin:{}", author.0.simple())
}

/// An entry with no id holds a claim, in order of author, answers and time, so one look finds its neighbours.
async fn find_twin(
    work: &mut Work,
    id: EntryId,
    new: &NewEntry,
    digest: Uuid,
) -> Result<Option<EntryId>> {
    const SECONDS_BEFORE_1970: i64 = 62_135_596_800;
    if new.id.is_some() || work.actor() == commands_core::Actor::Operator {
        return Ok(None);
    }

    let mut answers = work
        .vault()
        .claim_key("", &format!("{} {digest}", new.form_id));
    answers.truncate(25);
    let prefix = twin_claims(work.caller().id) + &answers;
    let at = new.filled_at_local.about().utc().timestamp() + SECONDS_BEFORE_1970;
    let key = |seconds: i64| format!("{prefix}:{seconds:012}");
    let twin = work
        .holder_between::<Entry>(&key(at - TWIN_SECONDS), &key(at + TWIN_SECONDS + 1))
        .await?;
    let own_key = format!("{}:{}", key(at), id.0.simple());
    work.claim::<Entry>(id, own_key, Refusal::Taken { field: "id" })?;
    Ok(twin)
}
