//! What leaves the system: payments, push notifications and the menu assistant's models.
//!
//! No command and no projection calls out. Events become rows in `jobs`, which workers carry out until they succeed
//! or go stale. Only a request whose own answer needs a provider waits for one.

pub mod assistant;
mod jobs;
pub mod payments;
mod provider;
pub mod push;
mod reactions;

use std::time::Duration;

use auth::Auth;
use commands::{Actor, Command, Commands, Request};
use domain::{Refusal, TenantId};
use event_store::{Store, Vault};

pub use jobs::Queue;

pub struct Integrations {
    pub store: Store,
    pub vault: Vault,
    pub auth: Auth,
    pub commands: Commands,
    pub progress: projections::Progress,
    pub mercado_pago: payments::MercadoPago,
    pub web_push: Option<push::WebPush>,
    pub fcm: Option<push::Fcm>,
    pub models: Option<assistant::Models>,
}

impl Integrations {
    async fn record<C: Command>(
        &self,
        tenant: TenantId,
        command: &C,
        target: &C::Target,
    ) -> Result<()> {
        Ok(self
            .commands
            .execute(&Request::new(tenant, Actor::Provider), command, target)
            .await
            .map(drop)?)
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Trying again may help. Whether the provider acted is not known.
    #[error("{provider} is not available: {cause}")]
    Unavailable {
        provider: &'static str,
        cause: String,
        retry_after: Option<Duration>,
    },
    #[error("{provider} answered {status}: {}", .body["message"].as_str().or(.body["error"]["message"].as_str()).unwrap_or("no reason given"))]
    Declined {
        provider: &'static str,
        status: u16,
        body: serde_json::Value,
    },
    #[error(
        "The x-signature header is missing, or was not made with this account's webhook secret."
    )]
    Forged,
    #[error(transparent)]
    Command(#[from] commands::Error),
    #[error(transparent)]
    Read(#[from] projections::Error),
    #[error(transparent)]
    Auth(#[from] auth::Error),
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Command(refusal.into())
    }
}

impl From<event_store::Error> for Error {
    fn from(error: event_store::Error) -> Self {
        Self::Command(error.into())
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        event_store::Error::from(error).into()
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Command(error.into())
    }
}
