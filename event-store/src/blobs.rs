//! Bytes too large for an event, kept beside the log under their hash.
//!
//! An event lists its blobs' hashes under `blobs` in its metadata, so the chain covers them.

use ring::digest::{SHA256, digest};
use serde::Deserialize;
use sqlx::{PgExecutor, PgPool};
use uuid::Uuid;

use crate::{Error, Event, SideRow, Vault, read};

const KIND: &str = "blob";

/// SHA-256, in lower-case hex.
pub fn hash(bytes: &[u8]) -> String {
    hex::encode(digest(&SHA256, bytes))
}

fn id(hash: &str) -> Uuid {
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
    read(db, tenant_id, hash)
        .await?
        .ok_or_else(|| Error::BlobMissing(hash.into()))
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
    let Some(key) = vault.keys(tenant_id, &[subject]).await?.remove(&subject) else {
        return Ok(None);
    };
    key.open_blob(&listed(pool, tenant_id, hash).await?)
        .map(Some)
        .ok_or(Error::Crypto)
}

pub fn listed_by(event: &Event) -> Vec<String> {
    #[derive(Deserialize)]
    struct Metadata {
        blobs: Vec<String>,
    }
    let metadata = event
        .metadata
        .contains("\"blobs\"")
        .then(|| serde_json::from_str(&event.metadata).ok());
    metadata
        .flatten()
        .map_or(vec![], |Metadata { blobs }| blobs)
}
