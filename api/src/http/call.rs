//! What a handler gets.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use auth::{Caller, Integration, Seat};
use axum::body::Bytes;
use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, CONTENT_TYPE};
use axum::http::request::Parts;
use commands::{Actor, Command, Idempotency, Outcome, Request};
use domain::identity::{Branch, Permission};
use domain::restaurant::{Beat, Customer};
use domain::{BranchId, CustomerId, TenantId};
use event_store::Cursor;
use futures_util::future::OptionFuture;
use projections::Reader;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use uuid::Uuid;

use super::address::client_address;
use super::edge::{CORRELATION_ID, Overtime};
use super::shares::Place;
use super::{Access, Problem, Reply, Result};
use crate::{App, Services};

const MAX_KEY_BYTES: usize = 255;

/// A request that has passed its route's [`Access`]. `P` is its path's parameter, and `I` its body or query.
pub struct Call<P = (), I = Nothing> {
    pub path: P,
    pub input: I,
    pub context: Context,
}

/// The input of a route that takes none.
#[derive(serde::Deserialize, utoipa::ToSchema)]
pub struct Nothing {}

pub(super) enum Who {
    Nobody,
    Staff(Caller),
    Diner(Seat),
    Customer(TenantId, Arc<Customer>),
    Integration(Integration),
}

impl Who {
    fn person(&self) -> Option<Uuid> {
        match self {
            Self::Nobody | Self::Integration(_) => None,
            Self::Staff(caller) => Some(caller.user.id.0),
            Self::Diner(seat) => Some(seat.customer_id.0),
            Self::Customer(_, customer) => Some(customer.id.0),
        }
    }
}

pub struct Context {
    pub(crate) app: Arc<App>,
    pub(super) parts: Parts,
    pub(super) access: Access,
    pub(super) who: Who,
    pub upload: Bytes,
    pub(super) body: Value,
    pub(super) place: Option<Place>,
    pub(super) db: Option<(PoolConnection<Postgres>, Option<OwnedSemaphorePermit>)>,
}

impl Context {
    pub fn services(&self) -> &Services {
        &self.app.services
    }

    pub fn headers(&self) -> &HeaderMap {
        &self.parts.headers
    }

    pub fn caller(&self) -> Result<&Caller> {
        if let Who::Staff(caller) = &self.who {
            Ok(caller)
        } else {
            Err(auth::Error::InvalidToken.into())
        }
    }

    pub fn seat(&self) -> Result<&Seat> {
        if let Who::Diner(seat) = &self.who {
            Ok(seat)
        } else {
            Err(auth::Error::InvalidGuestToken.into())
        }
    }

    pub fn customer(&self) -> Result<Arc<Customer>> {
        if let Who::Customer(_, it) = &self.who {
            Ok(it.clone())
        } else {
            Err(auth::Error::InvalidGuestToken.into())
        }
    }

    pub fn integration(&self) -> Result<Integration> {
        if let Who::Integration(it) = self.who {
            Ok(it)
        } else {
            Err(auth::Error::InvalidApiKey.into())
        }
    }

    /// Whose device token the request has, if it has a good one.
    pub fn device(&self) -> Option<(TenantId, CustomerId)> {
        self.services()
            .auth
            .read_device_token(self.header("x-device-token")?)
    }

    /// All of a user's devices that do not say which they are count as one.
    pub fn device_id(&self) -> Result<String> {
        let mut faults = domain::Faults::default();
        let id = faults.name(
            "X-Device-Id",
            self.header("x-device-id").unwrap_or("unnamed"),
            100,
        );
        Ok(faults.finish().map(|()| id)?)
    }

    /// Where diners and providers reach this server.
    pub fn public_url(&self) -> String {
        let settings = &self.services().settings;
        let host = self.header("host").unwrap_or_default();
        let scheme = if settings.secure_cookies {
            "https"
        } else {
            "http"
        };
        settings
            .public_url
            .clone()
            .unwrap_or_else(|| format!("{scheme}://{host}"))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers().get(name)?.to_str().ok()
    }

