//! What a handler gets: the machinery's [`api_core::Context`], with diners, branches and these products' commands.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use api_core::Nothing;
use auth::Seat;
use commands::{Adapted, Command, Outcome};
use domain::identity::{Branch, Permission};
use domain::restaurant::{AssignedSectors, Customer, TableSession};
use domain::{BranchId, CustomerId, Faults, TenantId};
use domain_core::Guarded;
use projections::Reader;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Problem, Reply, Result, access};
use crate::{Api, Services};

/// A request that has passed its route's access. `P` is its path's parameter, and `I` its body or query.
pub struct Call<P = (), I = Nothing> {
    pub path: P,
    pub input: I,
    pub context: Context,
}

pub struct Context {
    pub(super) core: api_core::Context,
    pub api: Api,
}

impl Deref for Context {
    type Target = api_core::Context;

    fn deref(&self) -> &Self::Target {
        &self.core
    }
}

impl DerefMut for Context {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.core
    }
}

/// The caller.
impl Context {
    pub fn services(&self) -> &Services {
        &self.api.services
    }

    pub fn seat(&self) -> Result<&Seat> {
        Ok(self.guest().ok_or(auth::Error::InvalidGuestToken)?)
    }

    pub fn customer(&self) -> Result<Arc<Customer>> {
        let customer = self
            .guest::<Arc<Customer>>()
            .ok_or(auth::Error::InvalidGuestToken)?;
        Ok(customer.clone())
    }

    /// Whose device token the request has, if it has a good one.
    pub fn device(&self) -> Option<(TenantId, CustomerId)> {
        access::device(&self.services().auth, self.headers())
    }

    /// All of a user's devices that do not say which they are count as one.
    pub fn device_id(&self) -> Result<String> {
        let sent = self.header("x-device-id").unwrap_or("unnamed");
        let mut faults = Faults::default();
        let id = faults.name("X-Device-Id", sent, 100);
        faults.finish()?;
        Ok(id)
    }

    /// Refuses unless the caller holds the route's permission in this branch.
    pub fn require_in(&self, branch: BranchId) -> Result<()> {
        let permission = self.permission().unwrap_or(Permission::SeeBranch.into());
        let allowed = self.caller()?.user.require(permission, branch);
        allowed.map_err(|refusal| Problem(refusal.into()))
    }
}

/// Commands.
impl Context {
    /// A diner's answer has the names of their party opened.
    pub async fn execute<C: Command>(
        &self,
        command: &C,
        target: &C::Target,
    ) -> Result<Reply<C::Answer>> {
        let mut outcome = self.run(self.tenant_id()?, command, target).await?;
        if let Some(seat) = self.guest::<Seat>() {
            outcome.body = self.open_names(seat, outcome.body).await?;
        }
        Ok(Reply::encoded(outcome.body).of_command(outcome.created, outcome.cursor))
    }

    pub async fn execute_and<C: Command, A: DeserializeOwned, T: Serialize>(
        &self,
        command: &C,
        target: &C::Target,
        build: impl FnOnce(A) -> T,
    ) -> Result<Reply<T>> {
        Ok(self
            .core
            .execute_and(&Adapted(command), target, build)
            .await?)
    }

    pub async fn run<C: Command>(
        &self,
        tenant_id: TenantId,
        command: &C,
        target: &C::Target,
    ) -> Result<Outcome> {
        Ok(self.core.run(tenant_id, &Adapted(command), target).await?)
    }

    /// Runs a command that completes the request's own. The idempotency key belongs to that one, so
    /// this one must be safe to repeat.
    pub async fn follow_up<C: Command>(&self, command: &C, target: &C::Target) -> Result<Outcome> {
        let mut request = self.request(self.tenant_id()?)?;
        request.idempotency = None;
        Ok(self.run_as(&request, &Adapted(command), target).await?)
    }

    async fn open_names(&self, seat: &Seat, answer: Vec<u8>) -> Result<Vec<u8>> {
        let answer = String::from_utf8(answer).map_err(Problem::internal)?;
        if !secrets::may_hold_any(&answer) {
            return Ok(answer.into());
        }
        // The command may have seen a diner who joined after this request began.
        let commands = &self.services().commands;
        let session = commands
            .cached::<TableSession>(seat.tenant_id, seat.session.id)
            .await?;
        let clearance = self.clearance(&*session);
        Ok(self.opener(&clearance)?.text(answer).await?.into())
    }
}

/// Queries.
impl Context {
    /// The read models of the caller's tenant.
    pub async fn read(&mut self) -> Result<Reader<'_>> {
        Ok(self.core.read().await?.into())
    }

    /// Replies with `body`, in which what `holder` discloses to the caller is opened.
    pub async fn reply_opened<T: Serialize>(
        &mut self,
        body: &T,
        holder: &impl Guarded,
    ) -> Result<Reply<T>> {
        Ok(self.core.reply_opened(body, holder).await?)
    }

    /// A branch of the caller's tenant in which they hold the route's permission.
    pub async fn branch(&mut self, id: BranchId) -> Result<Branch> {
        let branch = self.read().await?.branch(id).await?;
        self.require_in(id)?;
        Ok(branch)
    }

    /// The tables of a branch that the caller may serve today.
    pub async fn assigned_sectors(&mut self, branch: BranchId) -> Result<AssignedSectors> {
        let branch = self.branch(branch).await?;
        let user = self.caller()?.user.clone();
        Ok(self.read().await?.assigned_sectors(&user, &branch).await?)
    }
}
