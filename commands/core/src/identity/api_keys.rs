//! Issuing and revoking API keys.

use domain_core::identity::{ApiKey, ApiKeyEvent};
use domain_core::{ApiKeyId, Faults, Permission, Refusal};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{Command, Effect, Identified, Result, Work};

#[derive(Deserialize, ToSchema)]
pub struct NewApiKey {
    /// What it is for.
    pub name: String,
}

/// Its target is the secret, which stays out of the answer, since answers are kept for retries.
impl Command for NewApiKey {
    const EFFECT: Effect = Effect::Creates;
    type Target = String;
    type Answer = Identified;

    async fn run(&self, secret: &String, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::MANAGE_API_KEYS)?;
        let key_id = work.start::<ApiKey>(None).await?;
        let mut faults: Faults = Faults::default();
        let name = faults.name("name", &self.name, 200);
        faults.finish()?;
        let issued = ApiKeyEvent::ApiKeyIssued {
            key_id,
            name,
            at: work.now(),
        };
        work.emit::<ApiKey>(key_id, vec![issued])?;
        let claim = work.vault().claim_key(ApiKey::CLAIM, secret);
        let if_taken = Refusal::Taken {
            field: "Idempotency-Key",
        };
        work.claim_in_deployment::<ApiKey>(key_id, claim, if_taken);
        Ok(Identified::by(key_id))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct RevokeApiKey {}

impl Command for RevokeApiKey {
    type Target = ApiKeyId;
    type Answer = Identified;

    async fn run(&self, &id: &ApiKeyId, work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::MANAGE_API_KEYS)?;
        let key = work.edit::<ApiKey>(id, "id").await?;
        if !key.is_revoked {
            work.emit::<ApiKey>(id, vec![ApiKeyEvent::ApiKeyRevoked {}])?;
        }
        Ok(Identified::by(id))
    }
}