    pub fn tenant_id(&self) -> Result<TenantId> {
        match self.who {
            Who::Diner(Seat { tenant_id, .. }) | Who::Customer(tenant_id, _) => Ok(tenant_id),
            _ => Ok(self.caller()?.tenant_id),
        }
    }

    pub fn pool(&self) -> &PgPool {
        self.services().store.pool()
    }

    pub fn bearer(&self) -> Option<&str> {
        let (scheme, token) = self
            .headers()
            .get(AUTHORIZATION)?
            .to_str()
            .ok()?
            .split_once(' ')?;
        scheme
            .eq_ignore_ascii_case("bearer")
            .then_some(token.trim())
    }

    pub fn address(&self) -> IpAddr {
        let peer = self
            .parts
            .extensions
            .get::<SocketAddr>()
            .map_or(IpAddr::from([0; 4]), SocketAddr::ip);
        client_address(
            peer,
            self.headers(),
            &self.services().settings.trusted_proxies,
        )
    }

    pub async fn execute<C: Command>(
        &self,
        command: &C,
        target: &C::Target,
    ) -> Result<Reply<C::Answer>> {
        let outcome = self.run(self.tenant_id()?, command, target).await?;
        let mut body = String::from_utf8(outcome.body).map_err(Problem::internal)?;
        if let Who::Diner(seat) = &self.who {
            body = self
                .services()
                .vault
                .reveal_text(seat.tenant_id.0, body)
                .await?;
        }
        Ok(Reply::raw(([(CONTENT_TYPE, "application/json")], body))
            .of_command(outcome.created, outcome.cursor))
    }

    /// For a handler that builds its own answer on a command's.
    pub async fn execute_and<C: Command, A: DeserializeOwned, T: Serialize>(
        &self,
        command: &C,
        target: &C::Target,
        build: impl FnOnce(A) -> T,
    ) -> Result<Reply<T>> {
        let outcome = self.run(self.tenant_id()?, command, target).await?;
        let answer = serde_json::from_slice(&outcome.body).map_err(Problem::internal)?;
        Ok(Reply::json(build(answer))?.of_command(outcome.created, outcome.cursor))
    }

    pub async fn run<C: Command>(
        &self,
        tenant_id: TenantId,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        self.run_as(&self.request(tenant_id)?, command, target)
            .await
    }

    pub async fn run_as<C: Command>(
        &self,
        request: &Request,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        let outcome = self
            .services()
            .commands
            .execute(request, command, target)
            .await?;
        self.app
            .writes
            .note(request.tenant_id, self.who.person(), outcome.cursor);
        Ok(outcome)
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
        let file = tokio::task::spawn_blocking(move || (read(&bytes), turn).0)
            .await
            .map_err(Problem::internal)?;
        file.map_err(|cause| Problem::invalid("file", cause.to_string()))
    }

    pub fn allow_more_time(&self, more: std::time::Duration) {
        self.parts
            .extensions
            .get::<Overtime>()
            .inspect(|overtime| overtime.grant(more));
    }

    pub fn request(&self, tenant_id: TenantId) -> Result<Request> {
        let mut idempotency = self.idempotency()?;
        let actor = match (&self.who, &mut idempotency) {
            (Who::Staff(caller), _) => Actor::Staff(caller.user.id),
            (Who::Diner(seat), _) => Actor::Diner(seat.diner_id),
            (_, None) => Actor::Guest,
            // Guests share one actor. A key is told from another's by the device, or else by the request itself.
            (who, Some(it)) => {
                it.key.extend(
                    who.person()
                        .map_or_else(|| it.request.clone(), |id| id.as_bytes().into()),
                );
                Actor::Guest
            }
        };
        let correlation_id = self
            .header(CORRELATION_ID.as_str())
            .unwrap_or_default()
            .into();
        Ok(Request {
            tenant_id,
            actor,
            correlation_id,
            now: chrono::Utc::now().into(),
            idempotency,
        })
    }

