//! Money that changes hands, or is let go. At all times:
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

const MAX_MOVEMENTS: usize = 1000;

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
        let mut bases: Vec<(Tax, Cents)> = Vec::new();
        for round in &mut self.rounds {
            round.total_cents = round.items.iter().map(Item::total).sum();
            for item in &mut round.items {
                item.tax_cents = Cents::ZERO;
                let Some(tax) = item
                    .tax
                    .as_ref()
                    .filter(|_| round.status != RoundStatus::Canceled)
                else {
                    continue;
                };
                let at = bases
                    .iter()
                    .position(|(known, _)| known == tax)
                    .unwrap_or_else(|| {
                        bases.push((tax.clone(), Cents::ZERO));
                        bases.len() - 1
                    });
                let before = bases[at].1;
                let after = bases[at].1 + item.discounted();
                (bases[at].1, item.tax_cents) = (after, tax.on(after) - tax.on(before));
            }
        }
        // Taking off a dish that was refunded must not leave a credit for the next one.
        self.forgiven_cents =
            (self.forgiven_cents + self.remaining().min(Cents::ZERO)).max(Cents::ZERO);
    }

    pub(super) fn take_discount(&mut self, discount: Discount) {
        for item in self.rounds.iter_mut().flat_map(|round| &mut round.items) {
            let parts = discount
                .lines
                .iter()
                .filter(|line| line.item_id == item.id)
                .map(|line| line.amount_cents);
            item.discount_cents = item.discount_cents + parts.sum();
        }
        self.discounts.push(discount);
    }

    /// Events that lower what is owed: refused if that would go below zero, and followed by `CheckPaid` if it gets there.
    pub(super) fn settling(
        &self,
        mut events: Vec<SessionEvent>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        match (self.after(&events).remaining(), self.check_id) {
            (Cents(..0), _) => return Err(Refusal::AlreadyPaid),
            (Cents::ZERO, Some(check_id)) if self.remaining() > Cents::ZERO => {
                events.push(SessionEvent::CheckPaid { check_id, at })
            }
            _ => {}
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
        let NewPayment {
            check_id,
            amount_cents,
            manual_method: method,
            diner_id,
            ..
        } = *new;
        let tip_cents = new.tip_cents.unwrap_or_default();
        let item_ids = new.item_ids.clone();
        let remaining = self.remaining();
        let mut faults = Faults::default();
        faults.within("amount_cents", amount_cents, Cents(1)..=Cents::MAX_TOTAL);
        faults.within("tip_cents", tip_cents, Cents::ZERO..=Cents::MAX_PRICE);
        faults.require(
            method != PaymentMethod::MercadoPago,
            "manual_method",
            "must be CASH, CARD or TRANSFER",
        );
        faults.require(
            diner_id.is_none_or(|id| self.diners.iter().any(|it| it.id == id)),
            "diner_id",
            "is not at this table",
        );
        faults.distinct("item_ids", item_ids.iter(), MAX_MOVEMENTS);
        faults.require(
            item_ids
                .iter()
                .all(|id| self.charged().any(|it| it.id == *id)),
            "item_ids",
            "must be on this check",
        );
        // The payment that settles the check is always taken, or the table could never close.
        let has_room = self.payments.len() < MAX_MOVEMENTS || amount_cents >= remaining;
        faults.require(
            has_room,
            "amount_cents",
            format_args!("must settle the check after {MAX_MOVEMENTS} payments"),
        );
        faults.finish()?;

        let due = amount_cents + tip_cents;
        let mut faults = Faults::default();
        faults.require(
            new.tendered_cents.is_none() || method == PaymentMethod::Cash,
            "tendered_cents",
            "is for cash only",
        );
        new.tendered_cents
            .into_iter()
            .for_each(|cash| faults.within("tendered_cents", cash, due..=due + Cents::MAX_PRICE));
        faults.finish()?;
        self.require_open()?;
        if amount_cents > remaining {
            return Err(Refusal::Overpayment { remaining });
        }
        let change_cents = new.tendered_cents.unwrap_or(due) - due;
        let business_day = branch.business_day(at);
        let payment = Payment {
            id,
            check_id,
            amount_cents,
            tip_cents,
            change_cents,
            method,
            diner_id,
            item_ids,
            business_day,
            paid_at: at,
        };
        self.settling(vec![SessionEvent::PaymentRecorded { payment }], at)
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
        let &NewRefund {
            amount_cents,
            reopens,
            ..
        } = new;
        let mut faults = Faults::default();
        faults.within("amount_cents", amount_cents, Cents(1)..=Cents::MAX_TOTAL);
        faults.require(
            self.refunds.len() + self.online.refunds.len() < MAX_MOVEMENTS,
            "amount_cents",
            format_args!("a check takes {MAX_MOVEMENTS} refunds"),
        );
        let reason = faults.reason(new.reason.as_deref());
        faults.finish()?;
        if reopens {
            self.require_open()?;
        }
        if let Some(online) = self.online.payment(payment_id) {
            return self.request_refund(id, online, new, reason);
        }
        let payment = self
            .payments
            .iter()
            .find(|it| it.id == payment_id)
            .ok_or(Refusal::not_found("payment", "id"))?;
        let left = self.refundable(payment);
        if amount_cents > left {
            return Err(Refusal::RefundTooLarge { left });
        }
        let method = payment.method;
        let business_day = branch.business_day(at);
        let tip_cents = Cents::ZERO;
        let refund = Refund {
            id,
            payment_id,
            amount_cents,
            tip_cents,
            method,
            reason,
            reopens,
            business_day,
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
        let items: Vec<_> = self
            .charged()
            .filter(|item| new.item_id.is_none_or(|id| id == item.id))
            .collect();
        let weights: Vec<_> = items.iter().map(|item| item.discounted()).collect();
        let base = weights.iter().copied().sum::<Cents>();
        let mut faults = Faults::default();
        let reason = faults.reason(new.reason.as_deref());
        match (new.amount_cents, new.percent) {
            _ if base == Cents::ZERO => faults.add("item_id", "there is nothing to discount"),
            _ if self.discounts.len() >= MAX_MOVEMENTS => faults.add(
                "amount_cents",
                format_args!("a check takes {MAX_MOVEMENTS} discounts"),
            ),
            (Some(amount), None) => faults.within("amount_cents", amount, Cents(1)..=base),
            (None, Some(percent)) => faults.within("percent", percent, 1..=100),
            _ => faults.add("amount_cents", "is required, or else percent"),
        }
        faults.finish()?;
        let amount_cents = new
            .amount_cents
            .unwrap_or_else(|| base.fraction(new.percent.unwrap_or(0).into(), 100));
        let parts = items.iter().zip(amount_cents.apportion(&weights));
        let lines = parts
            .map(|(item, amount_cents)| Portioned {
                item_id: item.id,
                amount_cents,
            })
            .collect();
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
}
