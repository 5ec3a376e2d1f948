use std::sync::Arc;

use domain::identity::{Branch, Permission};
use domain::restaurant::PaymentMethod::MercadoPago;
use domain::restaurant::{SessionEvent, Table, TableSession};
use domain::{Decision, Refusal, SessionId, TableId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::books::stamp;
use super::floor::{assigned_sectors, branch_of};
use crate::{Command, Effect, Result, Work};

/// A session that the caller may change, and its branch.
pub(super) struct Party {
    pub session: Arc<TableSession>,
    pub branch: Arc<Branch>,
}

impl Party {
    /// With nothing checked.
    pub async fn load(work: &mut Work, id: SessionId) -> Result<Self> {
        let session = work.edit::<TableSession>(id, "id").await?;
        let branch = branch_of(work, session.branch_id).await?;
        Ok(Self { session, branch })
    }

    /// The one that holds a round, ticket, call, check or payment.
    pub async fn holding(
        work: &mut Work,
        inner: impl Into<Uuid>,
        what: &'static str,
        field: &str,
    ) -> Result<Self> {
        let Some(id) = session_holding(work, inner.into()).await? else {
            return Err(Refusal::not_found(what, field).into());
        };
        Self::load(work, id).await
    }

    /// For one of its diners, or for staff who serve its sector.
    pub async fn served(work: &mut Work, id: SessionId) -> Result<Self> {
        let party = Self::load(work, id).await?;
        party.require(work, Permission::ServeTables).await?;
        Ok(party)
    }

    /// `ServeTables` is held by the party's own diners, and by staff who have its sector today.
    pub async fn require(&self, work: &mut Work, permission: Permission) -> Result<()> {
        if permission != Permission::ServeTables {
            return work.require(permission, self.branch.id);
        }
        if let Some(diner_id) = crate::request::diner(work.actor()) {
            self.session.diner(diner_id)?;
            return Ok(());
        }
        let assigned = assigned_sectors(work, &self.branch).await?;
        Ok(assigned.require(self.session.sector_id)?)
    }

    /// Emits a decision's events, with their postings, and makes whatever they create findable by its own id.
    pub async fn emit(
        &self,
        work: &mut Work,
        decision: Decision<SessionEvent>,
    ) -> Result<Arc<TableSession>> {
        let id = self.session.id;
        let mut events = decision?;
        if events
            .iter_mut()
            .any(|event| event.transaction_mut().is_some())
        {
            let stamp = stamp(work, &self.branch).await?;
            events = self.session.post(events, &stamp)?;
        }
        let session = work.emit::<TableSession>(id, events.clone())?;
        for created_id in self.created_ids(work, events, &session)? {
            work.link::<TableSession>(id, created_id)?;
        }
        Ok(session)
    }

    /// The ids of what these events create. `after` is the session with the events applied.
    fn created_ids(
        &self,
        work: &Work,
        events: Vec<SessionEvent>,
        after: &TableSession,
    ) -> Result<Vec<Uuid>> {
        use SessionEvent::*;
        let mut ids = Vec::new();
        for event in events {
            match event {
                RoundPlaced { round_id, .. } => ids.push(round_id.0),
                RoundSubmitted { round_id, .. } => {
                    let tickets = &after.round(round_id)?.tickets;
                    ids.extend(tickets.iter().map(|ticket| work.unguessable(ticket.id)));
                }
                WaiterCalled { call } => ids.push(call.id.0),
                CheckRequested { check_id, .. } => ids.push(check_id.0),
                PaymentRecorded { payment, .. } if payment.method != MercadoPago => {
                    ids.push(payment.id.0)
                }
                PaymentRefunded { refund, .. } if refund.method != MercadoPago => {
                    ids.push(refund.id.0)
                }
                CheckoutStarted { checkout } => ids.push(checkout.id.0),
                OnlinePaymentChanged { payment, .. }
                    if self.session.online.payment(payment.id).is_none() =>
                {
                    ids.push(work.unguessable(payment.id))
                }
                OnlineRefundRequested { request } => ids.push(request.id.0),
                DiscountGranted { discount, .. } => ids.push(discount.id.0),
                CheckWrittenOff { write_off, .. } => ids.push(write_off.id.0),
                _ => {}
            }
        }
        Ok(ids)
    }
}

/// The ids of tickets and online payments are derived, and so are linked under ones that no client can take first.
async fn session_holding(work: &Work, inner: Uuid) -> Result<Option<SessionId>> {
    let may_be_derived = inner.get_version() == Some(uuid::Version::Sha1);
    if may_be_derived && let Some(id) = work.linked::<TableSession>(work.unguessable(inner)).await?
    {
        return Ok(Some(id));
    }
    work.linked::<TableSession>(inner).await
}

/// Seats a party at a table, which must be free.
pub(super) async fn open_session(
    work: &mut Work,
    chosen: Option<SessionId>,
    table: &Table,
    diners: u32,
) -> Result<SessionId> {
    let branch = work.get::<Branch>(table.branch_id, "id").await?;
    let id = work.start::<TableSession>(chosen).await?;
    let events = TableSession::open(id, &branch, table, diners, work.now())?;
    work.emit::<TableSession>(id, events)?;
    occupy(work, id, table.id)?;
    Ok(id)
}

pub(super) fn occupy(work: &mut Work, session_id: SessionId, table_id: TableId) -> Result<()> {
    let claim = TableSession::seat_claim(table_id);
    work.claim::<TableSession>(session_id, claim, Refusal::TableOccupied)
}

fn vacate(work: &mut Work, session_id: SessionId, table_id: TableId) {
    work.release::<TableSession>(session_id, TableSession::seat_claim(table_id));
}

async fn require_table(work: &mut Work, table: &Table) -> Result<()> {
    let branch = branch_of(work, table.branch_id).await?;
    let assigned = assigned_sectors(work, &branch).await?;
    Ok(assigned.require(table.sector_id)?)
}

#[derive(Deserialize, ToSchema)]
pub struct SeatParty {
    /// The session's id, for a client that chooses its own.
    pub id: Option<SessionId>,
    #[schema(example = 2)]
    pub diner_count: u32,
}

#[derive(Serialize, ToSchema)]
pub struct Seating {
    pub session_id: SessionId,
    pub table_id: TableId,
}

impl Command for SeatParty {
    const EFFECT: Effect = Effect::Creates;
    type Target = TableId;
    type Answer = Seating;

    async fn run(&self, &table_id: &TableId, work: &mut Work) -> Result<Seating> {
        let table = work.get::<Table>(table_id, "id").await?;
        require_table(work, &table).await?;
        let session_id = open_session(work, self.id, &table, self.diner_count).await?;
        Ok(Seating {
            session_id,
            table_id,
        })
    }
}

#[derive(Deserialize, ToSchema)]
pub struct MoveParty {
    /// A free table.
    pub table_id: TableId,
}

impl Command for MoveParty {
    type Target = SessionId;
    type Answer = Seating;

    async fn run(&self, &id: &SessionId, work: &mut Work) -> Result<Seating> {
        let party = Party::served(work, id).await?;
        let table = work.get::<Table>(self.table_id, "table_id").await?;
        let decision = party.session.move_to(&table);
        party.emit(work, decision).await?;
        require_table(work, &table).await?;

        if table.id != party.session.table_id {
            vacate(work, id, party.session.table_id);
            occupy(work, id, table.id)?;
        }
        Ok(Seating {
            session_id: id,
            table_id: table.id,
        })
    }
}

#[derive(Deserialize, ToSchema)]
pub struct CloseTable {
    /// The party that is meant, so that a command which arrives late does not close the next one.
    pub session_id: Option<SessionId>,
}

impl Command for CloseTable {
    type Target = TableId;
    type Answer = Seating;

    async fn run(&self, &table_id: &TableId, work: &mut Work) -> Result<Seating> {
        let Some(table) = work.find::<Table>(table_id).await? else {
            return Err(Refusal::not_found("table", "id").into());
        };
        require_table(work, &table).await?;

        let seat_claim = TableSession::seat_claim(table_id);
        let Some(session_id) = work.holder::<TableSession>(&seat_claim).await? else {
            return Err(Refusal::TableFree.into());
        };
        let party = Party::load(work, session_id).await?;
        if self.session_id.is_some_and(|meant| meant != session_id) {
            return Err(Refusal::SessionClosed.into());
        }
        if party.session.table_id != table_id {
            return Err(Refusal::TableFree.into());
        }

        let decision = party.session.close(work.now());
        party.emit(work, decision).await?;
        vacate(work, session_id, table_id);
        Ok(Seating {
            session_id,
            table_id,
        })
    }
}
