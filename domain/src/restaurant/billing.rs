//! Payments, refunds and discounts. At all times:
//!
//! total = paid − refunded + forgiven + remaining, and none of them is negative.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Item, RoundStatus, SessionEvent, TableSession};
use crate::identity::Branch;
use crate::{
    Cents, CheckId, Decision, DinerId, DiscountId, Faults, ItemId, PaymentId, RefundId, Refusal,
    Tax, Timestamp,
};

/// For each of a check's payments, refunds and discounts.
const MAX_PER_CHECK: usize = 1000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum PaymentMethod {
    #[default]
    Cash,
    Card,
    Transfer,
    /// Only the provider records one.
    MercadoPago,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Payment {
    pub id: PaymentId,
    pub check_id: CheckId,
    pub amount_cents: Cents,
    /// Apart from the amount, and no part of sales.
    pub tip_cents: Cents,
    pub change_cents: Cents,
    pub method: PaymentMethod,
    pub diner_id: Option<DinerId>,
    pub item_ids: Vec<ItemId>,
    pub business_day: NaiveDate,
    pub paid_at: Timestamp,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewPayment {
    pub id: Option<PaymentId>,
    pub check_id: CheckId,
    pub amount_cents: Cents,
    pub manual_method: PaymentMethod,
    pub tip_cents: Option<Cents>,
    /// The cash that was handed over. What passes the amount and the tip is change.
    pub tendered_cents: Option<Cents>,
    /// It pays this diner's lines first.
    pub diner_id: Option<DinerId>,
    /// It pays these lines first. After them, the oldest.
    #[serde(default)]
    pub item_ids: Vec<ItemId>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Refund {
    pub id: RefundId,
    pub payment_id: PaymentId,
    pub amount_cents: Cents,
    /// Apart from the amount. Only a provider returns a tip.
    #[serde(default, deserialize_with = "crate::record::or_default")]
    pub tip_cents: Cents,
    pub method: PaymentMethod,
    pub reason: String,
    pub reopens: bool,
    pub business_day: NaiveDate,
    pub refunded_at: Timestamp,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewRefund {
    pub id: Option<RefundId>,
    pub amount_cents: Cents,
    pub reason: Option<String>,
    /// For a payment taken by mistake: the amount is owed again. The table must still be open.
    #[serde(default)]
    pub reopens: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Discount {
    pub id: DiscountId,
    pub amount_cents: Cents,
    pub reason: String,
    pub lines: Vec<Portioned>,
    pub business_day: NaiveDate,
    pub granted_at: Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Portioned {
    pub item_id: ItemId,
    pub amount_cents: Cents,
}

/// On what has been ordered so far, before tax.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewDiscount {
    pub id: Option<DiscountId>,
    pub amount_cents: Option<Cents>,
    /// Instead of `amount_cents`.
    pub percent: Option<u32>,
    /// Without it, on the whole check.
    pub item_id: Option<ItemId>,
    pub reason: Option<String>,
}

impl TableSession {
    /// The lines on the check, oldest first.
    pub fn charged(&self) -> impl Iterator<Item = &Item> {
        self.rounds
            .iter()
            .filter(|round| round.status != RoundStatus::Canceled)
            .flat_map(|round| &round.items)
    }

    pub fn total(&self) -> Cents {
        self.charged().map(Item::charge).sum()
    }

    pub fn paid(&self) -> Cents {
        self.payments
            .iter()
            .map(|payment| payment.amount_cents)
            .sum()
    }

    pub fn refunded(&self) -> Cents {
        self.refunds.iter().map(|refund| refund.amount_cents).sum()
    }

    pub fn remaining(&self) -> Cents {
        self.total() - self.paid() + self.refunded() - self.forgiven_cents
    }

    /// Each tax is rounded once, on all of its lines. A line's part is what it adds to that running
    /// figure, so a later round never changes an earlier line.
    pub(super) fn reckon(&mut self) {
        let mut taxable_so_far: Vec<(Tax, Cents)> = Vec::new();
        for round in &mut self.rounds {
            round.total_cents = round.items.iter().map(Item::total).sum();
            for item in &mut round.items {
                item.tax_cents = match &item.tax {
                    Some(tax) if round.status != RoundStatus::Canceled => {
                        add_taxable(&mut taxable_so_far, tax, item.discounted())
                    }
                    _ => Cents::ZERO,
                };
            }
        }

        // Voiding a dish that was refunded must not leave a credit for the next one.
        let remaining = self.remaining();
        if remaining < Cents::ZERO {
            self.forgiven_cents = self.forgiven_cents + remaining;
        }
        self.forgiven_cents = self.forgiven_cents.max(Cents::ZERO);
    }

    pub(super) fn take_discount(&mut self, discount: Discount) {
        for item in self.rounds.iter_mut().flat_map(|round| &mut round.items) {
            for line in &discount.lines {
                if line.item_id == item.id {
                    item.discount_cents = item.discount_cents + line.amount_cents;
                }
            }
        }
        self.discounts.push(discount);
    }

    /// Finishes a decision that lowers what is owed. Refuses it if the balance would be negative,
    /// and adds `CheckPaid` if the balance reaches zero.
    pub(super) fn settling(
        &self,
        mut events: Vec<SessionEvent>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let remaining = self.after(&events).remaining();
        if remaining < Cents::ZERO {
            return Err(Refusal::AlreadyPaid);
        }

        let pays_off = remaining == Cents::ZERO && self.remaining() > Cents::ZERO;
        if pays_off && let Some(check_id) = self.check_id {
            events.push(SessionEvent::CheckPaid { check_id, at });
        }
        Ok(events)
    }

    /// A session has one check. Asking again changes nothing.
    pub fn request_check(&self, check_id: CheckId, at: Timestamp) -> Decision<SessionEvent> {
        if self.check_id.is_some() {
            return Ok(vec![]);
        }
        self.require_open()?;
        Ok(vec![SessionEvent::CheckRequested { check_id, at }])
    }

    pub fn pay(
        &self,
        id: PaymentId,
        new: &NewPayment,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        self.check_payment(new)?;
        let tip_cents = new.tip_cents.unwrap_or_default();
        let change_cents = change_for(new, new.amount_cents + tip_cents)?;
        self.require_open()?;
        let remaining = self.remaining();
        if new.amount_cents > remaining {
            return Err(Refusal::Overpayment { remaining });
        }

        let payment = Payment {
            id,
            check_id: new.check_id,
            amount_cents: new.amount_cents,
            tip_cents,
            change_cents,
            method: new.manual_method,
            diner_id: new.diner_id,
            item_ids: new.item_ids.clone(),
            business_day: branch.business_day(at),
            paid_at: at,
        };
        self.settling(vec![SessionEvent::PaymentRecorded { payment }], at)
    }

    fn check_payment(&self, new: &NewPayment) -> Result<(), Refusal> {
        let mut faults = Faults::default();
        let tip_cents = new.tip_cents.unwrap_or_default();
        faults.within(
            "amount_cents",
            new.amount_cents,
            Cents(1)..=Cents::MAX_TOTAL,
        );
        faults.within("tip_cents", tip_cents, Cents::ZERO..=Cents::MAX_PRICE);
        if new.manual_method == PaymentMethod::MercadoPago {
            faults.add("manual_method", "must be CASH, CARD or TRANSFER");
        }
        if new.diner_id.is_some_and(|id| !self.has_joined(id)) {
            faults.add("diner_id", "is not at this table");
        }

        faults.distinct("item_ids", new.item_ids.iter(), MAX_PER_CHECK);
        let is_on_check = |id: &ItemId| self.charged().any(|item| item.id == *id);
        if !new.item_ids.iter().all(is_on_check) {
            faults.add("item_ids", "must be on this check");
        }

        // The payment that settles the check is always taken, or the table could never close.
        if self.payments.len() >= MAX_PER_CHECK && new.amount_cents < self.remaining() {
            let message = format!("must settle the check after {MAX_PER_CHECK} payments");
            faults.add("amount_cents", message);
        }
        faults.finish()
    }

    pub(super) fn recorded_payment(&self, id: PaymentId) -> Option<&Payment> {
        self.payments.iter().find(|payment| payment.id == id)
    }

    pub(super) fn refundable(&self, payment: &Payment) -> Cents {
        let earlier = self
            .refunds
            .iter()
            .filter(|refund| refund.payment_id == payment.id);
        payment.amount_cents - earlier.map(|refund| refund.amount_cents).sum()
    }

    pub fn refund(
        &self,
        id: RefundId,
        payment_id: PaymentId,
        new: &NewRefund,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let amount_cents = new.amount_cents;
        let mut faults = Faults::default();
        faults.within("amount_cents", amount_cents, Cents(1)..=Cents::MAX_TOTAL);
        if self.refunds.len() + self.online.refunds.len() >= MAX_PER_CHECK {
            let message = format!("a check takes {MAX_PER_CHECK} refunds");
            faults.add("amount_cents", message);
        }
        let reason = faults.reason(new.reason.as_deref());
        faults.finish()?;

        if new.reopens {
            self.require_open()?;
        }
        if let Some(online) = self.online.payment(payment_id) {
            return self.request_refund(id, online, new, reason);
        }

        let Some(payment) = self.recorded_payment(payment_id) else {
            return Err(Refusal::not_found("payment", "id"));
        };
        let left = self.refundable(payment);
        if amount_cents > left {
            return Err(Refusal::RefundTooLarge { left });
        }

        let refund = Refund {
            id,
            payment_id,
            amount_cents,
            tip_cents: Cents::ZERO,
            method: payment.method,
            reason,
            reopens: new.reopens,
            business_day: branch.business_day(at),
            refunded_at: at,
        };
        Ok(vec![SessionEvent::PaymentRefunded { refund }])
    }

    pub fn discount(
        &self,
        id: DiscountId,
        new: &NewDiscount,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        self.require_open()?;
        let mut items: Vec<_> = self.charged().collect();
        if let Some(item_id) = new.item_id {
            items.retain(|item| item.id == item_id);
        }
        let weights: Vec<_> = items.iter().map(|item| item.discounted()).collect();
        let base = weights.iter().copied().sum::<Cents>();

        let mut faults = Faults::default();
        let reason = faults.reason(new.reason.as_deref());
        self.check_discount(new, base, &mut faults);
        faults.finish()?;

        let amount_cents = match new.amount_cents {
            Some(amount) => amount,
            None => base.fraction(new.percent.unwrap_or(0).into(), 100),
        };
        let mut lines = Vec::new();
        for (item, share) in items.iter().zip(amount_cents.apportion(&weights)) {
            lines.push(Portioned {
                item_id: item.id,
                amount_cents: share,
            });
        }

        let discount = Discount {
            id,
            amount_cents,
            reason,
            lines,
            business_day: branch.business_day(at),
            granted_at: at,
        };
        self.settling(vec![SessionEvent::DiscountGranted { discount }], at)
    }

    fn check_discount(&self, new: &NewDiscount, base: Cents, faults: &mut Faults) {
        if base == Cents::ZERO {
            faults.add("item_id", "there is nothing to discount");
            return;
        }
        if self.discounts.len() >= MAX_PER_CHECK {
            let message = format!("a check takes {MAX_PER_CHECK} discounts");
            faults.add("amount_cents", message);
            return;
        }

        match (new.amount_cents, new.percent) {
            (Some(amount), None) => faults.within("amount_cents", amount, Cents(1)..=base),
            (None, Some(percent)) => faults.within("percent", percent, 1..=100),
            _ => faults.add("amount_cents", "is required, or else percent"),
        }
    }
}

/// Adds an amount to a tax's running base, and returns how much that raises the rounded tax.
fn add_taxable(bases: &mut Vec<(Tax, Cents)>, tax: &Tax, amount: Cents) -> Cents {
    let Some((_, base)) = bases.iter_mut().find(|(known, _)| known == tax) else {
        bases.push((tax.clone(), amount));
        return tax.on(amount);
    };
    let tax_before = tax.on(*base);
    *base = *base + amount;
    tax.on(*base) - tax_before
}

/// Checks the cash that was handed over, and returns the change.
fn change_for(new: &NewPayment, due: Cents) -> Result<Cents, Refusal> {
    let Some(tendered) = new.tendered_cents else {
        return Ok(Cents::ZERO);
    };

    let mut faults = Faults::default();
    if new.manual_method != PaymentMethod::Cash {
        faults.add("tendered_cents", "is for cash only");
    }
    faults.within("tendered_cents", tendered, due..=due + Cents::MAX_PRICE);
    faults.finish()?;
    Ok(tendered - due)
}
