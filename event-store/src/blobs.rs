//! Bytes too large for an event, kept beside the log under their hash.
//!
//! An event lists its blobs' hashes under `blobs` in its metadata, so the chain covers them.

use ring::digest::{SHA256, digest};
use serde::Deserialize;
use sqlx::{PgExecutor, PgPool};
use uuid::Uuid;

use crate::{Error, Event, SideRow, Vault, read};

pub(crate) const KIND: &str = "blob";

/// SHA-256, in lower-case hex.
pub fn hash(bytes: &[u8]) -> String {
    hex::encode(digest(&SHA256, bytes))
}

pub(crate) fn id(hash: &str) -> Uuid {
    Uuid::new_v5(&Uuid::nil(), hash.as_bytes())
}

/// The row to append with the event that lists it. Seal the bytes first if they are personal.
pub fn row(bytes: Vec<u8>) -> SideRow {
    SideRow {
        kind: KIND,
        id: id(&hash(&bytes)),
        value: bytes,
    }
}

/// A tenant's blob, as it is stored. Nothing here checks it against its hash.
pub async fn read(
    db: impl PgExecutor<'_>,
    tenant_id: Uuid,
    hash: &str,
) -> sqlx::Result<Option<Vec<u8>>> {
    read::side_row(db, tenant_id, KIND, id(hash)).await
}

/// A blob that an event lists, and that must therefore exist.
pub async fn listed(
    db: impl PgExecutor<'_>,
    tenant_id: Uuid,
    hash: &str,
) -> Result<Vec<u8>, Error> {
    let blob = read(db, tenant_id, hash).await?;
    blob.ok_or_else(|| Error::BlobMissing(hash.into()))
}

/// A blob that was sealed with a subject's key. `None` once that has been erased.
#[expect(clippy::disallowed_methods, reason = "it is banned itself")]
pub async fn open(
    pool: &PgPool,
    vault: &Vault,
    tenant_id: Uuid,
    subject: Uuid,
    hash: &str,
) -> Result<Option<Vec<u8>>, Error> {
    let mut keys = vault.keys(tenant_id, &[subject]).await?;
    let Some(key) = keys.remove(&subject) else {
        return Ok(None);
    };
    let sealed = listed(pool, tenant_id, hash).await?;
    let plain = key.open_blob(&sealed).ok_or(Error::Crypto)?;
    Ok(Some(plain))
}

/// The hashes of the blobs that an event lists.
pub fn listed_by(event: &Event) -> Vec<String> {
    #[derive(Deserialize)]
    struct Metadata {
        blobs: Vec<String>,
    }
    // Most events list none, and are not worth parsing.
    if !event.metadata.contains("\"blobs\"") {
        return vec![];
    }
    match serde_json::from_str(&event.metadata) {
        Ok(Metadata { blobs }) => blobs,
        Err(_) => vec![],
    }
}
