use domain::identity::Permission;
use domain::restaurant::{
    CallStatus, Customer, CustomerEvent, ServiceCall, Table, TableSession, Visit,
};
use domain::{CallId, CustomerId, DinerId, Faults, Refusal, SessionId, TableId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sessions::{Party, open_session};
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

/// Someone who asks to sit at a table, and what the route has found that they can prove.
pub struct Join {
    pub name: Option<String>,
    pub color: Option<String>,
    /// The id that a device with no token would like.
    pub device_id: Option<CustomerId>,
    /// Whose device token they showed.
    pub known_as: Option<CustomerId>,
    /// The rotation of the table's QR code whose secret they showed.
    pub scanned: Option<u32>,
    /// The session whose 4-digit code they knew.
    pub invited_to: Option<SessionId>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Joined {
    pub session_id: SessionId,
    pub diner_id: DinerId,
    pub device_id: CustomerId,
    pub color: String,
}

impl Command for Join {
    const EFFECT: Effect = Effect::Creates;
    type Target = TableId;
    type Answer = Joined;

    async fn run(&self, &table: &TableId, work: &mut Work) -> Result<Joined> {
        // Phones that scan at once take turns: the first opens the session, and the others find it.
        let table = work.edit::<Table>(table, "code").await?;
        let has_scanned = self.scanned == Some(table.qr_rotations);
        let seat_claim = TableSession::seat_claim(table.id);
        let session_id = match work.holder::<TableSession>(&seat_claim).await? {
            Some(id) => id,
            None if has_scanned => open_session(work, None, &table, 1).await?,
            None if self.invited_to.is_some() => return Err(Refusal::TableFree.into()),
            None => return Err(Refusal::WrongQrCode.into()),
        };
        let party = Party::load(work, session_id).await?;

        let known = self.known_customer(work).await?;
        if let Some(device_id) = known
            && let Some(diner) = party.session.diner_of(device_id)
        {
            return Ok(Joined {
                session_id,
                diner_id: diner.id,
                device_id,
                color: diner.color.clone(),
            });
        }

        let is_invited = self.invited_to == Some(session_id);
        let is_first_to_scan = has_scanned && party.session.present().next().is_none();
        if !is_invited && !is_first_to_scan {
            return Err(Refusal::JoinCodeNeeded.into());
        }

        let name = [self.diner_name(&party.session)?];
        let device_id = match known {
            Some(id) => id,
            None => self.start_customer(work).await?,
        };
        let [sealed_name] = match known {
            Some(_) => work.seal_for::<Customer, 1>(device_id, &name).await?,
            None => work.seal_new::<Customer, 1>(device_id, &name)?,
        };

        let diner_id = new_id();
        let decision = party
            .session
            .join(diner_id, sealed_name, self.color.as_deref());
        let session = party.emit(work, decision).await?;

        let visit = Visit {
            session_id,
            branch_id: table.branch_id,
            diner_id,
            at: work.now(),
        };
        let visited = CustomerEvent::CustomerVisited {
            customer_id: device_id,
            visit,
        };
        work.emit::<Customer>(device_id, vec![visited])?;

        let color = session.diner(diner_id)?.color.clone();
        Ok(Joined {
            session_id,
            diner_id,
            device_id,
            color,
        })
    }
}

impl Join {
    /// The customer whose device token they showed, unless that one has been erased.
    async fn known_customer(&self, work: &mut Work) -> Result<Option<CustomerId>> {
        let Some(id) = self.known_as else {
            return Ok(None);
        };
        match work.find::<Customer>(id).await? {
            Some(customer) if !customer.is_erased => Ok(Some(id)),
            _ => Ok(None),
        }
    }

    /// A diner who gives no name is called by their number at the table.
    fn diner_name(&self, session: &TableSession) -> Result<String> {
        let Some(name) = &self.name else {
            let number = session.diners.len() + 1;
            return Ok(number.to_string());
        };
        let mut faults = Faults::default();
        let name = faults.name("name", name, 50);
        faults.finish()?;
        Ok(name)
    }

    async fn start_customer(&self, work: &mut Work) -> Result<CustomerId> {
        // Knowing an id is no proof of owning it, so one that names anything at all is not given.
        let chosen = match self.device_id {
            Some(id) if !id.0.is_nil() && !work.is_id_used(id).await? => Some(id),
            _ => None,
        };
        work.start::<Customer>(chosen).await
    }
}

/// A diner leaves, or staff say that they have.
#[derive(Deserialize, ToSchema)]
pub struct Leave {}

impl Command for Leave {
    type Target = (SessionId, DinerId);
    type Answer = Identified;

    async fn run(
        &self,
        &(id, diner): &(SessionId, DinerId),
        work: &mut Work,
    ) -> Result<Identified> {
        let party = Party::served(work, id).await?;
        let decision = party.session.leave(diner);
        party.emit(work, decision).await?;
        Ok(Identified::by(diner))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct CallWaiter {
    pub reason: Option<String>,
}

impl Command for CallWaiter {
    const EFFECT: Effect = Effect::Creates;
    type Target = (SessionId, DinerId);
    type Answer = ServiceCall;

    async fn run(
        &self,
        &(id, diner): &(SessionId, DinerId),
        work: &mut Work,
    ) -> Result<ServiceCall> {
        let party = Party::served(work, id).await?;
        let reason = self.reason.as_deref();
        let decision = party
            .session
            .call_waiter(new_id(), diner, reason, work.now());
        let session = party.emit(work, decision).await?;
        let call = session.unclosed_call().ok_or(Refusal::SessionClosed)?;
        Ok(call.clone())
    }
}

#[derive(Deserialize, ToSchema)]
pub struct SetCallStatus {
    pub status: CallStatus,
}

impl Command for SetCallStatus {
    type Target = CallId;
    type Answer = ServiceCall;

    async fn run(&self, &id: &CallId, work: &mut Work) -> Result<ServiceCall> {
        let party = Party::holding(work, id, "service call", "id").await?;
        party.require(work, Permission::ServeTables).await?;
        let decision = party.session.answer_call(id, self.status, work.now());
        let session = party.emit(work, decision).await?;
        Ok(session.call(id)?.clone())
    }
}
