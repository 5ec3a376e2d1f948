//! The one way to open sealed data.
//!
//! Each function takes a [`Clearance`], which only the check of a viewer against a state's disclosures can make.
//! What it does not cover stays as it is stored. Clippy bans the vault's own ways of opening everywhere else.

#![expect(
    clippy::disallowed_methods,
    reason = "this is the check that the ban points to"
)]

use domain_core::{Clearance, Personal, TenantId};
use event_store::{Error, Vault, blobs};
use serde_json::Value;
use sqlx::PgPool;
use uuid::Uuid;

/// Whether JSON text may hold a sealed value. If not, there is no need to work out a clearance.
pub fn may_hold_any(json: &str) -> bool {
    json.contains("\"sealed\":")
}

/// Opens what one viewer may see of one tenant's data.
#[derive(Clone, Copy)]
pub struct Opener<'a> {
    vault: &'a Vault,
    tenant_id: Uuid,
    clearance: &'a Clearance,
}

impl<'a> Opener<'a> {
    /// It reads nothing until something is opened.
    pub fn new(vault: &'a Vault, tenant_id: TenantId, clearance: &'a Clearance) -> Self {
        Self {
            vault,
            tenant_id: tenant_id.0,
            clearance,
        }
    }

    /// Replaces each cleared `{subject, sealed}` in `json` with its value, or with "erased".
    pub async fn json(self, json: &mut Value) -> Result<(), Error> {
        let is_cleared = |subject, sealed: &str| self.clearance.covers(subject, sealed);
        self.vault.reveal_if(self.tenant_id, json, is_cleared).await
    }

    /// As [`json`](Self::json), for JSON text. Text with nothing sealed in it is not parsed.
    pub async fn text(self, json: String) -> Result<String, Error> {
        if !may_hold_any(&json) {
            return Ok(json);
        }
        let Ok(mut value) = json.parse::<Value>() else {
            return Ok(json);
        };
        self.json(&mut value).await?;
        Ok(value.to_string())
    }

    /// One value. `None` if it is not cleared, or has been erased.
    pub async fn value(self, personal: &Personal) -> Result<Option<String>, Error> {
        let [text] = self.values([personal]).await?;
        Ok(text)
    }

    /// Several values, with one read.
    pub async fn values<const N: usize>(
        self,
        values: [&Personal; N],
    ) -> Result<[Option<String>; N], Error> {
        let mut opened = self.list(&values).await?.into_iter();
        Ok(values.map(|_| opened.next().flatten()))
    }

    /// Any number of values, in order, with one read.
    pub async fn list(self, values: &[&Personal]) -> Result<Vec<Option<String>>, Error> {
        let subjects: Vec<_> = values.iter().map(|value| value.subject).collect();
        let keys = self.vault.keys(self.tenant_id, &subjects).await?;
        let open = |value: &&Personal| {
            if !self.clearance.covers(value.subject, &value.sealed) {
                return None;
            }
            keys.get(&value.subject)?.open(&value.sealed)
        };
        Ok(values.iter().map(open).collect())
    }

    /// A blob that is sealed with a subject's key. `None` if that is not cleared, or has been erased.
    pub async fn blob(
        self,
        pool: &PgPool,
        subject: impl Into<Uuid>,
        hash: &str,
    ) -> Result<Option<Vec<u8>>, Error> {
        let subject = subject.into();
        if !self.clearance.covers_subject(subject) {
            return Ok(None);
        }
        blobs::open(pool, self.vault, self.tenant_id, subject, hash).await
    }
}
