//! Signed statements of where a tenant's chain stood.
//!
//! Whoever can write to the database can cut a chain's tail, or make a whole new chain. A
//! checkpoint that is kept out of their reach shows both.

use std::sync::Arc;

use chrono::{DateTime, SubsecRound, Utc};
use ring::hmac;
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use serde::{Deserialize, Serialize};
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Error, Position};

/// The last event of a tenant's chain at some moment, with an Ed25519 signature.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, sqlx::FromRow)]
pub struct Checkpoint {
    pub tenant_id: Uuid,
    pub tenant_seq: i64,
    pub position: Position,
    #[serde(with = "hex")]
    pub hash: Vec<u8>,
    pub signed_at: DateTime<Utc>,
    #[serde(with = "hex")]
    pub public_key: Vec<u8>,
    #[serde(with = "hex")]
    pub signature: Vec<u8>,
}

impl Checkpoint {
    /// The bytes that are signed.
    fn message(&self) -> Vec<u8> {
        let numbers = [
            self.tenant_seq,
            self.position,
            self.signed_at.timestamp_micros(),
        ]
        .map(i64::to_be_bytes);
        [
            b"bitacora checkpoint 1\n",
            &self.tenant_id.as_bytes()[..],
            numbers.as_flattened(),
            &self.hash,
        ]
        .concat()
    }

    /// Whether the key that it names has signed it. That says nothing of whose key it is.
    pub fn is_signed(&self) -> bool {
        UnparsedPublicKey::new(&ED25519, &self.public_key)
            .verify(&self.message(), &self.signature)
            .is_ok()
    }
}

/// A deployment's signing key. It is cheap to clone.
#[derive(Clone)]
pub struct Signer(Arc<Ed25519KeyPair>);

impl Signer {
    /// Derives the key pair from a secret, so the same secret always gives the same public key.
    pub fn new(secret: &str) -> Result<Self, Error> {
        let secret = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
        let seed = hmac::sign(&secret, b"bitacora signing key");
        let pair = Ed25519KeyPair::from_seed_unchecked(seed.as_ref()).map_err(|_| Error::Crypto)?;
        Ok(Self(Arc::new(pair)))
    }

    /// The 32 bytes that auditors pin.
    pub fn public_key(&self) -> &[u8] {
        self.0.public_key().as_ref()
    }

    /// Signs a tenant's last event. It stores nothing, and does not verify the chain.
    pub async fn sign_head(&self, pool: &PgPool, tenant_id: Uuid) -> sqlx::Result<Checkpoint> {
        let head = "select tenant_seq, position, hash from event_store.events
                    where tenant_id = $1 order by tenant_seq desc limit 1";
        let (tenant_seq, position, hash) =
            sqlx::query_as(head).bind(tenant_id).fetch_one(pool).await?;
        let signed_at = Utc::now().trunc_subsecs(6);
        let public_key = self.public_key().into();
        let mut checkpoint = Checkpoint {
            tenant_id,
            tenant_seq,
            position,
            hash,
            signed_at,
            public_key,
            signature: vec![],
        };
        checkpoint.signature = self.0.sign(&checkpoint.message()).as_ref().into();
        Ok(checkpoint)
    }

    /// Stores a checkpoint for each tenant whose head this key has not signed. Returns how many.
    pub async fn keep_heads(&self, pool: &PgPool) -> sqlx::Result<u64> {
        let tenants = sqlx::query_scalar("select tenant_id from event_store.tenants")
            .fetch_all(pool)
            .await?;
        let mut kept = 0;
        for tenant_id in tenants {
            let checkpoint = self.sign_head(pool, tenant_id).await?;
            let sql = "insert into event_store.checkpoints values ($1, $2, $3, $4, $5, $6, $7) \
                       on conflict do nothing";
            let inserted = sqlx::query(sql)
                .bind(checkpoint.tenant_id)
                .bind(checkpoint.tenant_seq)
                .bind(checkpoint.public_key)
                .bind(checkpoint.position)
                .bind(checkpoint.hash)
                .bind(checkpoint.signed_at)
                .bind(checkpoint.signature)
                .execute(pool)
                .await?;
            kept += inserted.rows_affected();
        }
        Ok(kept)
    }
}

/// A tenant's stored checkpoints, newest first.
pub async fn latest(pool: &PgPool, tenant_id: Uuid, limit: i64) -> sqlx::Result<Vec<Checkpoint>> {
    let sql = "select * from event_store.checkpoints where tenant_id = $1 \
               order by tenant_seq desc, signed_at desc limit $2";
    sqlx::query_as(sql)
        .bind(tenant_id)
        .bind(limit)
        .fetch_all(pool)
        .await
}
