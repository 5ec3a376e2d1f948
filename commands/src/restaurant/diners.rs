use domain::identity::Permission;
use domain::restaurant::{
    CallStatus, Customer, CustomerEvent, ServiceCall, Table, TableSession, Visit,
};
use domain::{CallId, CustomerId, DinerId, Faults, Refusal, SessionId, TableId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sessions::{Party, seat};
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
        let session_id = match work
            .holder::<TableSession>(&TableSession::seat_claim(table.id))
            .await?
        {
            Some(id) => id,
            None if has_scanned => seat(work, None, &table, 1).await?,
            None if self.invited_to.is_some() => return Err(Refusal::TableFree.into()),
            None => return Err(Refusal::WrongQrCode.into()),
        };
        let party = Party::load(work, session_id).await?;
        let mut known = None;
        if let Some(id) = self.known_as {
            known = work
                .find::<Customer>(id)
                .await?
                .filter(|customer| !customer.is_erased)
                .map(|_| id);
        }
        if let Some((device_id, diner)) =
            known.and_then(|id| Some((id, party.session.diner_of(id)?)))
        {
            return Ok(Joined {
                session_id,
                diner_id: diner.id,
                device_id,
                color: diner.color.clone(),
            });
        }
        if self.invited_to != Some(session_id)
            && !(has_scanned && party.session.present().next().is_none())
        {
            return Err(Refusal::JoinCodeNeeded.into());
        }

        let mut faults = Faults::default();
        let unnamed = || (party.session.diners.len() + 1).to_string();
        let name = [self
            .name
            .as_ref()
            .map_or_else(unnamed, |name| faults.name("name", name, 50))];
        faults.finish()?;
        let (device_id, [name]) = match known {
            Some(id) => (id, work.seal_for::<Customer, 1>(id, &name).await?),
            None => {
                // Knowing an id is no proof of owning it, so one that names anything at all is not given.
                let chosen = match self.device_id {
                    Some(id) if !id.0.is_nil() && !work.is_id_used(id).await? => Some(id),
                    _ => None,
                };
                let id = work.start::<Customer>(chosen).await?;
                (id, work.seal_new::<Customer, 1>(id, &name)?)
            }
        };
        let diner_id = new_id();
        let session = party.emit(
            work,
            party.session.join(diner_id, name, self.color.as_deref()),
        )?;
        let visit = Visit {
            session_id,
            branch_id: table.branch_id,
            diner_id,
            at: work.now(),
        };
        work.emit::<Customer>(
            device_id,
            vec![CustomerEvent::CustomerVisited {
                customer_id: device_id,
                visit,
            }],
        )?;
        Ok(Joined {
            session_id,
            diner_id,
            device_id,
            color: session.diner(diner_id)?.color.clone(),
        })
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
        party.emit(work, party.session.leave(diner))?;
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
        let session = party.emit(
            work,
            party
                .session
                .call_waiter(new_id(), diner, self.reason.as_deref(), work.now()),
        )?;
        Ok(session
            .unclosed_call()
            .ok_or(Refusal::SessionClosed)?
            .clone())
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
        let party = Party::holding(work, id, "service call", "id")
            .await?
            .permitting(work, Permission::ServeTables)
            .await?;
        Ok(party
            .emit(work, party.session.answer_call(id, self.status, work.now()))?
            .call(id)?
            .clone())
    }
}
