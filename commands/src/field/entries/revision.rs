//! Turns what was sent into a revision: validated, and with its secrets sealed.

use domain::field::{
    Attachment, Dataset, Entry, Form, Grids, LocalTime, NewEntry, PersonalDataset, Revision,
    RowStorage, Secret, Sheet, Structure, StructureEvent, Surroundings, Validation,
};
use domain::{EntryId, Personal, Refusal, StructureId};
use event_store::blobs;
use event_store::vault::Key;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::field::datasets::RowSource;
use crate::field::{time_zone, uploads};
use crate::{Result, Work};

pub(in crate::field) struct Prepared {
    pub revision: Revision,
    /// Its digest before that is keyed.
    pub plain_digest: Uuid,
}

/// A time in UTC says nothing of the device's clock, so the tenant's stands in.
pub(super) async fn on_tenants_clock(work: &mut Work, time: LocalTime) -> Result<LocalTime> {
    if time.is_in_utc()
        && let Some(zone) = time_zone::of_tenant(work).await?
    {
        return Ok(LocalTime::in_zone(time.about(), zone));
    }
    Ok(time)
}

/// Checks and seals what was sent.
pub(in crate::field) async fn prepare(
    work: &mut Work,
    form: &Form,
    (id, entry): (EntryId, &Entry),
    new: &NewEntry,
) -> Result<Prepared> {
    let version = form.version(new.index_version_id)?;
    let held = entry.attachments();
    let sent = version.read(&new.fill_json, &held)?;
    let on_clock = on_tenants_clock(work, new.filled_at_local).await?;
    let sheet = validate(work, form, (id, on_clock), new, &sent).await?;

    let mut key = None;
    if version.has_secrets() || new.form_json.is_some() {
        key = Some(entry_key(work, id, entry).await?);
        work.concerns(id);
    }
    let mut uploads = Vec::new();
    let mut seal_secret = |secret: Secret| {
        let key = key.as_ref().ok_or(Refusal::EntryErased)?;
        if let Secret::Upload { sha256, .. } = secret {
            uploads.push(uploads::blob_of(key, sha256));
        }
        seal(work, key, id, &held, secret)
    };
    let answers = sheet.answers(version.plan(), &mut seal_secret)?;
    let set_aside = sheet.set_aside(version.plan(), &mut seal_secret)?;

    let plain_digest = sent.digest(version.plan());
    let mut exact_digest = sent.exact_digest(version.plan());
    let mut digest = plain_digest;
    let mut structure_id = None;
    if let Some(key) = &key {
        // The digest must not depend on whether a retry brings `form_json`.
        if version.has_secrets() {
            digest = Uuid::from_bytes(key.mark(plain_digest.as_bytes()));
            exact_digest = Uuid::from_bytes(key.mark(exact_digest.as_bytes()));
        }
        if let Some(form_json) = &new.form_json {
            structure_id = Some(keep_structure(work, key, id, form_json).await?);
        }
    }

    let flags = sheet.flags(&set_aside);
    let revision = Revision {
        version_id: new.index_version_id,
        filled_at_local: new.filled_at_local,
        status: new.status,
        answers,
        set_aside,
        filled_on: Some(on_clock.date()).filter(|day| *day != new.filled_at_local.date()),
        uploads,
        exact_digest: Some(exact_digest),
        digest,
        client_revision: new.client_revision,
        received_at: work.now(),
        is_sealed: key.is_some(),
        structure_id,
        flags,
        corrected_by: None,
        comment: None,
    };
    Ok(Prepared {
        revision,
        plain_digest,
    })
}

