//! Who may call a route, and who is calling.

use std::any::Any;
use std::sync::Arc;

use auth_core::{Caller, Integration};
use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, StatusCode};
use commands_core::Actor;
use domain_core::{Permission, TenantId, Viewer};
use futures_util::future::BoxFuture;
use subtle::ConstantTimeEq;
use uuid::Uuid;

use crate::{Problem, Result, Services};

/// Who may call a route.
#[derive(Clone)]
pub enum Access {
    /// Anyone.
    Public,
    /// Any member of staff.
    SignedIn,
    /// Staff who hold this in some branch. The command or query then checks the branch that it is
    /// about.
    Can(Permission),
    /// People with no account, whom a product recognizes in its own way.
    Guests(Guests),
    /// Another system, with `X-Api-Key`.
    ApiKey,
    /// Whoever has the deployment's `OPERATOR_TOKEN`.
    Operator,
}

type Admit = dyn for<'a> Fn(&'a HeaderMap) -> BoxFuture<'a, Result<Guest>> + Send + Sync;

/// A product's way of recognizing people who have no account.
#[derive(Clone)]
pub struct Guests {
    /// For OpenAPI, such as "For a diner."
    pub description: &'static str,
    /// For OpenAPI: a name for each header that can carry the proof, and that header.
    pub schemes: &'static [(&'static str, &'static str)],
    /// Finds the guest from a request's headers, or refuses.
    pub admit: Arc<Admit>,
}

/// Someone whom [`Guests`] has recognized.
pub struct Guest {
    /// Whose guest they are.
    pub tenant_id: TenantId,
    /// Their later queries wait for the commands that were made under this id.
    pub person: Uuid,
    /// Who their events name.
    pub actor: Actor,
    /// What decides which sealed data they are shown.
    pub viewer: Viewer,
    /// Whatever else the product's handlers need, from [`Context::guest`](crate::Context::guest).
    pub details: Box<dyn Any + Send + Sync>,
}

/// The caller of a request that has passed its route's [`Access`].
pub(crate) enum Who {
    Nobody,
    Staff(Caller),
    Guest(Guest),
    Integration(Integration),
}

impl Who {
    pub fn person(&self) -> Option<Uuid> {
        match self {
            Self::Nobody | Self::Integration(_) => None,
            Self::Staff(caller) => Some(caller.user.id.0),
            Self::Guest(guest) => Some(guest.person),
        }
    }

    pub fn tenant_id(&self) -> Option<TenantId> {
        match self {
            Self::Nobody | Self::Integration(_) => None,
            Self::Staff(caller) => Some(caller.tenant_id),
            Self::Guest(guest) => Some(guest.tenant_id),
        }
    }
}

impl Access {
    pub(crate) async fn identify(&self, services: &Services, headers: &HeaderMap) -> Result<Who> {
        match self {
            Self::Public => Ok(Who::Nobody),
            Self::SignedIn | Self::Can(_) => {
                let token = bearer(headers).unwrap_or_default();
                let caller = services.auth.authenticate(token).await?;
                if let Self::Can(permission) = self {
                    caller.user.require_somewhere(*permission)?;
                }
                Ok(Who::Staff(caller))
            }
            Self::Guests(guests) => Ok(Who::Guest((guests.admit)(headers).await?)),
            Self::ApiKey => {
                let key = header(headers, "x-api-key").unwrap_or_default();
                Ok(Who::Integration(services.auth.integration(key).await?))
            }
            Self::Operator => {
                require_operator(services, headers)?;
                Ok(Who::Nobody)
            }
        }
    }
}

fn require_operator(services: &Services, headers: &HeaderMap) -> Result<()> {
    let sent = header(headers, "x-operator-token").unwrap_or_default();
    if let Some(token) = &services.settings.operator_token
        && bool::from(token.as_bytes().ct_eq(sent.as_bytes()))
    {
        return Ok(());
    }
    let detail = "X-Operator-Token must be this deployment's OPERATOR_TOKEN, and that must be set.";
    Err(Problem::new(
        StatusCode::UNAUTHORIZED,
        "invalid_operator_token",
        detail,
    ))
}

pub(crate) fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

pub(crate) fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = header(headers, AUTHORIZATION.as_str())?.split_once(' ')?;
    if !scheme.eq_ignore_ascii_case("bearer") {
        return None;
    }
    Some(token.trim())
}
