//! Paying through a provider. Its money cannot be refused, so whatever the check has no room for is an overpayment.
//!
//! A report says what a payment is now, not what happened to it. So reports may come in any order and any number of times.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Payment, PaymentMethod, Portioned, Refund, SessionEvent, TableSession};
use crate::identity::Branch;
use crate::{
    Cents, CheckId, CheckoutId, Decision, DinerId, Faults, PaymentId, RefundId, Refusal, Timestamp,
};

const MAX_CHECKOUTS: usize = 200;

/// The provider charges and returns only multiples of this. Colombian pesos have centavos, but it takes none.
pub fn online_step(currency: &str) -> Cents {
    match currency {
        "COP" => Cents(100),
        _ => Cents(1),
    }
}

/// The part of an amount that is less than one [`online_step`].
fn odd_cents(amount: Cents, currency: &str) -> Cents {
    Cents(amount.0 % online_step(currency).0)
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Online {
    pub checkouts: Vec<Checkout>,
    pub payments: Vec<OnlinePayment>,
    /// Those that the provider has yet to make, and those that it refused, until their money has gone back.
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
    /// In COP it is raised by under a peso, so that the charge is whole pesos.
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
    /// After a failure, the part that has not gone back since.
    pub amount_cents: Cents,
    /// The part of the amount that was asked for as the tip.
    #[serde(default)]
    pub tip_cents: Cents,
    /// The lines that it is for, if it names any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<Portioned>,
    pub reason: String,
    pub reopens: bool,
    /// Why the provider refused. Null while it is being asked, or is in process there.
    pub failure: Option<String>,
}

impl OnlineStatus {
    /// Whether the money arrived, even if it has gone back since.
    fn was_received(self) -> bool {
        matches!(
            self,
            Self::Approved | Self::Disputed | Self::Refunded | Self::ChargedBack
        )
    }
}

impl Online {
    pub fn payment(&self, id: PaymentId) -> Option<&OnlinePayment> {
        self.payments.iter().find(|payment| payment.id == id)
    }

    pub fn pending_refunds(&self) -> impl Iterator<Item = &RefundRequest> {
        self.refunds
            .iter()
            .filter(|request| request.failure.is_none())
    }

    /// Oldest first.
    pub fn pending_refunds_of(&self, id: PaymentId) -> impl Iterator<Item = &RefundRequest> {
        self.pending_refunds()
            .filter(move |request| request.payment_id == id)
    }

    fn pending_refund_total(&self, id: PaymentId) -> Cents {
        self.pending_refunds_of(id)
            .map(|request| request.amount_cents)
            .sum()
    }

    pub(super) fn update(&mut self, payment: OnlinePayment) {
        let id = payment.id;
        let Some(known) = self.payments.iter_mut().find(|known| known.id == id) else {
            self.payments.push(payment);
            return;
        };
        let newly_returned = payment.returned_cents - known.returned_cents;
        *known = payment;
        self.reduce_failed_refunds(id, newly_returned);
    }

    /// Money that goes back counts towards each of the payment's failed refunds, since they may all be tries at one.
    fn reduce_failed_refunds(&mut self, id: PaymentId, returned: Cents) {
        for request in &mut self.refunds {
            if request.payment_id == id && request.failure.is_some() {
                request.amount_cents -= returned;
            }
        }
        self.refunds
            .retain(|request| request.amount_cents > Cents::ZERO);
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
        if self.check_id.is_none() {
            return Err(Refusal::not_found("check", "id"));
        }

        let remaining = self.remaining();
        let amount_cents = new.amount_cents.unwrap_or(remaining);
        let mut tip_cents = new.tip_cents.unwrap_or_default();
        if amount_cents > remaining || remaining == Cents::ZERO {
            return Err(Refusal::Overpayment { remaining });
        }
        if self.online.checkouts.len() >= MAX_CHECKOUTS {
            return Err(Refusal::SessionFull {
                limit: MAX_CHECKOUTS as i64,
                what: "checkouts",
            });
        }
        let mut faults = Faults::default();
        faults.within("amount_cents", amount_cents, Cents(1)..=Cents::MAX_PRICE);
        faults.within("tip_cents", tip_cents, Cents::ZERO..=Cents::MAX_PRICE);
        faults.finish()?;

        // The tip takes the rounding, so that the shares still add up to the check.
        let odd = odd_cents(amount_cents + tip_cents, &self.currency);
        if odd > Cents::ZERO {
            tip_cents += online_step(&self.currency) - odd;
        }

        Ok(Checkout {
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
        let checkout = self
            .online
            .checkouts
            .iter()
            .find(|checkout| checkout.id == of);
        let (Some(checkout), Some(check_id)) = (checkout, self.check_id) else {
            return Err(Refusal::not_found("checkout", "id"));
        };
        let id = Uuid::new_v5(&of.0, report.provider_id.as_bytes()).into();
        let known = self.online.payment(id);
        if known.is_some_and(|known| known.report.updated_at > report.updated_at) {
            return Ok(vec![]);
        }

        let expected_cents = checkout.amount_cents + checkout.tip_cents;
        let is_mismatched =
            report.amount_cents != expected_cents || report.currency != self.currency;
        let mut online = OnlinePayment {
            id,
            checkout_id: of,
            report,
            is_mismatched,
            received_cents: known.map_or(Cents::ZERO, |known| known.received_cents),
            returned_cents: known.map_or(Cents::ZERO, |known| known.returned_cents),
            overpaid_cents: known.map_or(Cents::ZERO, |known| known.overpaid_cents),
        };

        let mut events = Vec::new();
        let is_newly_received =
            online.received_cents == Cents::ZERO && online.report.status.was_received();
        if is_newly_received
            && let Some(payment) = self.receive(&mut online, checkout, check_id, branch, at)
        {
            events = self.settling(
                vec![SessionEvent::PaymentRecorded {
                    payment,
                    transaction: None,
                }],
                at,
            )?;
        }

        if let Some(request) = self.refund_made_at_provider(&online) {
            let session = self.after(&events);
            if let Some(refunded) = session.apply_refund(&mut online, &request, branch, at) {
                events.push(refunded);
            }
        }

        if known != Some(&online) {
            events.insert(
                0,
                SessionEvent::OnlinePaymentChanged {
                    payment: online,
                    transaction: None,
                },
            );
        }
        Ok(events)
    }

    /// Records the money as received, and returns the payment that it makes on the check, if any.
    /// The rest is an overpayment.
    fn receive(
        &self,
        online: &mut OnlinePayment,
        checkout: &Checkout,
        check_id: CheckId,
        branch: &Branch,
        at: Timestamp,
    ) -> Option<Payment> {
        online.received_cents = online.report.amount_cents;
        online.overpaid_cents = online.report.amount_cents;

        let amount_cents = checkout.amount_cents.min(self.remaining());
        // A checkout that is paid twice must not pay another diner's share.
        if amount_cents <= Cents::ZERO || online.is_mismatched || self.is_paid(checkout) {
            return None;
        }

        // What is too small for the provider to return would stay overpaid for ever, so it joins the tip.
        let excess = checkout.amount_cents - amount_cents;
        let unreturnable = odd_cents(excess, &self.currency);
        online.overpaid_cents = excess - unreturnable;
        Some(Payment {
            id: online.id,
            check_id,
            amount_cents,
            tip_cents: checkout.tip_cents + unreturnable,
            change_cents: Cents::ZERO,
            method: PaymentMethod::MercadoPago,
            diner_id: Some(checkout.diner_id),
            method_name: None,
            item_ids: vec![],
            lines: vec![],
            reason: None,
            business_day: branch.business_day(at),
            paid_at: at,
        })
    }

    fn is_paid(&self, checkout: &Checkout) -> bool {
        self.payments
            .iter()
            .filter_map(|payment| self.online.payment(payment.id))
            .any(|online| online.checkout_id == checkout.id)
    }

    /// What the report shows as returned, beyond the refunds that are recorded or pending here.
    /// A pending one is recorded by [`Self::end_refund`], when the provider answers its request.
    fn refund_made_at_provider(&self, online: &OnlinePayment) -> Option<RefundRequest> {
        let reported = match online.report.status {
            OnlineStatus::Refunded | OnlineStatus::ChargedBack => online.received_cents,
            _ => online.report.returned_cents.min(online.received_cents),
        };
        let pending = self.online.pending_refund_total(online.id);
        let amount_cents = reported - online.returned_cents - pending;
        if amount_cents <= Cents::ZERO {
            return None;
        }

        let is_chargeback = online.report.status == OnlineStatus::ChargedBack;
        let reason = if is_chargeback {
            "Chargeback"
        } else {
            "Refunded at Mercado Pago"
        };
        let id = Uuid::new_v5(&online.id.0, &online.returned_cents.0.to_be_bytes());
        Some(RefundRequest {
            id: id.into(),
            payment_id: online.id,
            amount_cents,
            tip_cents: Cents::ZERO,
            lines: vec![],
            reason: reason.into(),
            reopens: is_chargeback,
            failure: None,
        })
    }

    /// Beyond the lines and the tip that the request names, money goes back out of the overpayment first,
    /// then out of the check, and last out of the tip.
    fn apply_refund(
        &self,
        from: &mut OnlinePayment,
        request: &RefundRequest,
        branch: &Branch,
        at: Timestamp,
    ) -> Option<SessionEvent> {
        let for_lines: Cents = request.lines.iter().map(|line| line.amount_cents).sum();
        let unnamed = request.amount_cents - for_lines - request.tip_cents;
        let from_overpayment = unnamed.min(from.overpaid_cents);
        from.overpaid_cents -= from_overpayment;
        from.returned_cents += request.amount_cents;
        let rest = request.amount_cents - from_overpayment;
        if rest <= Cents::ZERO {
            return None;
        }

        let payment = self.recorded_payment(from.id)?;
        let for_tip = request.tip_cents.min(self.refundable_tip(payment));
        let amount_cents = (rest - for_tip).min(self.refundable(payment));
        let refund = Refund {
            id: request.id,
            payment_id: payment.id,
            amount_cents,
            tip_cents: rest - amount_cents,
            method: payment.method,
            method_name: None,
            lines: request.lines.clone(),
            reason: request.reason.clone(),
            reopens: request.reopens && self.closed_at.is_none(),
            business_day: branch.business_day(at),
            refunded_at: at,
        };
        Some(SessionEvent::PaymentRefunded {
            refund,
            transaction: None,
        })
    }

    pub(super) fn request_refund(
        &self,
        payment: &OnlinePayment,
        refund: Refund,
    ) -> Decision<SessionEvent> {
        let amount_cents = refund.amount_cents + refund.tip_cents;
        let pending = self.online.pending_refund_total(payment.id);
        let left = payment.received_cents - payment.returned_cents - pending;
        if amount_cents > left {
            return Err(Refusal::RefundTooLarge { left });
        }
        if pending > Cents::ZERO {
            return Err(Refusal::RefundInProcess { pending });
        }
        let currency = &payment.report.currency;
        if amount_cents < left && odd_cents(amount_cents, currency) > Cents::ZERO {
            let step = online_step(currency);
            let message =
                format!("must be a multiple of {step}: Mercado Pago returns only whole {currency}");
            return Err(Refusal::invalid("amount_cents", message));
        }

        let request = RefundRequest {
            id: refund.id,
            payment_id: payment.id,
            amount_cents,
            tip_cents: refund.tip_cents,
            lines: refund.lines,
            reason: refund.reason,
            reopens: refund.reopens,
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
        let Some(request) = self
            .online
            .pending_refunds()
            .find(|request| request.id == id)
        else {
            return vec![];
        };
        let Some(mut payment) = self.online.payment(request.payment_id).cloned() else {
            return vec![];
        };
        if let Some(failure) = failure {
            return vec![SessionEvent::OnlineRefundFailed {
                refund_id: id,
                failure,
            }];
        }

        let refunded = self.apply_refund(&mut payment, request, branch, at);
        let mut events = vec![SessionEvent::OnlineRefundMade {
            refund_id: id,
            payment,
            transaction: None,
        }];
        if let Some(refunded) = refunded {
            events.push(refunded);
        }
        events
    }
}
