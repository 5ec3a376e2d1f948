//! What a handler gets.

mod commands;
mod queries;

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use auth_core::{Caller, Integration};
use axum::body::Bytes;
use axum::http::HeaderMap;
use axum::http::request::Parts;
use domain_core::{Permission, TenantId, Viewer};
use serde_json::Value;
use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::access::{self, Who};
use crate::address::client_address;
use crate::operation::Operation;
use crate::replica::Replica;
use crate::shares::{Place, Shares};
use crate::timing::Overtime;
use crate::writes::Writes;
use crate::{Access, Problem, Result, Services};

/// A request that has passed its route's [`Access`].
pub struct Call<P = (), I = Nothing> {
    /// The path's parameter, or a tuple of them.
    pub path: P,
    /// The body, or for a GET or an upload, the query.
    pub input: I,
    /// Everything else.
    pub context: Context,
}

/// The input of a route that takes none.
#[derive(serde::Deserialize, utoipa::ToSchema)]
pub struct Nothing {}

/// What all of a process's requests share.
pub(crate) struct Shared {
    pub services: Services,
    pub writes: Writes,
    pub shares: Shares,
    pub replica: Option<Replica>,
}

/// One request: its caller, its headers, and the ways to run a command or a query for it.
pub struct Context {
    pub(crate) shared: Arc<Shared>,
    pub(crate) operation: Arc<Operation>,
    pub(crate) parts: Parts,
    pub(crate) who: Who,
    /// The body, where the route does not have it parsed.
    pub upload: Bytes,
    pub(crate) body: Value,
    pub(crate) place: Option<Place>,
    pub(crate) db: Option<(PoolConnection<Postgres>, Option<OwnedSemaphorePermit>)>,
}

/// The caller.
impl Context {
    /// The member of staff who calls.
    pub fn caller(&self) -> Result<&Caller> {
        match &self.who {
            Who::Staff(caller) => Ok(caller),
            _ => Err(auth_core::Error::InvalidToken.into()),
        }
    }

    /// The [`details`](crate::Guest::details) of the guest who calls, if they are of this type.
    pub fn guest<T: 'static>(&self) -> Option<&T> {
        match &self.who {
            Who::Guest(guest) => guest.details.downcast_ref(),
            _ => None,
        }
    }

    /// The system that calls.
    pub fn integration(&self) -> Result<Integration> {
        match self.who {
            Who::Integration(integration) => Ok(integration),
            _ => Err(auth_core::Error::InvalidApiKey.into()),
        }
    }

    /// The tenant of the member of staff or the guest who calls.
    pub fn tenant_id(&self) -> Result<TenantId> {
        Ok(self.who.tenant_id().ok_or(auth_core::Error::InvalidToken)?)
    }

    /// The caller, for working out a clearance.
    pub fn viewer(&self) -> Viewer {
        match &self.who {
            Who::Staff(caller) => caller.viewer(),
            Who::Guest(guest) => guest.viewer.clone(),
            Who::Nobody | Who::Integration(_) => Viewer::Nobody,
        }
    }

    /// The permission that the route asks for, if it asks for one.
    pub fn permission(&self) -> Option<Permission> {
        match self.operation.access {
            Access::Can(permission) => Some(permission),
            _ => None,
        }
    }

    /// The client's address, behind any trusted proxies.
    pub fn address(&self) -> IpAddr {
        let peer = self.parts.extensions.get::<SocketAddr>();
        let peer = peer.map_or(IpAddr::from([0; 4]), SocketAddr::ip);
        client_address(
            peer,
            self.headers(),
            &self.services().settings.trusted_proxies,
        )
    }
}

/// The request, and the server around it.
impl Context {
    /// Everything that a route can use.
    pub fn services(&self) -> &Services {
        &self.shared.services
    }

    /// Connections to the primary. Call [`release_db`](Self::release_db) first, if you have made a
    /// query.
    pub fn pool(&self) -> &PgPool {
        self.services().store().pool()
    }

    /// The request's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.parts.headers
    }

    /// One header, if it is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        access::header(self.headers(), name)
    }

    /// The token in `Authorization`.
    pub fn bearer(&self) -> Option<&str> {
        access::bearer(self.headers())
    }

    /// Where the public reaches this server.
    pub fn public_url(&self) -> String {
        let settings = &self.services().settings;
        if let Some(url) = &settings.public_url {
            return url.clone();
        }
        let host = self.header("host").unwrap_or_default();
        let scheme = if settings.secure_cookies {
            "https"
        } else {
            "http"
        };
        format!("{scheme}://{host}")
    }

    /// Reads the uploaded file on another thread, one file at a time, since that takes much memory.
    pub async fn read_upload<T: Send + 'static, E: ToString + Send + 'static>(
        &mut self,
        read: impl FnOnce(&[u8]) -> Result<T, E> + Send + 'static,
    ) -> Result<T> {
        static TURNS: Semaphore = Semaphore::const_new(1);
        self.release_db();
        let bytes = self.upload.clone();
        let turn = TURNS.acquire().await;
        let reading = tokio::task::spawn_blocking(move || {
            // The thread keeps the turn, even if the client hangs up.
            let _turn = turn;
            read(&bytes)
        });
        let file = reading.await.map_err(Problem::internal)?;
        file.map_err(|cause| Problem::invalid("file", cause.to_string()))
    }

    /// Puts off this request's timeout.
    pub fn allow_more_time(&self, more: Duration) {
        if let Some(overtime) = self.parts.extensions.get::<Overtime>() {
            overtime.grant(more);
        }
    }
}
