//! Running a command for a request.

use commands_core::{Actor, Command, Idempotency, Outcome, Request};
use domain_core::TenantId;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Context;
use crate::access::Who;
use crate::edge::CORRELATION_ID;
use crate::{Problem, Reply, Result};

const MAX_KEY_BYTES: usize = 255;

impl Context {
    /// Runs a command as the caller, and replies with its answer.
    pub async fn execute<C: Command>(
        &self,
        command: &C,
        target: &C::Target,
    ) -> Result<Reply<C::Answer>> {
        let outcome = self.run(self.tenant_id()?, command, target).await?;
        Ok(Reply::encoded(outcome.body).of_command(outcome.created, outcome.cursor))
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
        Ok(Reply::json(build(answer)).of_command(outcome.created, outcome.cursor))
    }

    /// Runs a command as the caller. On a public route, the handler has found the tenant.
    pub async fn run<C: Command>(
        &self,
        tenant_id: TenantId,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        self.run_as(&self.request(tenant_id)?, command, target)
            .await
    }

    /// For a handler that makes several commands of one request, each with a key of its own.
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
        self.shared
            .writes
            .note(request.tenant_id, self.who.person(), outcome.cursor);
        Ok(outcome)
    }

    /// The caller, their idempotency key and their correlation id, as a command takes them.
    pub fn request(&self, tenant_id: TenantId) -> Result<Request> {
        let mut request = match &self.who {
            Who::Staff(caller) => Request {
                tenant_id,
                ..caller.request()
            },
            Who::Guest(guest) => Request::new(tenant_id, guest.actor),
            Who::Nobody | Who::Integration(_) => Request::new(tenant_id, Actor::Guest),
        };
        request.correlation_id = self
            .header(CORRELATION_ID.as_str())
            .unwrap_or_default()
            .into();
        request.idempotency = self.idempotency()?;

        // Guests share one actor. A key is told from another's by the person, or else by the
        // request itself.
        if request.actor == Actor::Guest
            && let Some(idempotency) = &mut request.idempotency
        {
            match self.who.person() {
                Some(person) => idempotency.key.extend(person.as_bytes()),
                None => idempotency.key.extend(&idempotency.request),
            }
        }
        Ok(request)
    }

    /// The body is taken as parsed, so that spacing and the order of keys do not make another
    /// request.
    fn idempotency(&self) -> Result<Option<Idempotency>> {
        let headers = self.headers();
        let Some(key) = headers
            .get("idempotency-key")
            .or(headers.get("x-idempotency-key"))
        else {
            return Ok(None);
        };
        if key.is_empty() || key.len() > MAX_KEY_BYTES {
            let message = format!("must be from 1 to {MAX_KEY_BYTES} bytes");
            return Err(Problem::invalid("Idempotency-Key", message));
        }
        let mut request = format!("{} {} ", self.parts.method, self.parts.uri).into_bytes();
        serde_json::to_writer(&mut request, &self.body).map_err(Problem::internal)?;
        request.extend_from_slice(&self.upload);
        Ok(Some(Idempotency {
            key: key.as_bytes().into(),
            request,
        }))
    }
}