async fn validate(
    work: &mut Work,
    form: &Form,
    (id, filled_at): (EntryId, LocalTime),
    new: &NewEntry,
    sent: &Sheet,
) -> Result<Sheet> {
    let version = form.version(new.index_version_id)?;
    let validation = Validation {
        version,
        filled_at,
        is_finished: new.status.is_finished(),
        language: new.language.as_deref(),
    };
    let mut surroundings = Surroundings {
        entry_id: Some(id),
        tenant_zone: None,
    };
    if version.needs_time_zone() {
        surroundings.tenant_zone = time_zone::of_tenant(work).await?;
    }

    // Most entries fit the likeliest version of each dataset, so the others are read only if this one does not.
    let likeliest = grids(work, form, new, 1).await?;
    let outcome = validation.run_in(surroundings, sent, &likeliest);
    if outcome.is_ok() || version.datasets.is_empty() {
        return Ok(outcome?);
    }
    let all = grids(work, form, new, usize::MAX).await?;
    Ok(validation.run_in(surroundings, sent, &all)?)
}

/// Up to `limit` versions of each of the form's datasets, the likeliest first.
async fn grids(work: &mut Work, form: &Form, new: &NewEntry, limit: usize) -> Result<Grids> {
    let viewer = work.viewer();
    let mut grids = Grids::new();
    for &id in form.version(new.index_version_id)?.datasets.keys() {
        let Some(dataset) = work.find::<Dataset>(id).await? else {
            continue;
        };
        let personal = work.presume::<PersonalDataset>(id).await?;
        let named = new
            .datasets
            .as_ref()
            .and_then(|named| named.get(&id).copied());
        let candidates =
            dataset.candidate_versions(form.earliest(id), named, new.filled_at_local.about());

        for (rank, number) in candidates.into_iter().take(limit).enumerate() {
            // An erased version lets any key through, so it is no fallback for a device that had a later one.
            if rank > 0 && matches!(personal.storage_of(number), RowStorage::Erased) {
                continue;
            }
            let grid = RowSource::Command(work)
                .rows(&viewer, &dataset, &personal, number)
                .await?;
            grids.entry(id).or_default().push(grid);
        }
    }
    Ok(grids)
}

async fn entry_key(work: &mut Work, id: EntryId, entry: &Entry) -> Result<Key> {
    if !entry.has_key() {
        return work.new_key::<Entry>(id);
    }
    let key = work.key_of::<Entry>(id).await?;
    Ok(key.ok_or(Refusal::EntryErased)?)
}

/// What is stored in place of a secret. `held` are the attachments that the entry already has.
fn seal(
    work: &mut Work,
    key: &Key,
    id: EntryId,
    held: &[Attachment],
    secret: Secret,
) -> Result<Value> {
    match secret {
        Secret::Answer(answer) => Ok(json!(Personal {
            subject: id.0,
            sealed: key.seal_value(answer)?
        })),
        Secret::Upload {
            sha256,
            media_type,
            bytes,
        } => Ok(json!(Attachment {
            blob: uploads::blob_of(key, sha256),
            media_type: media_type.into(),
            bytes
        })),
        Secret::Attachment { media_type, bytes } => {
            let sealed = key.seal_blob(bytes)?;
            let blob = match held_blob(held, &sealed) {
                Some(blob) => blob,
                None => work.keep_blob(sealed),
            };
            Ok(json!(Attachment {
                blob,
                media_type: media_type.into(),
                bytes: bytes.len()
            }))
        }
    }
}

fn held_blob(held: &[Attachment], sealed: &[u8]) -> Option<String> {
    if held.is_empty() {
        return None;
    }
    let hash = blobs::hash(sealed);
    let is_held = held.iter().any(|attachment| attachment.blob == hash);
    is_held.then_some(hash)
}

/// Revisions of one entry that bring the same `form_json` share one copy.
async fn keep_structure(
    work: &mut Work,
    key: &Key,
    entry_id: EntryId,
    form_json: &Value,
) -> Result<StructureId> {
    let sealed = key.seal_blob(&serde_json::to_vec(form_json)?)?;
    let id = Structure::sealed_id(entry_id, &blobs::hash(&sealed));
    let structure = work.presume::<Structure>(id).await?;
    if structure.blob.is_empty() {
        let blob = work.keep_blob(sealed);
        work.emit::<Structure>(id, vec![StructureEvent::FormStructureKept { blob }])?;
    }
    Ok(id)
}
