use std::collections::BTreeMap;

use domain::field::*;
use domain::identity::Permission;
use domain::{EntryId, Personal, Refusal, StructureId, Timestamp, UserId};
use event_store::blobs;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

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
}

impl EntryReceived {
    pub(super) fn of(entry: &Entry) -> Result<Self> {
        let (first, last) = entry.first_and_last()?;
        let &Entry {
            id,
            possible_duplicate_of,
            ..
        } = entry;
        let created_at = first.received_at;
        let updated_at = last.received_at;
        Ok(Self {
            id,
            status: last.status,
            revision: entry.revisions.len(),
            possible_duplicate_of,
            created_at,
            updated_at,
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
        let by = work.caller();
        let flags = admit(work, &form, self).await?;
        let id = self.identity(by.id);
        if id.0.is_nil() {
            return Err(Refusal::invalid("id", "must not be the nil UUID").into());
        }
        let entry = work.edit_or_start::<Entry>(id).await?;
        let is_new = entry.revisions.is_empty();
        if !is_new {
            Entry::require_access(entry.author_id, &by)?;
            (entry.form_id == form.id)
                .then_some(())
                .ok_or(Refusal::EntryOfAnotherForm)?;
        }
        // The device may forget it, and what was erased must not come back.
        if entry.is_erased {
            return EntryReceived::of(&entry);
        }
        let (mut revision, digest) = prepare(work, &form, (id, &entry), self).await?;
        revision.flags = flags;
        let events = if is_new {
            let possible_duplicate_of = if self.id.is_none() {
                find_twin(work, id, self, digest).await?
            } else {
                None
            };
            vec![EntryEvent::EntryCaptured {
                entry_id: id,
                form_id: form.id,
                author_id: by.id,
                revision,
                possible_duplicate_of,
            }]
        } else {
            entry.revise(revision)?
        };
        if events.is_empty() {
            work.discard();
        }
        EntryReceived::of(&*work.emit::<Entry>(id, events)?)
    }
}

/// Refuses only what was not allowed under any terms that the device could know. Returns what has changed since.
async fn admit(work: &mut Work, form: &Form, new: &NewEntry) -> Result<Vec<Flag>> {
    let by = work.caller();
    let mut flags = Vec::new();
    let terms = || form.terms_of(new.index_version_id);
    if !by.may_somewhere(Permission::PublishForms)
        && !form.terms.grants(by.id, &by.roles(), |_| false)
    {
        let mut teams = BTreeMap::new();
        for id in terms()
            .flat_map(|terms| &terms.access)
            .flat_map(|access| access.team_ids.clone())
            .collect::<Vec<_>>()
        {
            teams.extend(work.find::<Team>(id).await?.map(|team| (id, team)));
        }
        let ever = [by.roles(), by.former_roles.clone()].concat();
        if !terms().any(|terms| {
            terms.grants(by.id, &ever, |id| {
                teams.get(&id).is_some_and(|team| team.has_had(by.id))
            })
        }) {
            return Err(Refusal::FormNotGranted.into());
        }
        let is_granted = form.terms.grants(by.id, &by.roles(), |id| {
            teams.get(&id).is_some_and(|team| team.has(by.id))
        });
        flags.extend((!is_granted).then_some(Flag::AccessWithdrawn));
    }
    if !terms().any(|terms| terms.availability.holds(new.filled_at_local)) {
        let Availability { from, until } = &form.terms.availability;
        let ends = [("from", from), ("until", until)]
            .map(|(word, end)| end.as_ref().map(|end| format!(" {word} {end}")));
        let window = format!(
            "must be while the form is open:{}",
            ends.into_iter().flatten().collect::<String>()
        );
        return Err(Refusal::invalid("filled_at_local", window).into());
    }
    flags.extend(
        (!form.terms.availability.holds(new.filled_at_local)).then_some(Flag::OutsidePresentWindow),
    );
    flags.extend(form.is_retired.then_some(Flag::FormRetired));
    Ok(flags)
}

/// Checks and seals what was sent. It also returns the digest as it is before it is keyed.
pub(super) async fn prepare(
    work: &mut Work,
    form: &Form,
    (id, entry): (EntryId, &Entry),
    new: &NewEntry,
) -> Result<(Revision, Uuid)> {
    let NewEntry {
        index_version_id: version_id,
        filled_at_local,
        status,
        client_revision,
        ..
    } = *new;
    let version = form.version(version_id)?;
    let held = entry.attachments();
    let sent = version.read(&new.fill_json, &held)?;
    let plan = version.plan();
    let is_finished = status != EntryStatus::Pending;
    let validation = Validation {
        version,
        filled_at: filled_at_local,
        is_finished,
        language: new.language.as_deref(),
    };
    // Most entries fit the likeliest version of each dataset, so the others are read only if this one does not.
    let sheet = match validation.run(&sent, &grids(work, form, new, 1).await?) {
        Err(_) if !version.datasets.is_empty() => {
            validation.run(&sent, &grids(work, form, new, usize::MAX).await?)
        }
        checked => checked,
    }?;

    let key = match (version.has_secrets(), entry.has_key()) {
        (false, _) => None,
        (true, false) => Some(work.new_key::<Entry>(id)?),
        (true, true) => Some(
            work.key_of::<Entry>(id)
                .await?
                .ok_or(Refusal::EntryErased)?,
        ),
    };
    let answers = sheet.answers(plan, |secret| -> Result<Value> {
        let key = key.as_ref().ok_or(Refusal::EntryErased)?;
        Ok(match secret {
            Secret::Answer(answer) => json!(Personal {
                subject: id.0,
                sealed: key.seal_value(answer)?
            }),
            Secret::Attachment { media_type, bytes } => {
                let sealed = key.seal_blob(bytes)?;
                let held = (!held.is_empty())
                    .then(|| blobs::hash(&sealed))
                    .filter(|blob| held.iter().any(|it| it.blob == *blob));
                let blob = held.unwrap_or_else(|| work.keep_blob(sealed));
                json!(Attachment {
                    blob,
                    media_type: media_type.into(),
                    bytes: bytes.len()
                })
            }
        })
    })?;
    let digest = sent.digest(plan);
    let by = work.caller().id;
    if key.is_some() {
        work.concerns(id);
    }
    let revision = Revision {
        version_id,
        filled_at_local,
        status,
        answers,
        digest: key
            .as_ref()
            .map_or(digest, |key| Uuid::from_bytes(key.mark(digest.as_bytes()))),
        client_revision,
        received_at: work.now(),
        is_sealed: key.is_some(),
        structure_id: if let Some(json) = &new.form_json {
            Some(keep_structure(work, json).await?)
        } else {
            None
        },
        flags: vec![],
        corrected_by: Some(by).filter(|by| !entry.revisions.is_empty() && *by != entry.author_id),
        comment: None,
    };
    Ok((revision, digest))
}

async fn grids(work: &mut Work, form: &Form, new: &NewEntry, versions: usize) -> Result<Grids> {
    let mut grids = Grids::new();
    for &id in form.version(new.index_version_id)?.datasets.keys() {
        let Some(dataset) = work.find::<Dataset>(id).await? else {
            continue;
        };
        let named = new
            .datasets
            .as_ref()
            .and_then(|named| named.get(&id).copied());
        for version in dataset
            .could_have_had(form.earliest(id), named, new.filled_at_local.about())
            .into_iter()
            .take(versions)
        {
            grids
                .entry(id)
                .or_default()
                .push(super::datasets::grid(work, &version.blob).await?);
        }
    }
    Ok(grids)
}

async fn keep_structure(work: &mut Work, json: &Value) -> Result<StructureId> {
    let bytes = serde_json::to_vec(json)?;
    let id = Uuid::new_v5(&Uuid::nil(), blobs::hash(&bytes).as_bytes()).into();
    if work.presume::<Structure>(id).await?.blob.is_empty() {
        let blob = work.keep_blob(bytes);
        work.emit::<Structure>(id, vec![StructureEvent::FormStructureKept { blob }])?;
    }
    Ok(id)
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
    work.claim::<Entry>(
        id,
        format!("{}:{}", key(at), id.0.simple()),
        Refusal::Taken { field: "id" },
    )?;
    Ok(twin)
}