    /// An answer, with the names in it opened.
    pub async fn revealing<T: Serialize>(&mut self, body: T) -> Result<Reply<T>> {
        self.release_db();
        let mut body = serde_json::to_value(body).map_err(Problem::internal)?;
        self.services()
            .vault
            .reveal(self.tenant_id()?.0, &mut body)
            .await?;
        Ok(Reply::raw(axum::Json(body)))
    }

    /// The body is taken as parsed, so that spacing and the order of keys do not make another request.
    fn idempotency(&self) -> Result<Option<Idempotency>> {
        let key = ["idempotency-key", "x-idempotency-key"]
            .into_iter()
            .find_map(|name| self.headers().get(name));
        let Some(key) = key else { return Ok(None) };
        if key.is_empty() || key.len() > MAX_KEY_BYTES {
            return Err(Problem::invalid(
                "Idempotency-Key",
                format!("must be from 1 to {MAX_KEY_BYTES} bytes"),
            ));
        }
        let mut request = format!("{} {} ", self.parts.method, self.parts.uri).into_bytes();
        serde_json::to_writer(&mut request, &self.body).map_err(Problem::internal)?;
        request.extend_from_slice(&self.upload);
        Ok(Some(Idempotency {
            key: key.as_bytes().into(),
            request,
        }))
    }

    /// Waits until the read models show the caller's own writes, and `X-Min-Position`.
    pub async fn catch_up(&self) -> Result<Cursor> {
        self.app
            .writes
            .wait(
                self.services(),
                self.tenant_id().ok().zip(self.who.person()),
                self.headers(),
            )
            .await
    }

    /// A connection, once they do.
    pub async fn db(&mut self) -> Result<&mut PoolConnection<Postgres>> {
        let db = match self.db.take() {
            Some(db) => db,
            None => {
                let wanted = self.catch_up().await?;
                let turn = OptionFuture::from(self.place.as_ref().map(Place::connection))
                    .await
                    .flatten();
                let on_replica =
                    OptionFuture::from(self.app.replica.as_ref().map(|it| it.at(wanted)))
                        .await
                        .flatten();
                let source = if on_replica.is_some() {
                    "replica"
                } else {
                    "primary"
                };
                metrics::counter!("bitacora_queries_total", "source" => source).increment(1);
                (
                    if let Some(db) = on_replica {
                        db
                    } else {
                        self.pool().acquire().await?
                    },
                    turn,
                )
            }
        };
        Ok(&mut self.db.insert(db).0)
    }

    /// Gives the connection back, as a handler must before it uses the pool in another way.
    pub fn release_db(&mut self) {
        self.db = None;
    }

    /// The read models of the caller's tenant.
    pub async fn read(&mut self) -> Result<Reader<'_>> {
        let tenant_id = self.tenant_id()?;
        Ok(Reader::on(self.db().await?, tenant_id))
    }

    /// A branch of the caller's tenant in which they hold the route's permission.
    pub async fn branch(&mut self, id: BranchId) -> Result<Branch> {
        let branch = self.read().await?.branch(id).await?;
        self.require_in(id).map(|()| branch)
    }

    /// The tables of a branch that the caller may serve today.
    pub async fn beat(&mut self, branch: BranchId) -> Result<Beat> {
        let branch = self.branch(branch).await?;
        let user = self.caller()?.user.clone();
        Ok(self.read().await?.beat(&user, &branch).await?)
    }

    pub fn require_in(&self, branch: BranchId) -> Result<()> {
        let permission = if let Access::Can(permission) = self.access {
            permission
        } else {
            Permission::SeeBranch
        };
        Ok(self.caller()?.user.require(permission, branch)?)
    }
}
