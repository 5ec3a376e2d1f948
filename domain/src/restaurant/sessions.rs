//! One party at one table. Its diners, cart, rounds and money share a stream, so they always agree.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    CallStatus, Cart, Diner, Discount, Online, Payment, Refund, Round, RoundStatus, ServiceCall,
    SessionEvent, Table,
};
use crate::identity::{Branch, Permission};
use crate::{Aggregate, BranchId, CallId, Cents, CheckId, CustomerId, Decision, Faults, Refusal};
use crate::{Disclosure, MAX_STREAM_EVENTS, Personal, Readers};
use crate::{RoundId, SectorId, SessionId, TableId, Timestamp};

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
    pub diners: Vec<Diner>,
    pub cart: Cart,
    pub calls: Vec<ServiceCall>,
    pub rounds: Vec<Round>,
    pub check_id: Option<CheckId>,
    pub payments: Vec<Payment>,
    pub discounts: Vec<Discount>,
    pub refunds: Vec<Refund>,
    /// What was refunded and is not owed again.
    pub forgiven_cents: Cents,
    #[serde(default, deserialize_with = "crate::record::or_default")]
    pub online: Online,
    /// Whether the last event changed `status`.
    #[serde(skip)]
    pub status_changed: bool,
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
        events.iter().for_each(|event| session.apply(event));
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

    fn sit_at(
        &mut self,
        Place {
            table_id,
            table_code,
            sector_id,
        }: Place,
    ) {
        self.rounds
            .iter_mut()
            .for_each(|round| (round.table_id, round.table_code) = (table_id, table_code.clone()));
        (self.table_id, self.table_code, self.sector_id) = (table_id, table_code, sector_id);
    }

    fn change_round(&mut self, id: RoundId, at: Timestamp, change: impl FnOnce(&mut Round)) {
        if let Some(round) = self.rounds.iter_mut().find(|round| round.id == id) {
            round.updated_at = at;
            change(round);
        }
    }

    fn move_round(&mut self, id: RoundId, status: RoundStatus, at: Timestamp) {
        self.change_round(id, at, |round| round.move_to(status, at));
    }

    fn move_calls(&mut self, id: Option<CallId>, status: CallStatus, at: Timestamp) {
        let calls = self
            .calls
            .iter_mut()
            .filter(|call| call.status != CallStatus::Closed && id.is_none_or(|id| id == call.id));
        calls.for_each(|call| (call.status, call.updated_at) = (status, at));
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
        use SessionEvent::*;
        match event.clone() {
            SessionOpened {
                session_id: id,
                branch_id,
                place,
                currency,
                diner_count,
                at,
            } => {
                *self = Self {
                    id,
                    branch_id,
                    currency,
                    diner_count,
                    opened_at: at,
                    ..Self::default()
                };
                self.sit_at(place);
            }
            PartyMoved { to, .. } => self.sit_at(to),
            SessionClosed { at } => {
                (self.closed_at, self.cart.proposal) = (Some(at), None);
                self.move_calls(None, CallStatus::Closed, at);
            }

            DinerJoined {
                diner_id: id,
                name,
                color,
            } => {
                self.diners.push(Diner {
                    id,
                    name,
                    color,
                    has_left: false,
                });
                self.diner_count = self.diner_count.max(self.present().count() as u32);
            }
            DinerLeft { diner_id } => {
                self.diners
                    .iter_mut()
                    .filter(|diner| diner.id == diner_id)
                    .for_each(|diner| diner.has_left = true);
                self.cart
                    .change(|items| items.retain(|item| item.diner_id != Some(diner_id)));
            }
            WaiterCalled { call } => self.calls.push(call),
            CallAcknowledged { call_id, at } => {
                self.move_calls(Some(call_id), CallStatus::Acked, at)
            }
            CallClosed { call_id, at } => self.move_calls(Some(call_id), CallStatus::Closed, at),

            CartItemAdded { item } => self.cart.change(|items| items.push(item)),
            CartItemUpdated { item } => {
                self.cart.change(|items| {
                    items
                        .iter_mut()
                        .filter(|it| it.id == item.id)
                        .for_each(|it| *it = item.clone())
                });
            }
            CartItemRemoved { item_id } => self
                .cart
                .change(|items| items.retain(|item| item.id != item_id)),
            CartProposed {
                diner_id,
                expires_at,
            } => self.cart.propose(diner_id, expires_at),
            CartAgreed { diner_id } => self
                .cart
                .proposal
                .iter_mut()
                .for_each(|it| it.agreed.push(diner_id)),
            ProposalCanceled {} | ProposalExpired {} => self.cart.proposal = None,
            CartCleared { .. } => self.cart.change(Vec::clear),

            RoundPlaced {
                round_id,
                items,
                confirmed_by,
                business_day,
                at,
            } => {
                self.rounds.push(Round::new(
                    self,
                    round_id,
                    items,
                    confirmed_by,
                    business_day,
                    at,
                ));
            }
            RoundConfirmed { round_id, by, at } => {
                self.change_round(round_id, at, |it| {
                    (it.status, it.confirmed_by) = (RoundStatus::Confirmed, Some(by))
                });
            }
            RoundSubmitted { round_id, at } => {
                self.move_round(round_id, RoundStatus::Submitted, at)
            }
            RoundStarted { round_id, at } => self.move_round(round_id, RoundStatus::InKitchen, at),
            RoundReadied { round_id, at } => self.move_round(round_id, RoundStatus::Ready, at),
            RoundServed { round_id, at } => self.move_round(round_id, RoundStatus::Served, at),
            RoundCanceled {
                round_id,
                reason,
                at,
            } => self.change_round(round_id, at, |round| {
                round.move_to(RoundStatus::Canceled, at);
                round.cancel_reason = Some(reason);
            }),
            RoundItemVoided {
                round_id,
                item_id,
                qty,
                reason,
                at,
            } => {
                self.change_round(round_id, at, |round| round.void(item_id, qty, reason, at));
            }
            TicketAdvanced {
                round_id,
                ticket_id,
                status,
                at,
            } => self.change_round(round_id, at, |round| {
                round
                    .tickets
                    .iter_mut()
                    .filter(|ticket| ticket.id == ticket_id)
                    .for_each(|ticket| ticket.status = status);
            }),

            CheckRequested { check_id, .. } => self.check_id = Some(check_id),
            DiscountGranted { discount } => self.take_discount(discount),
            PaymentRecorded { payment } => self.payments.push(payment),
            PaymentRefunded { refund } => {
                self.forgiven_cents = self.forgiven_cents
                    + if refund.reopens {
                        Cents::ZERO
                    } else {
                        refund.amount_cents
                    };
                self.refunds.push(refund);
            }
            CheckPaid { .. } => {}

            CheckoutStarted { checkout } => self.online.checkouts.push(checkout),
            OnlinePaymentChanged { payment } => self.online.update(payment),
            OnlineRefundRequested { request } => self.online.refunds.push(request),
            OnlineRefundMade { refund_id, payment } => {
                self.online.refunds.retain(|it| it.id != refund_id);
                self.online.update(payment);
            }
            OnlineRefundFailed { refund_id, failure } => {
                self.online
                    .refunds
                    .iter_mut()
                    .filter(|it| it.id == refund_id)
                    .for_each(|it| it.failure = Some(failure.clone()));
            }
        }
        if matches!(
            event,
            RoundPlaced { .. }
                | RoundCanceled { .. }
                | RoundItemVoided { .. }
                | DiscountGranted { .. }
        ) {
            self.reckon();
        }
        let status = self.current_status();
        self.status_changed = std::mem::replace(&mut self.status, status) != status;
    }
}
