//! Keys for personal data: one for each subject, stored wrapped by the master key.
//!
//! Events and read models hold ciphertext only, so destroying a subject's key erases it everywhere.

use std::collections::HashMap;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Error, SideRow, read};

const SUBJECT_KEY: &str = "vault_key";
const DEPLOYMENT_KEY: &str = "deployment_key";

pub fn random<const N: usize>() -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    SystemRandom::new().fill(&mut bytes).map_err(|_| Error::Crypto)?;
    Ok(bytes)
}

/// A ChaCha20-Poly1305 key. A sealed value is a random nonce, the ciphertext and the tag.
pub struct Key(LessSafeKey);

impl Key {
    fn new(bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self(LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, bytes).map_err(|_| Error::Crypto)?)))
    }

    fn from_secret(secret: &str) -> Result<Self, Error> {
        let secret = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
        Self::new(hmac::sign(&secret, b"bitacora master key").as_ref())
    }

    fn seal_bytes(&self, context: &[u8], plain: &[u8]) -> Result<Vec<u8>, Error> {
        let (nonce, mut sealed) = (random::<NONCE_LEN>()?, plain.to_vec());
        self.0
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(context), &mut sealed)
            .map_err(|_| Error::Crypto)?;
        Ok([&nonce[..], &sealed].concat())
    }

    fn open_bytes(&self, context: &[u8], sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, sealed) = sealed.split_first_chunk()?;
        let mut sealed = sealed.to_vec();
        let plain = self.0.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(context), &mut sealed);
        plain.ok().map(|plain| plain.to_vec())
    }

    /// Seals text, as Base64.
    pub fn seal(&self, text: &str) -> Result<String, Error> {
        Ok(BASE64_STANDARD.encode(self.seal_bytes(&[], text.as_bytes())?))
    }

    pub fn open(&self, sealed: &str) -> Option<String> {
        String::from_utf8(self.open_bytes(&[], &BASE64_STANDARD.decode(sealed).ok()?)?).ok()
    }
}

#[derive(Clone)]
pub struct Vault {
    pool: PgPool,
    master: Arc<Key>,
    fingerprints: hmac::Key,
}

/// Binds a wrapped key to its row, so that it cannot be moved to another.
fn context(tenant_id: Uuid, id: Uuid) -> Vec<u8> {
    [*tenant_id.as_bytes(), *id.as_bytes()].concat()
}

impl Vault {
    /// Fails with [`Error::WrongMasterKey`] unless the database is new, or was first opened with this key.
    pub async fn open(pool: PgPool, master_key: &str) -> Result<Self, Error> {
        let master = Key::from_secret(master_key)?;
        let fingerprints = deployment_key(&pool, &master, "fingerprints").await?;
        Ok(Self { pool, master: Arc::new(master), fingerprints: hmac::Key::new(hmac::HMAC_SHA256, &fingerprints) })
    }

    /// A keyed hash, to find or compare a value without storing it.
    pub fn fingerprint(&self, parts: &[&[u8]]) -> [u8; 32] {
        let mut context = hmac::Context::with_key(&self.fingerprints);
        for part in parts {
            context.update(&(part.len() as u64).to_be_bytes());
            context.update(part);
        }
        let mut fingerprint = [0; 32];
        fingerprint.copy_from_slice(context.sign().as_ref());
        fingerprint
    }

    /// A claim's key for a personal value, such as an email.
    pub fn claim_key(&self, kind: &str, value: &str) -> String {
        format!("{kind}:{}", hex::encode(self.fingerprint(&[kind.as_bytes(), value.as_bytes()])))
    }

    /// A key for a new subject, and the row to append with the first event that it seals.
    pub fn new_key(&self, tenant_id: Uuid, subject: Uuid) -> Result<(Key, SideRow), Error> {
        let key = random::<32>()?;
        let value = self.master.seal_bytes(&context(tenant_id, subject), &key)?;
        Ok((Key::new(&key)?, SideRow { kind: SUBJECT_KEY, id: subject, value }))
    }

    /// The keys of those subjects that have not been erased. They are never cached.
    pub async fn keys(&self, tenant_id: Uuid, subjects: &[Uuid]) -> Result<HashMap<Uuid, Key>, Error> {
        let rows: Vec<(Uuid, Vec<u8>)> = sqlx::query_as(
            "select id, value from event_store.side_rows where tenant_id = $1 and kind = $2 and id = any($3)",
        )
        .bind(tenant_id)
        .bind(SUBJECT_KEY)
        .bind(subjects)
        .fetch_all(&self.pool)
        .await?;
        let unwrap = |(subject, wrapped): (Uuid, Vec<u8>)| {
            let key = self.master.open_bytes(&context(tenant_id, subject), &wrapped).ok_or(Error::WrongMasterKey)?;
            Ok((subject, Key::new(&key)?))
        };
        rows.into_iter().map(unwrap).collect()
    }
}

/// A random key of the whole deployment, made on first use. It is stored, not derived, so that it
/// can outlast the master key.
async fn deployment_key(pool: &PgPool, master: &Key, purpose: &str) -> Result<Vec<u8>, Error> {
    let (tenant_id, id) = (Uuid::nil(), Uuid::new_v5(&Uuid::nil(), purpose.as_bytes()));
    sqlx::query("insert into event_store.side_rows values ($1, $2, $3, $4) on conflict do nothing")
        .bind(tenant_id)
        .bind(DEPLOYMENT_KEY)
        .bind(id)
        .bind(master.seal_bytes(&context(tenant_id, id), &random::<32>()?)?)
        .execute(pool)
        .await?;
    let wrapped = read::side_row(pool, tenant_id, DEPLOYMENT_KEY, id).await?.unwrap_or_default();
    master.open_bytes(&context(tenant_id, id), &wrapped).ok_or(Error::WrongMasterKey)
}
