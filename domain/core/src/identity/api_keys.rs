//! An API key, from its issue to its revocation.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Aggregate, ApiKeyId, Timestamp};

/// Lets another system start QR logins. Only a hash of its secret is kept, as a claim.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct ApiKey {
    pub id: ApiKeyId,
    pub name: String,
    pub issued_at: Timestamp,
    pub is_revoked: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum ApiKeyEvent {
    ApiKeyIssued {
        key_id: ApiKeyId,
        name: String,
        at: Timestamp,
    },
    ApiKeyRevoked {},
}

impl ApiKey {
    /// The kind of the claim by which a secret finds its key.
    pub const CLAIM: &str = "api_key";
}

impl Aggregate for ApiKey {
    const KIND: &'static str = "api_key";
    type Id = ApiKeyId;
    type Event = ApiKeyEvent;

    fn apply(&mut self, event: &ApiKeyEvent) {
        match event.clone() {
            ApiKeyEvent::ApiKeyIssued {
                key_id: id,
                name,
                at,
            } => {
                *self = Self {
                    id,
                    name,
                    issued_at: at,
                    is_revoked: false,
                }
            }
            ApiKeyEvent::ApiKeyRevoked {} => self.is_revoked = true,
        }
    }
}
