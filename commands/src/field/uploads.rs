//! Attachments that are uploaded apart from their entry, one part at a time.

use domain::field::{Attachment, Entry, EntryEvent};
use domain::identity::Permission;
use domain::{EntryId, Refusal};
use event_store::blobs;
use event_store::vault::Key;
use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Command, Result, Work};

#[derive(Serialize, Deserialize, ToSchema)]
pub struct UploadState {
    /// As in the entry's answer.
    pub blob: String,
    pub is_complete: bool,
    /// The size of every part but the last.
    pub part_bytes: usize,
    /// Numbered from 0.
    pub missing_parts: Vec<usize>,
}

/// Stores a part, if it brings one. Once no part is missing, it checks the file and records that it has arrived.
pub struct Upload {
    /// Of the whole file, in hexadecimal, as the entry announced it.
    pub sha256: String,
    pub part: Option<(usize, Vec<u8>)>,
}

/// The file's own hash would let anyone with the log confirm a guess of it, even after an erasure.
pub(super) fn blob_of(key: &Key, sha256: &[u8]) -> String {
    hex::encode(key.mark::<32>(sha256))
}

impl Command for Upload {
    type Target = EntryId;
    type Answer = UploadState;

    async fn run(&self, &id: &EntryId, work: &mut Work) -> Result<UploadState> {
        work.require_somewhere(Permission::FillForms)?;
        let entry = work.get::<Entry>(id, "id").await?;
        Entry::require_access(entry.author_id, &work.caller())?;
        if entry.is_erased {
            return Err(Refusal::EntryErased.into());
        }

        let unknown = || Refusal::not_found("attachment that this entry announced", "sha256");
        let sha256 = hex::decode(&self.sha256).map_err(|_| unknown())?;
        let key = work.key_of::<Entry>(id).await?.ok_or_else(unknown)?;
        let blob = blob_of(&key, &sha256);
        let file = entry
            .attachments()
            .into_iter()
            .find(|file| file.blob == blob)
            .ok_or_else(unknown)?;

        let mut missing_parts = Vec::new();
        if entry.is_awaited(&blob) {
            missing_parts = self.stage(work, &key, &file).await?;
            if missing_parts.is_empty() {
                let parts = keep_parts(work, &key, &file, &sha256).await?;
                work.emit::<Entry>(
                    id,
                    vec![EntryEvent::EntryAttachmentReceived {
                        blob: blob.clone(),
                        parts,
                    }],
                )?;
            }
        }
        Ok(UploadState {
            blob,
            is_complete: missing_parts.is_empty(),
            part_bytes: Attachment::PART_BYTES,
            missing_parts,
        })
    }
}

impl Upload {
    /// Returns the parts that are still missing.
    async fn stage(&self, work: &Work, key: &Key, file: &Attachment) -> Result<Vec<usize>> {
        let staging = work.staging(&file.blob);
        if let Some((part, bytes)) = &self.part {
            let Some(expected) = file.bytes_in_part(*part) else {
                return Err(Refusal::invalid(
                    "part",
                    format!("must be below {}", file.part_count()),
                )
                .into());
            };
            if bytes.len() != expected {
                return Err(Refusal::invalid(
                    "body",
                    format!("must be {expected} bytes, and is {}", bytes.len()),
                )
                .into());
            }
            staging.put(*part as i32, &key.seal_blob(bytes)?).await?;
        }

        let arrived = staging.parts().await?;
        let all = 0..file.part_count();
        Ok(all
            .filter(|part| !arrived.contains(&(*part as i32)))
            .collect())
    }
}

/// Reads one part at a time, so memory does not grow with the file. Returns their blobs.
async fn keep_parts(
    work: &mut Work,
    key: &Key,
    file: &Attachment,
    sha256: &[u8],
) -> Result<Vec<String>> {
    let staging = work.staging(&file.blob);
    let changed = || {
        Refusal::invalid(
            "body",
            "changed while it was being checked. Ask which parts are missing, and send those",
        )
    };

    let mut whole = Context::new(&SHA256);
    let mut hashes = Vec::new();
    for part in 0..file.part_count() as i32 {
        let sealed = staging.read(part).await?.ok_or_else(changed)?;
        whole.update(&key.open_blob(&sealed).unwrap_or_default());
        hashes.push(blobs::hash(&sealed));
    }
    if whole.finish().as_ref() != sha256 {
        staging.clear().await?;
        return Err(Refusal::invalid(
            "sha256",
            "is not the hash of the parts that were sent. Send them all again",
        )
        .into());
    }

    for (part, hash) in (0..).zip(&hashes) {
        if !staging.keep(part, hash).await? {
            return Err(changed().into());
        }
    }
    for hash in &hashes {
        work.list_blob(hash.clone());
    }
    Ok(hashes)
}
