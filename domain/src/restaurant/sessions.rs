//! One party at one table. Its diners, cart, rounds and money share a stream, so they always agree.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Cart, Diner, Discount, Online, Payment, Refund, Round, RoundStatus, ServiceCall, SessionEvent,
    Table, Transaction, WriteOff,
};
use crate::identity::{Branch, Permission};
use crate::{Aggregate, BranchId, Cents, CheckId, CustomerId, Decision, Faults, Refusal};
use crate::{Disclosure, MAX_STREAM_EVENTS, Personal, Readers};
use crate::{SectorId, SessionId, TableId, Timestamp};

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct TableSession {
    pub id: SessionId,
    pub branch_id: BranchId,
    pub table_id: TableId,
    pub table_code: String,
    pub sector_id: Option<SectorId>,
    pub currency: String,
    pub status: TableStatus,
    /// How many sat down. `diners` are those who use a phone.
    pub diner_count: u32,
    pub opened_at: Timestamp,
    pub closed_at: Option<Timestamp>,
    /// When it was first closed. Reopening its check does not change that.
    pub left_at: Option<Timestamp>,
    pub diners: Vec<Diner>,
    pub cart: Cart,
    pub calls: Vec<ServiceCall>,
    pub rounds: Vec<Round>,
    pub check_id: Option<CheckId>,
    pub payments: Vec<Payment>,
    pub discounts: Vec<Discount>,
    pub refunds: Vec<Refund>,
    #[serde(default, deserialize_with = "crate::record::or_default")]
    pub write_offs: Vec<WriteOff>,
    /// What was written off, or was refunded and is not owed again.
    pub forgiven_cents: Cents,
    /// Every transaction, oldest first. No screen is sent them.
    #[serde(default, skip_serializing)]
    pub ledger: Vec<Arc<Transaction>>,
    #[serde(default, deserialize_with = "crate::record::or_default")]
    pub online: Online,
    /// Whether the last event changed `status`.
    #[serde(skip)]
    pub status_changed: bool,
    /// Whether the last event added to `ledger`.
    #[serde(skip)]
    pub has_just_posted: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum TableStatus {
    #[default]
    Free,
    Seated,
    OrderPending,
    InKitchen,
    Ready,
    ReadyAndInKitchen,
    CheckRequested,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Place {
    pub table_id: TableId,
    pub table_code: String,
    pub sector_id: Option<SectorId>,
}

impl From<&Table> for Place {
    fn from(table: &Table) -> Self {
        Self {
            table_id: table.id,
            table_code: table.code.clone(),
            sector_id: table.sector_id,
        }
    }
}

impl TableSession {
    /// Held by a table's open session, so there is never a second.
    pub fn seat_claim(table: TableId) -> String {
        format!("seat:{table}")
    }

    pub fn open(
        id: SessionId,
        branch: &Branch,
        table: &Table,
        diner_count: u32,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let mut faults = Faults::default();
        faults.within("diner_count", diner_count, 1..=1000);
        faults.finish()?;
        let place = table.into();
        let currency = branch.currency.clone();
        Ok(vec![SessionEvent::SessionOpened {
            session_id: id,
            branch_id: branch.id,
            place,
            currency,
            diner_count,
            at,
        }])
    }

    pub fn move_to(&self, table: &Table) -> Decision<SessionEvent> {
        self.require_open()?;
        if table.branch_id != self.branch_id {
            return Err(Refusal::invalid("table_id", "is in another branch"));
        }
        let from = Place {
            table_id: self.table_id,
            table_code: self.table_code.clone(),
            sector_id: self.sector_id,
        };
        Ok(if table.id == self.table_id {
            vec![]
        } else {
            vec![SessionEvent::PartyMoved {
                from,
                to: table.into(),
            }]
        })
    }

    /// Frees the table. Rounds that were paid for in advance can still be cooked and served.
    pub fn close(&self, at: Timestamp) -> Decision<SessionEvent> {
        self.require_open()?;
        match self.remaining() {
            Cents::ZERO => Ok(vec![SessionEvent::SessionClosed { at }]),
            remaining => Err(Refusal::MoneyOwed { remaining }),
        }
    }

    /// The names that diners give are for their own party, and for those who serve in the branch.
    pub fn disclose_names<'a>(
        id: SessionId,
        branch: BranchId,
        names: impl IntoIterator<Item = &'a Personal>,
    ) -> Disclosure {
        Disclosure::of_values(
            names,
            [
                Readers::Group(id.0),
                Readers::in_branch(Permission::ServeTables, branch),
            ],
        )
    }

    /// The diner that this person is at this table.
    pub fn diner_of(&self, customer: CustomerId) -> Option<&Diner> {
        self.present()
            .find(|diner| diner.name.subject == customer.0)
    }

    pub(super) fn require_open(&self) -> Result<(), Refusal> {
        self.closed_at
            .map_or(Ok(()), |_| Err(Refusal::SessionClosed))
    }

    /// For a decision whose next event depends on its earlier ones.
    pub(super) fn after(&self, events: &[SessionEvent]) -> Self {
        let mut session = self.clone();
        for event in events {
            session.apply(event);
        }
        session
    }

    /// What the floor should show. Whatever needs a waiter comes first.
    fn current_status(&self) -> TableStatus {
        use RoundStatus::*;
        let has = |statuses: &[RoundStatus]| {
            self.rounds
                .iter()
                .any(|round| statuses.contains(&round.status))
        };
        match (has(&[Ready]), has(&[Submitted, InKitchen])) {
            _ if self.closed_at.is_some() => TableStatus::Free,
            _ if has(&[Pending, Confirmed]) => TableStatus::OrderPending,
            (true, true) => TableStatus::ReadyAndInKitchen,
            (true, false) => TableStatus::Ready,
            _ if self.check_id.is_some() => TableStatus::CheckRequested,
            (false, true) => TableStatus::InKitchen,
            (false, false) => TableStatus::Seated,
        }
    }
}

impl Aggregate for TableSession {
    const KIND: &'static str = "session";
    type Id = SessionId;
    type Event = SessionEvent;

    /// What diners can repeat stops first, and then what staff can, so that a table can always pay and leave.
    fn limit(event: &SessionEvent) -> Option<i32> {
        use SessionEvent::*;

        match event {
            CartProposed { .. } => Some(5_000),
            DinerJoined { .. }
            | WaiterCalled { .. }
            | CartItemAdded { .. }
            | CartItemUpdated { .. }
            | CheckoutStarted { .. }
            | PartyMoved { .. } => Some(10_000),
            SessionClosed { .. } => None,
            _ => Some(MAX_STREAM_EVENTS),
        }
    }

    fn disclosures(&self) -> Vec<Disclosure> {
        let names = self.diners.iter().map(|diner| &diner.name);
        vec![Self::disclose_names(self.id, self.branch_id, names)]
    }

    fn apply(&mut self, event: &SessionEvent) {
        let mut event = event.clone();
        let carried = event.transaction_mut().and_then(Option::take);
        self.take_effect(&event);
        self.has_just_posted = false;
        if let Some(transaction) = carried.or_else(|| self.derive(&event)) {
            self.record(transaction);
        }

        let status = self.current_status();
        self.status_changed = self.status != status;
        self.status = status;
    }
}
