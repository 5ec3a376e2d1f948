//! Keys for personal data: one for each subject, stored wrapped by the master key.
//!
//! Events and read models hold ciphertext only, so destroying a subject's key erases it everywhere.

#![expect(clippy::disallowed_methods, reason = "this is where they are made")]

mod key;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ring::hmac;
use serde_json::Value;
use sqlx::PgPool;
use uuid::Uuid;

pub use key::{Key, random};
use key::{Master, opened};

use crate::{Error, SideRow, read};

const SUBJECT_KEY: &str = "vault_key";
const DEPLOYMENT_KEY: &str = "deployment_key";
const ERASED: &str = "erased";

/// The row that, when appended, destroys a subject's key, idempotency records, and side rows of
/// these kinds.
pub fn erasure_of(subject: Uuid, kinds: &[&str]) -> SideRow {
    let kinds = [&[SUBJECT_KEY], kinds].concat().join(" ");
    SideRow {
        kind: ERASED,
        id: subject,
        value: kinds.into(),
    }
}

/// As [`erasure_of`], for side rows of every kind but blobs and the tenant's own.
pub fn erasure(subject: Uuid) -> SideRow {
    SideRow {
        kind: ERASED,
        id: subject,
        value: vec![],
    }
}

/// Every erased subject, as pairs of tenant and subject.
pub async fn erased(pool: &PgPool) -> sqlx::Result<Vec<(Uuid, Uuid)>> {
    let sql = "select tenant_id, id from event_store.side_rows where kind = $1 order by 1, 2";
    sqlx::query_as(sql).bind(ERASED).fetch_all(pool).await
}

/// The ciphertext and subject of a sealed value, as JSON holds it.
fn as_sealed(value: &Value) -> Option<(&str, Uuid)> {
    let fields = value.as_object().filter(|fields| fields.len() == 2)?;
    let sealed = fields.get("sealed")?.as_str()?;
    let subject = fields.get("subject")?.as_str()?.parse().ok()?;
    Some((sealed, subject))
}

fn each_sealed(value: &mut Value, visit: &mut impl FnMut(&mut Value)) {
    match value {
        _ if as_sealed(value).is_some() => visit(value),
        Value::Array(items) => {
            for item in items {
                each_sealed(item, visit);
            }
        }
        Value::Object(fields) => {
            for field in fields.values_mut() {
                each_sealed(field, visit);
            }
        }
        _ => {}
    }
}

/// Makes and finds subjects' keys, and computes keyed hashes. It is cheap to clone.
#[derive(Clone)]
pub struct Vault {
    pool: PgPool,
    master: Arc<Master>,
    fingerprints: hmac::Key,
}

impl Vault {
    /// Fails with [`Error::WrongMasterKey`] unless the database is new, or was first opened with
    /// this key.
    pub async fn open(pool: PgPool, master_key: &str) -> Result<Self, Error> {
        Self::open_rotating(pool, master_key, None).await
    }

