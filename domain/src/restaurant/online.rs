//! Paying through a provider. Its money cannot be refused, so whatever the check has no room for is an overpayment.
//!
//! A report says what a payment is now, not what happened to it. So reports may come in any order and any number of times.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{NewRefund, Payment, PaymentMethod, Refund, SessionEvent, TableSession};
use crate::identity::Branch;
use crate::{
    Cents, CheckoutId, Decision, DinerId, Faults, PaymentId, RefundId, Refusal, Timestamp,
};

const MAX_CHECKOUTS: usize = 200;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Online {
    pub checkouts: Vec<Checkout>,
    pub payments: Vec<OnlinePayment>,
    /// Those that the provider has yet to make, or has refused.
    pub refunds: Vec<RefundRequest>,
}

/// A diner's intent to pay. It holds nothing: the check can still be paid in any other way.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Checkout {
    pub id: CheckoutId,
    pub diner_id: DinerId,
    pub amount_cents: Cents,
    pub tip_cents: Cents,
    pub started_at: Timestamp,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewCheckout {
    /// Without it, all that is left to pay. It pays the caller's own lines first.
    pub amount_cents: Option<Cents>,
    pub tip_cents: Option<Cents>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum OnlineStatus {
    Pending,
    Rejected,
    Canceled,
    Approved,
    Disputed,
    Refunded,
    ChargedBack,
}

/// What the provider says of one payment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Report {
    pub provider_id: String,
    pub status: OnlineStatus,
    /// The provider's own word for why.
    pub detail: String,
    pub currency: String,
    /// With the tip.
    pub amount_cents: Cents,
    pub returned_cents: Cents,
    pub updated_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OnlinePayment {
    pub id: PaymentId,
    pub checkout_id: CheckoutId,
    pub report: Report,
    /// Its amount or its currency is not the checkout's, so it pays nothing.
    pub is_mismatched: bool,
    pub received_cents: Cents,
    pub returned_cents: Cents,
    /// Received and not returned, and no part of the check or of a tip.
    pub overpaid_cents: Cents,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RefundRequest {
    pub id: RefundId,
    pub payment_id: PaymentId,
    pub amount_cents: Cents,
    pub reason: String,
    pub reopens: bool,
    /// Why the provider refused. Null while it is being asked.
    pub failure: Option<String>,
}

impl Online {
    pub fn payment(&self, id: PaymentId) -> Option<&OnlinePayment> {
        self.payments.iter().find(|it| it.id == id)
    }

    pub fn pending_refunds(&self) -> impl Iterator<Item = &RefundRequest> {
        self.refunds.iter().filter(|it| it.failure.is_none())
    }

    fn being_returned(&self, id: PaymentId) -> Cents {
        self.pending_refunds()
            .filter(|it| it.payment_id == id)
            .map(|it| it.amount_cents)
            .sum()
    }

    pub(super) fn update(&mut self, payment: OnlinePayment) {
        match self.payments.iter_mut().find(|it| it.id == payment.id) {
            Some(known) => *known = payment,
            None => self.payments.push(payment),
        }
    }
}

impl TableSession {
    pub fn start_checkout(
        &self,
        id: CheckoutId,
        diner_id: DinerId,
        new: &NewCheckout,
        started_at: Timestamp,
    ) -> Result<Checkout, Refusal> {
        self.require_open()?;
        self.check_id
            .ok_or_else(|| Refusal::not_found("check", "id"))?;
        let remaining = self.remaining();
        let mut faults = Faults::default();
        let amount_cents = new.amount_cents.unwrap_or(remaining);
        let tip_cents = new.tip_cents.unwrap_or_default();
        if amount_cents > remaining || remaining == Cents::ZERO {
            return Err(Refusal::Overpayment { remaining });
        }
        if self.online.checkouts.len() >= MAX_CHECKOUTS {
            return Err(Refusal::SessionFull {
                limit: MAX_CHECKOUTS as i64,
                what: "checkouts",
            });
        }
        faults.within("amount_cents", amount_cents, Cents(1)..=Cents::MAX_PRICE);
        faults.within("tip_cents", tip_cents, Cents::ZERO..=Cents::MAX_PRICE);
        faults.finish().map(|()| Checkout {
            id,
            diner_id,
            amount_cents,
            tip_cents,
            started_at,
        })
    }

    pub fn take_report(
        &self,
        of: CheckoutId,
        report: Report,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        use OnlineStatus::*;
        let checkout = self
            .online
            .checkouts
            .iter()
            .find(|it| it.id == of)
            .zip(self.check_id);
        let (checkout, check_id) = checkout.ok_or_else(|| Refusal::not_found("checkout", "id"))?;
        let id = Uuid::new_v5(&of.0, report.provider_id.as_bytes()).into();
        let known = self.online.payment(id);
        if known.is_some_and(|it| it.report.updated_at > report.updated_at) {
            return Ok(vec![]);
        }
        let [received_cents, returned_cents, overpaid_cents] = known
            .map(|it| [it.received_cents, it.returned_cents, it.overpaid_cents])
            .unwrap_or_default();
        let is_mismatched = (report.amount_cents, &report.currency)
            != (checkout.amount_cents + checkout.tip_cents, &self.currency);
        let status = report.status;
        let returned = report.returned_cents;
        let mut events = Vec::new();
        let mut it = OnlinePayment {
            id,
            checkout_id: of,
            report,
            is_mismatched,
            received_cents,
            returned_cents,
            overpaid_cents,
        };

        if received_cents == Cents::ZERO
            && matches!(status, Approved | Disputed | Refunded | ChargedBack)
        {
            (it.received_cents, it.overpaid_cents) =
                (it.report.amount_cents, it.report.amount_cents);
            // A checkout that is paid twice must not pay another diner's share.
            let is_spent = self.payments.iter().any(|paid| {
                self.online
                    .payment(paid.id)
                    .is_some_and(|it| it.checkout_id == of)
            });
            let amount_cents = checkout.amount_cents.min(self.remaining());
            let tip_cents = checkout.tip_cents;
            if amount_cents > Cents::ZERO && !is_mismatched && !is_spent {
                it.overpaid_cents = checkout.amount_cents - amount_cents;
                let payment = Payment {
                    id,
                    check_id,
                    amount_cents,
                    tip_cents,
                    change_cents: Cents::ZERO,
                    method: PaymentMethod::MercadoPago,
                    diner_id: Some(checkout.diner_id),
                    item_ids: vec![],
                    business_day: branch.business_day(at),
                    paid_at: at,
                };
                events = self.settling(vec![SessionEvent::PaymentRecorded { payment }], at)?;
            }
        }

        // What we asked for is recorded when the provider answers that request. The rest was done at their end.
        let returned = if matches!(status, Refunded | ChargedBack) {
            it.received_cents
        } else {
            returned
        };
        let amount_cents =
            returned.min(it.received_cents) - it.returned_cents - self.online.being_returned(id);
        if amount_cents > Cents::ZERO {
            let request = RefundRequest {
                id: Uuid::new_v5(&id.0, &it.returned_cents.0.to_be_bytes()).into(),
                payment_id: id,
                amount_cents,
                reason: if status == ChargedBack {
                    "Chargeback"
                } else {
                    "Refunded at Mercado Pago"
                }
                .into(),
                reopens: status == ChargedBack,
                failure: None,
            };
            let refunded = self.after(&events).give_back(&mut it, &request, branch, at);
            events.extend(refunded);
        }
        if known != Some(&it) {
            events.insert(0, SessionEvent::OnlinePaymentChanged { payment: it });
        }
        Ok(events)
    }

    /// Money goes back out of the overpayment first, then out of the check, and last out of the tip.
    fn give_back(
        &self,
        from: &mut OnlinePayment,
        request: &RefundRequest,
        branch: &Branch,
        at: Timestamp,
    ) -> Option<SessionEvent> {
        let of_excess = request.amount_cents.min(from.overpaid_cents);
        from.overpaid_cents = from.overpaid_cents - of_excess;
        from.returned_cents = from.returned_cents + request.amount_cents;
        let rest = Some(request.amount_cents - of_excess).filter(|rest| *rest > Cents::ZERO)?;
        let payment = self.payments.iter().find(|it| it.id == from.id)?;
        let amount_cents = rest.min(self.refundable(payment));
        let refund = Refund {
            id: request.id,
            payment_id: payment.id,
            amount_cents,
            tip_cents: rest - amount_cents,
            method: payment.method,
            reason: request.reason.clone(),
            reopens: request.reopens && self.closed_at.is_none(),
            business_day: branch.business_day(at),
            refunded_at: at,
        };
        Some(SessionEvent::PaymentRefunded { refund })
    }

    pub(super) fn request_refund(
        &self,
        id: RefundId,
        of: &OnlinePayment,
        new: &NewRefund,
        reason: String,
    ) -> Decision<SessionEvent> {
        let left = of.received_cents - of.returned_cents - self.online.being_returned(of.id);
        if new.amount_cents > left {
            return Err(Refusal::RefundTooLarge { left });
        }
        let NewRefund {
            amount_cents,
            reopens,
            ..
        } = *new;
        let request = RefundRequest {
            id,
            payment_id: of.id,
            amount_cents,
            reason,
            reopens,
            failure: None,
        };
        Ok(vec![SessionEvent::OnlineRefundRequested { request }])
    }

    /// With no `failure`, the provider has returned the money.
    pub fn end_refund(
        &self,
        id: RefundId,
        failure: Option<String>,
        branch: &Branch,
        at: Timestamp,
    ) -> Vec<SessionEvent> {
        let request = self.online.pending_refunds().find(|it| it.id == id);
        let found = request
            .and_then(|request| Some((request, self.online.payment(request.payment_id)?.clone())));
        let Some((request, mut payment)) = found else {
            return vec![];
        };
        if let Some(failure) = failure {
            return vec![SessionEvent::OnlineRefundFailed {
                refund_id: id,
                failure,
            }];
        }
        let refunded = self.give_back(&mut payment, request, branch, at);
        [SessionEvent::OnlineRefundMade {
            refund_id: id,
            payment,
        }]
        .into_iter()
        .chain(refunded)
        .collect()
    }
}
