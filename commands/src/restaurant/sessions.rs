use std::sync::Arc;

use domain::identity::{Branch, Permission};
use domain::restaurant::PaymentMethod::MercadoPago;
use domain::restaurant::{SessionEvent, Table, TableSession};
use domain::{Decision, Refusal, SessionId, TableId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::floor::{beat, branch_of};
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
        Ok(Self {
            branch: branch_of(work, session.branch_id).await?,
            session,
        })
    }

    /// The one that holds a round, ticket, call, check or payment.
    pub async fn holding(
        work: &mut Work,
        inner: impl Into<Uuid>,
        what: &'static str,
        field: &str,
    ) -> Result<Self> {
        let id = work
            .linked::<TableSession>(inner)
            .await?
            .ok_or_else(|| Refusal::not_found(what, field))?;
        Self::load(work, id).await
    }

    /// For one of its diners, or for staff who serve its sector.
    pub async fn served(work: &mut Work, id: SessionId) -> Result<Self> {
        Self::load(work, id)
            .await?
            .permitting(work, Permission::ServeTables)
            .await
    }

    pub async fn permitting(self, work: &mut Work, permission: Permission) -> Result<Self> {
        match (permission, crate::request::diner(work.actor())) {
            (Permission::ServeTables, Some(diner)) => _ = self.session.diner(diner)?,
            (Permission::ServeTables, _) => beat(work, &self.branch)
                .await?
                .require(self.session.sector_id)?,
            _ => work.require(permission, self.branch.id)?,
        }
        Ok(self)
    }

    /// Emits a decision's events, and makes whatever they create findable by its own id.
    pub fn emit(
        &self,
        work: &mut Work,
        decision: Decision<SessionEvent>,
    ) -> Result<Arc<TableSession>> {
        use SessionEvent::*;
        let id = self.session.id;
        let events = decision?;
        let session = work.emit::<TableSession>(id, events.clone())?;
        let mut made = Vec::new();
        for event in events {
            match event {
                RoundPlaced { round_id, .. } => made.push(round_id.0),
                RoundSubmitted { round_id, .. } => {
                    made.extend(session.round(round_id)?.tickets.iter().map(|it| it.id.0))
                }
                WaiterCalled { call } => made.push(call.id.0),
                CheckRequested { check_id, .. } => made.push(check_id.0),
                PaymentRecorded { payment } if payment.method != MercadoPago => {
                    made.push(payment.id.0)
                }
                PaymentRefunded { refund } if refund.method != MercadoPago => {
                    made.push(refund.id.0)
                }
                CheckoutStarted { checkout } => made.push(checkout.id.0),
                OnlinePaymentChanged { payment }
                    if self.session.online.payment(payment.id).is_none() =>
                {
                    made.push(payment.id.0)
                }
                OnlineRefundRequested { request } => made.push(request.id.0),
                DiscountGranted { discount } => made.push(discount.id.0),
                _ => {}
            }
        }
        made.into_iter()
            .try_for_each(|inner| work.link::<TableSession>(id, inner))?;
        Ok(session)
    }
}

pub(super) async fn seat(
    work: &mut Work,
    chosen: Option<SessionId>,
    table: &Table,
    diners: u32,
) -> Result<SessionId> {
    let branch = work.get::<Branch>(table.branch_id, "id").await?;
    let id = work.start::<TableSession>(chosen).await?;
    work.emit::<TableSession>(
        id,
        TableSession::open(id, &branch, table, diners, work.now())?,
    )?;
    work.claim::<TableSession>(
        id,
        TableSession::seat_claim(table.id),
        Refusal::TableOccupied,
    )?;
    Ok(id)
}

async fn require_table(work: &mut Work, table: &Table) -> Result<()> {
    let branch = branch_of(work, table.branch_id).await?;
    Ok(beat(work, &branch).await?.require(table.sector_id)?)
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
        Ok(Seating {
            session_id: seat(work, self.id, &table, self.diner_count).await?,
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
        party.emit(work, party.session.move_to(&table))?;
        require_table(work, &table).await?;
        if table.id != party.session.table_id {
            work.release::<TableSession>(id, TableSession::seat_claim(party.session.table_id));
            work.claim::<TableSession>(
                id,
                TableSession::seat_claim(table.id),
                Refusal::TableOccupied,
            )?;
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
        let table = work
            .find::<Table>(table_id)
            .await?
            .ok_or(Refusal::not_found("table", "id"))?;
        require_table(work, &table).await?;
        let id = work
            .holder::<TableSession>(&TableSession::seat_claim(table_id))
            .await?
            .ok_or(Refusal::TableFree)?;
        let party = Party::load(work, id).await?;
        if self.session_id.is_some_and(|meant| meant != id) {
            return Err(Refusal::SessionClosed.into());
        }
        if party.session.table_id != table_id {
            return Err(Refusal::TableFree.into());
        }
        party.emit(work, party.session.close(work.now()))?;
        work.release::<TableSession>(id, TableSession::seat_claim(table_id));
        Ok(Seating {
            session_id: id,
            table_id,
        })
    }
}
