//! What each event does to a session, apart from its figures. Those come from its transaction.

use super::SessionEvent::{self, *};
use super::{CallStatus, Diner, Place, Round, RoundStatus, TableSession};
use crate::{CallId, RoundId, Timestamp};

impl TableSession {
    pub(super) fn take_effect(&mut self, event: &SessionEvent) {
        match event.clone() {
            SessionOpened {
                session_id,
                branch_id,
                place,
                currency,
                diner_count,
                at,
            } => {
                *self = Self {
                    id: session_id,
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
                self.closed_at = Some(at);
                self.left_at.get_or_insert(at);
                self.cart.proposal = None;
                self.move_calls(None, CallStatus::Closed, at);
            }
            SessionReopened { place, .. } => {
                self.closed_at = None;
                self.sit_at(place);
                self.cart.change(Vec::clear);
                for diner in &mut self.diners {
                    diner.has_left = true;
                }
            }

            DinerJoined {
                diner_id,
                name,
                color,
            } => {
                self.diners.push(Diner {
                    id: diner_id,
                    name,
                    color,
                    has_left: false,
                });
                self.diner_count = self.diner_count.max(self.present().count() as u32);
            }
            DinerLeft { diner_id } => {
                if let Some(diner) = self.diners.iter_mut().find(|diner| diner.id == diner_id) {
                    diner.has_left = true;
                }
                self.cart
                    .change(|items| items.retain(|item| item.diner_id != Some(diner_id)));
            }
            WaiterCalled { call } => self.calls.push(call),
            CallAcknowledged { call_id, at } => {
                self.move_calls(Some(call_id), CallStatus::Acked, at)
            }
            CallClosed { call_id, at } => self.move_calls(Some(call_id), CallStatus::Closed, at),

            CartItemAdded { item } => self.cart.change(|items| items.push(item)),
            CartItemUpdated { item } => self.cart.change(|items| {
                if let Some(old) = items.iter_mut().find(|old| old.id == item.id) {
                    *old = item;
                }
            }),
            CartItemRemoved { item_id } => self
                .cart
                .change(|items| items.retain(|item| item.id != item_id)),
            CartProposed {
                diner_id,
                expires_at,
            } => self.cart.propose(diner_id, expires_at),
            CartAgreed { diner_id } => {
                if let Some(proposal) = &mut self.cart.proposal {
                    proposal.agreed.push(diner_id);
                }
            }
            ProposalCanceled {} | ProposalExpired {} => self.cart.proposal = None,
            CartCleared { .. } => self.cart.change(Vec::clear),

            RoundPlaced {
                round_id,
                items,
                confirmed_by,
                business_day,
                at,
                ..
            } => {
                let round = Round::new(self, round_id, items, confirmed_by, business_day, at);
                self.rounds.push(round);
            }
            RoundConfirmed {
                round_id, by, at, ..
            } => self.change_round(round_id, at, |round| {
                round.status = RoundStatus::Confirmed;
                round.confirmed_by = Some(by);
            }),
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
                ..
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
                ..
            } => {
                self.change_round(round_id, at, |round| round.void(item_id, qty, reason, at));
            }
            TicketAdvanced {
                round_id,
                ticket_id,
                status,
                at,
            } => self.change_round(round_id, at, |round| {
                if let Some(ticket) = round
                    .tickets
                    .iter_mut()
                    .find(|ticket| ticket.id == ticket_id)
                {
                    ticket.status = status;
                }
            }),

            CheckRequested { check_id, .. } => self.check_id = Some(check_id),
            DiscountGranted { discount, .. } => self.discounts.push(discount),
            DiscountWithdrawn { discount_id, .. } => {
                self.discounts.retain(|discount| discount.id != discount_id)
            }
            PaymentRecorded { payment, .. } => self.payments.push(payment),
            PaymentMethodChanged {
                payment_id,
                method,
                method_name,
                ..
            } => {
                if let Some(payment) = self
                    .payments
                    .iter_mut()
                    .find(|payment| payment.id == payment_id)
                {
                    payment.method = method;
                    payment.method_name = method_name;
                }
            }
            PaymentRefunded { refund, .. } => self.refunds.push(refund),
            CheckWrittenOff { write_off, .. } => self.write_offs.push(write_off),
            WriteOffWithdrawn { write_off_id, .. } => self
                .write_offs
                .retain(|write_off| write_off.id != write_off_id),
            CheckPaid { .. } => {}

            CheckoutStarted { checkout } => self.online.checkouts.push(checkout),
            OnlinePaymentChanged { payment, .. } => self.online.update(payment),
            OnlineRefundRequested { request } => self.online.refunds.push(request),
            OnlineRefundMade {
                refund_id, payment, ..
            } => {
                self.online
                    .refunds
                    .retain(|request| request.id != refund_id);
                self.online.update(payment);
            }
            OnlineRefundFailed { refund_id, failure } => {
                if let Some(request) = self
                    .online
                    .refunds
                    .iter_mut()
                    .find(|request| request.id == refund_id)
                {
                    request.failure = Some(failure);
                }
            }
        }
    }

    fn sit_at(&mut self, place: Place) {
        for round in &mut self.rounds {
            round.table_id = place.table_id;
            round.table_code.clone_from(&place.table_code);
        }
        self.table_id = place.table_id;
        self.table_code = place.table_code;
        self.sector_id = place.sector_id;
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

    /// With no id, all that are not closed.
    fn move_calls(&mut self, id: Option<CallId>, status: CallStatus, at: Timestamp) {
        for call in &mut self.calls {
            if call.status != CallStatus::Closed && id.is_none_or(|id| id == call.id) {
                call.status = status;
                call.updated_at = at;
            }
        }
    }
}
