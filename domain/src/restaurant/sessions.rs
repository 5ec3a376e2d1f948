//! One party at one table. Its rounds, check and payments share a stream, so they always agree.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Item, Payment, Round, RoundStatus, Table};
use crate::identity::Branch;
use crate::{Aggregate, BranchId, Cents, CheckId, Decision, Faults, Refusal, RoundId, SessionId, TableId, Timestamp};

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct TableSession {
    pub id: SessionId,
    pub branch_id: BranchId,
    pub table_id: TableId,
    pub table_code: String,
    pub currency: String,
    pub diner_count: u32,
    pub opened_at: Timestamp,
    pub closed_at: Option<Timestamp>,
    pub rounds: Vec<Round>,
    pub check_id: Option<CheckId>,
    pub payments: Vec<Payment>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum SessionEvent {
    SessionOpened {
        session_id: SessionId,
        branch_id: BranchId,
        table_id: TableId,
        table_code: String,
        currency: String,
        diner_count: u32,
        at: Timestamp,
    },
    RoundPlaced {
        round_id: RoundId,
        items: Vec<Item>,
        business_day: NaiveDate,
        at: Timestamp,
    },
    RoundSubmitted {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundStarted {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundReadied {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundServed {
        round_id: RoundId,
        at: Timestamp,
    },
    RoundCanceled {
        round_id: RoundId,
        reason: Option<String>,
        at: Timestamp,
    },
    CheckRequested {
        check_id: CheckId,
        at: Timestamp,
    },
    PaymentRecorded {
        payment: Payment,
    },
    CheckPaid {
        check_id: CheckId,
        at: Timestamp,
    },
    SessionClosed {
        at: Timestamp,
    },
}

impl TableSession {
    pub fn open(id: SessionId, branch: &Branch, table: &Table, diners: u32, at: Timestamp) -> Decision<SessionEvent> {
        let mut faults = Faults::default();
        faults.within("diner_count", diners, 1..=1000);
        faults.finish()?;
        Ok(vec![SessionEvent::SessionOpened {
            session_id: id,
            branch_id: branch.id,
            table_id: table.id,
            table_code: table.code.clone(),
            currency: branch.currency.clone(),
            diner_count: diners,
            at,
        }])
    }

    /// Frees the table. Rounds that were paid for in advance can still be cooked and served.
    pub fn close(&self, at: Timestamp) -> Decision<SessionEvent> {
        self.require_open()?;
        match self.remaining() {
            Cents::ZERO => Ok(vec![SessionEvent::SessionClosed { at }]),
            remaining => Err(Refusal::MoneyOwed { remaining }),
        }
    }

    pub(super) fn require_open(&self) -> Result<(), Refusal> {
        self.closed_at.map_or(Ok(()), |_| Err(Refusal::SessionClosed))
    }

    fn move_round(&mut self, id: RoundId, status: RoundStatus, at: Timestamp) -> Option<&mut Round> {
        let round = self.rounds.iter_mut().find(|round| round.id == id)?;
        (round.status, round.updated_at) = (status, at);
        if status == RoundStatus::Submitted {
            round.submitted_at = Some(at);
        }
        Some(round)
    }
}

impl Aggregate for TableSession {
    const KIND: &'static str = "session";
    type Id = SessionId;
    type Event = SessionEvent;

    fn apply(&mut self, event: &SessionEvent) {
        use SessionEvent::*;
        match event.clone() {
            SessionOpened { session_id: id, branch_id, table_id, table_code, currency, diner_count, at } => {
                *self = Self {
                    id,
                    branch_id,
                    table_id,
                    table_code,
                    currency,
                    diner_count,
                    opened_at: at,
                    ..Self::default()
                };
            }
            RoundPlaced { round_id, items, business_day, at } => self.rounds.push(Round {
                id: round_id,
                session_id: self.id,
                table_id: self.table_id,
                table_code: self.table_code.clone(),
                round_number: self.rounds.len() as u32 + 1,
                status: RoundStatus::Confirmed,
                total_cents: items.iter().map(Item::total).sum(),
                items,
                cancel_reason: None,
                business_day,
                placed_at: at,
                submitted_at: None,
                updated_at: at,
            }),
            RoundSubmitted { round_id, at } => _ = self.move_round(round_id, RoundStatus::Submitted, at),
            RoundStarted { round_id, at } => _ = self.move_round(round_id, RoundStatus::InKitchen, at),
            RoundReadied { round_id, at } => _ = self.move_round(round_id, RoundStatus::Ready, at),
            RoundServed { round_id, at } => _ = self.move_round(round_id, RoundStatus::Served, at),
            RoundCanceled { round_id, reason, at } => {
                if let Some(round) = self.move_round(round_id, RoundStatus::Canceled, at) {
                    round.cancel_reason = reason;
                }
            }
            CheckRequested { check_id, .. } => self.check_id = Some(check_id),
            PaymentRecorded { payment } => self.payments.push(payment),
            CheckPaid { .. } => {}
            SessionClosed { at } => self.closed_at = Some(at),
        }
    }
}
