//! Returning money: by amount or by line, with or without its tip.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bill::Bill;
use super::billing::MAX_PER_CHECK;
use super::{Payment, Portioned, SessionEvent, TableSession, Units};
use crate::identity::Branch;
use crate::{Cents, Decision, Faults, PaymentId, PaymentMethod, RefundId, Refusal, Timestamp};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Refund {
    pub id: RefundId,
    pub payment_id: PaymentId,
    pub amount_cents: Cents,
    /// Apart from the amount.
    #[serde(default, deserialize_with = "crate::record::or_default")]
    pub tip_cents: Cents,
    pub method: PaymentMethod,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method_name: Option<String>,
    /// Empty for a refund by amount.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<Portioned>,
    pub reason: String,
    pub reopens: bool,
    pub business_day: NaiveDate,
    pub refunded_at: Timestamp,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewRefund {
    pub id: Option<RefundId>,
    /// With `lines`, leave it out to return all that this payment paid for them.
    #[serde(default)]
    pub amount_cents: Cents,
    /// What it is for. Without them, it comes from all that the payment covers.
    #[serde(default)]
    pub lines: Vec<Units>,
    /// Apart from the amount. Without it, only a refund of all that is left, with `reopens`, returns the tip.
    pub tip_cents: Option<Cents>,
    pub reason: Option<String>,
    /// For a payment taken by mistake: the amount is owed again. The table must be open.
    #[serde(default)]
    pub reopens: bool,
}

impl TableSession {
    pub(super) fn recorded_refund(&self, id: RefundId) -> Option<&Refund> {
        self.refunds.iter().find(|refund| refund.id == id)
    }

    fn refunds_of(&self, payment: PaymentId) -> impl Iterator<Item = &Refund> {
        self.refunds
            .iter()
            .filter(move |refund| refund.payment_id == payment)
    }

    pub(super) fn refundable(&self, payment: &Payment) -> Cents {
        payment.amount_cents
            - self
                .refunds_of(payment.id)
                .map(|refund| refund.amount_cents)
                .sum()
    }

    pub(super) fn refundable_tip(&self, payment: &Payment) -> Cents {
        payment.tip_cents
            - self
                .refunds_of(payment.id)
                .map(|refund| refund.tip_cents)
                .sum()
    }

    pub fn refund(
        &self,
        id: RefundId,
        payment_id: PaymentId,
        new: &NewRefund,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let reason = self.check_refund(new)?;
        if new.reopens {
            self.require_open_check()?;
        }

        let lines = self.refunded_lines(payment_id, new)?;
        let mut amount_cents = new.amount_cents;
        if !lines.is_empty() {
            amount_cents = lines.iter().map(|line| line.amount_cents).sum();
        }
        let tip_cents = self.refunded_tip(payment_id, amount_cents, new)?;
        let mut refund = Refund {
            id,
            payment_id,
            amount_cents,
            tip_cents,
            method: PaymentMethod::MercadoPago,
            method_name: None,
            lines,
            reason,
            reopens: new.reopens,
            business_day: branch.business_day(at),
            refunded_at: at,
        };
        if let Some(online) = self.online.payment(payment_id) {
            return self.request_refund(online, refund);
        }

        let payment = self.payment(payment_id)?;
        let left = self.refundable(payment);
        if amount_cents > left {
            return Err(Refusal::RefundTooLarge { left });
        }
        refund.method = payment.method;
        refund.method_name.clone_from(&payment.method_name);
        Ok(vec![SessionEvent::PaymentRefunded {
            refund,
            transaction: None,
        }])
    }

    /// Returns its reason.
    fn check_refund(&self, new: &NewRefund) -> Result<String, Refusal> {
        let mut faults = Faults::default();
        let needs_amount = new.lines.is_empty() && new.tip_cents.unwrap_or_default() == Cents::ZERO;
        let least = if needs_amount { Cents(1) } else { Cents::ZERO };
        faults.within("amount_cents", new.amount_cents, least..=Cents::MAX_TOTAL);
        if self.refunds.len() + self.online.refunds.len() >= MAX_PER_CHECK {
            faults.add(
                "amount_cents",
                format!("a check takes {MAX_PER_CHECK} refunds"),
            );
        }
        self.check_units(&mut faults, "lines", &new.lines);
        let reason = faults.reason(new.reason.as_deref());
        faults.finish()?;
        Ok(reason)
    }

    /// What each named line gives back.
    fn refunded_lines(
        &self,
        payment: PaymentId,
        new: &NewRefund,
    ) -> Result<Vec<Portioned>, Refusal> {
        let mut bill = Bill::in_portions(self);
        let mut amounts = Vec::new();
        for (n, units) in new.lines.iter().enumerate() {
            let worth = bill.reckon_refund(units.item_id, payment, units.qty.unwrap_or(u32::MAX));
            if worth <= Cents::ZERO {
                let message = "has nothing that this payment could have paid for. Refund the payment that covers it";
                return Err(Refusal::invalid(format!("lines[{n}].item_id"), message));
            }
            amounts.push(worth);
        }

        if !amounts.is_empty() && new.amount_cents > Cents::ZERO {
            let left = amounts.iter().copied().sum();
            if new.amount_cents > left {
                return Err(Refusal::invalid(
                    "amount_cents",
                    format!(
                        "must be at most the {left} cents that this payment paid for those lines"
                    ),
                ));
            }
            amounts = new.amount_cents.apportion(&amounts);
        }
        let lines = new.lines.iter().zip(amounts);
        Ok(lines
            .map(|(units, amount_cents)| Portioned {
                item_id: units.item_id,
                amount_cents,
            })
            .collect())
    }

    fn refunded_tip(
        &self,
        payment: PaymentId,
        amount: Cents,
        new: &NewRefund,
    ) -> Result<Cents, Refusal> {
        let overpaid = self
            .online
            .payment(payment)
            .map_or(Cents::ZERO, |online| online.overpaid_cents);
        let payment = self.recorded_payment(payment);
        let left = payment.map_or(Cents::ZERO, |payment| self.refundable_tip(payment));
        if let Some(tip) = new.tip_cents {
            let mut faults = Faults::default();
            faults.within("tip_cents", tip, Cents::ZERO..=left);
            faults.finish()?;
            return Ok(tip);
        }

        // A payment that was taken by mistake had no tip either.
        let is_in_full =
            payment.is_some_and(|payment| amount == overpaid + self.refundable(payment));
        if new.reopens && is_in_full {
            return Ok(left);
        }
        Ok(Cents::ZERO)
    }
}