    /// As [`open`](Self::open), for a vault in which some keys may still be wrapped with
    /// `previous`.
    pub async fn open_rotating(
        pool: PgPool,
        master_key: &str,
        previous: Option<&str>,
    ) -> Result<Self, Error> {
        let master = Master {
            current: Key::from_secret(master_key)?,
            previous: previous.map(Key::from_secret).transpose()?,
        };
        let fingerprints = deployment_key(&pool, &master, "fingerprints").await?;
        Ok(Self {
            pool,
            master: Arc::new(master),
            fingerprints: hmac::Key::new(hmac::HMAC_SHA256, &fingerprints),
        })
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

    /// A key for a tenant's own secrets. It is derived, so no erasure destroys it.
    pub fn tenant_key(&self, purpose: &str, tenant_id: Uuid) -> Result<Key, Error> {
        Key::new(&self.fingerprint(&[b"tenant key", purpose.as_bytes(), tenant_id.as_bytes()]))
    }

    /// A claim's key for a personal value, such as an email.
    pub fn claim_key(&self, kind: &str, value: &str) -> String {
        let fingerprint = self.fingerprint(&[kind.as_bytes(), value.as_bytes()]);
        format!("{kind}:{}", hex::encode(fingerprint))
    }

    /// A key for a new subject, and the row to append with the first event that it seals.
    pub fn new_key(&self, tenant_id: Uuid, subject: Uuid) -> Result<(Key, SideRow), Error> {
        let key = random::<32>()?;
        let value = self.master.wrap(tenant_id, subject, &key)?;
        let row = SideRow {
            kind: SUBJECT_KEY,
            id: subject,
            value,
        };
        Ok((Key::new(&key)?, row))
    }

    /// The keys of those subjects that have not been erased. They are never cached.
    pub async fn keys(
        &self,
        tenant_id: Uuid,
        subjects: &[Uuid],
    ) -> Result<HashMap<Uuid, Key>, Error> {
        let rows: Vec<(Uuid, Vec<u8>)> = sqlx::query_as(
            "select id, value from event_store.side_rows \
             where tenant_id = $1 and kind = $2 and id = any($3)",
        )
        .bind(tenant_id)
        .bind(SUBJECT_KEY)
        .bind(subjects)
        .fetch_all(&self.pool)
        .await?;
        let mut keys = HashMap::with_capacity(rows.len());
        for (subject, wrapped) in rows {
            let key = self.master.unwrap(tenant_id, subject, &wrapped)?;
            keys.insert(subject, Key::new(&key)?);
        }
        Ok(keys)
    }

    /// As [`reveal`](Self::reveal), for JSON text. Text with nothing sealed in it is not parsed.
    pub async fn reveal_text(&self, tenant_id: Uuid, json: String) -> Result<String, Error> {
        if !json.contains("\"sealed\":") {
            return Ok(json);
        }
        let Ok(mut value) = json.parse::<Value>() else {
            return Ok(json);
        };
        self.reveal(tenant_id, &mut value).await?;
        Ok(value.to_string())
    }

    /// Replaces each `{subject, sealed}` in `json` with its text, or with "erased".
    pub async fn reveal(&self, tenant_id: Uuid, json: &mut Value) -> Result<(), Error> {
        self.reveal_if(tenant_id, json, |_, _| true).await
    }

    /// As [`reveal`](Self::reveal), for the values whose subject and ciphertext `may_open` accepts.
    /// Others stay sealed.
    pub async fn reveal_if(
        &self,
        tenant_id: Uuid,
        json: &mut Value,
        may_open: impl Fn(Uuid, &str) -> bool,
    ) -> Result<(), Error> {
        let mut subjects = HashSet::new();
        each_sealed(json, &mut |value| {
            if let Some((sealed, subject)) = as_sealed(value)
                && may_open(subject, sealed)
            {
                subjects.insert(subject);
            }
        });
        if subjects.is_empty() {
            return Ok(());
        }
        let keys = self.keys(tenant_id, &Vec::from_iter(subjects)).await?;
        each_sealed(json, &mut |value| {
            if let Some((sealed, subject)) = as_sealed(value)
                && may_open(subject, sealed)
            {
                let text = keys.get(&subject).and_then(|key| key.open(sealed));
                *value = opened(text.unwrap_or(ERASED.into()));
            }
        });
        Ok(())
    }

    /// Counts the keys that only the previous master key opens, and with `rewrap` moves them to the
    /// current one.
    pub async fn outdated_keys(&self, rewrap: bool) -> Result<u64, Error> {
        let mut count = 0;
        let mut after = (Uuid::nil(), Uuid::nil());
        loop {
            let page = sqlx::query_as(
                "select tenant_id, id, kind, value from event_store.side_rows
                 where (tenant_id, id) > ($1, $2) and kind = any($3) order by 1, 2 limit 1000",
            );
            let page = page
                .bind(after.0)
                .bind(after.1)
                .bind([SUBJECT_KEY, DEPLOYMENT_KEY]);
            let page: Vec<(Uuid, Uuid, String, Vec<u8>)> = page.fetch_all(&self.pool).await?;
            if page.is_empty() {
                return Ok(count);
            }
            for (tenant_id, id, kind, wrapped) in page {
                after = (tenant_id, id);
                if self.master.is_current(tenant_id, id, &wrapped) {
                    continue;
                }
                let key = self.master.unwrap(tenant_id, id, &wrapped)?;
                let value = self.master.wrap(tenant_id, id, &key)?;
                count += 1;
                if rewrap {
                    // An update, so that a key erased meanwhile does not come back.
                    let sql = "update event_store.side_rows set value = $4 \
                               where (tenant_id, id, kind) = ($1, $2, $3)";
                    sqlx::query(sql)
                        .bind(tenant_id)
                        .bind(id)
                        .bind(kind)
                        .bind(value)
                        .execute(&self.pool)
                        .await?;
                }
            }
        }
    }
}

/// A random key of the whole deployment, made on first use. It is stored, not derived, so that it
/// can outlast the master key.
async fn deployment_key(pool: &PgPool, master: &Master, purpose: &str) -> Result<Vec<u8>, Error> {
    let tenant_id = Uuid::nil();
    let id = Uuid::new_v5(&Uuid::nil(), purpose.as_bytes());
    // Read first, so that a read-only login can open the vault.
    if let Some(wrapped) = read::side_row(pool, tenant_id, DEPLOYMENT_KEY, id).await? {
        return master.unwrap(tenant_id, id, &wrapped);
    }
    let candidate = master.wrap(tenant_id, id, &random::<32>()?)?;
    sqlx::query("insert into event_store.side_rows values ($1, $2, $3, $4) on conflict do nothing")
        .bind(tenant_id)
        .bind(DEPLOYMENT_KEY)
        .bind(id)
        .bind(candidate)
        .execute(pool)
        .await?;
    // Another process may have stored its own first.
    let wrapped = read::side_row(pool, tenant_id, DEPLOYMENT_KEY, id)
        .await?
        .unwrap_or_default();
    master.unwrap(tenant_id, id, &wrapped)
}
