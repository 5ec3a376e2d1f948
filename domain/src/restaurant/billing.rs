//! Payments. At all times:
//!
//! total = paid − refunded + forgiven + remaining, and none of them is negative.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Item, RoundStatus, SessionEvent, TableSession};
use crate::identity::Branch;
use crate::{
    Cents, CheckId, Decision, DinerId, Faults, ItemId, PaymentId, PaymentMethod, Refusal,
    Timestamp, UserId,
};

/// For each of a check's payments, refunds and discounts.
pub(super) const MAX_PER_CHECK: usize = 1000;

/// Some or all of a line.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Units {
    pub item_id: ItemId,
    /// Without it, the whole line.
    pub qty: Option<u32>,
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
    /// One of the branch's own methods.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method_name: Option<String>,
    pub diner_id: Option<DinerId>,
    /// Every line that it named, here or in `lines`.
    pub item_ids: Vec<ItemId>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<Units>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub business_day: NaiveDate,
    pub paid_at: Timestamp,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewPayment {
    pub id: Option<PaymentId>,
    pub check_id: CheckId,
    /// 0 for a tip that is left later, which is also taken after closing.
    pub amount_cents: Cents,
    pub manual_method: PaymentMethod,
    /// One of the branch's own `payment_methods`.
    pub method_name: Option<String>,
    pub tip_cents: Option<Cents>,
    /// The cash that was handed over. What passes the amount and the tip is change.
    pub tendered_cents: Option<Cents>,
    /// It pays this diner's lines first.
    pub diner_id: Option<DinerId>,
    /// It pays these lines first. After them, the oldest.
    #[serde(default)]
    pub item_ids: Vec<ItemId>,
    /// As `item_ids`, for some units of each line.
    #[serde(default)]
    pub lines: Vec<Units>,
    /// Why it is recorded late.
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

    /// Less those that were returned.
    pub fn tips(&self) -> Cents {
        self.payments
            .iter()
            .map(|payment| self.refundable_tip(payment))
            .sum()
    }

    pub fn remaining(&self) -> Cents {
        self.total() - self.paid() + self.refunded() - self.forgiven_cents
    }

    /// Whose table it is: whoever took or accepted its first round.
    pub fn waiter(&self) -> Option<UserId> {
        self.rounds.iter().find_map(|round| round.confirmed_by)
    }

    /// Finishes a decision that lowers what is owed. Refuses it if that has been paid, and adds
    /// `CheckPaid` if the balance reaches zero.
    pub(super) fn settling(
        &self,
        mut events: Vec<SessionEvent>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let remaining = self.work_out(&mut events)?.remaining();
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
        let mut faults = Faults::default();
        self.check_payment(new, &mut faults);
        let method_name = check_method(
            &mut faults,
            new.manual_method,
            new.method_name.as_deref(),
            branch,
        );
        let reason = faults.text("reason", new.reason.as_deref(), 500);
        faults.finish()?;
        let tip_cents = new.tip_cents.unwrap_or_default();
        let change_cents = change_for(new, new.amount_cents + tip_cents)?;

        if new.amount_cents > Cents::ZERO {
            self.require_open()?;
        }
        let remaining = self.remaining();
        if new.amount_cents > remaining {
            return Err(Refusal::Overpayment { remaining });
        }

        let mut item_ids = new.item_ids.clone();
        for units in &new.lines {
            if !item_ids.contains(&units.item_id) {
                item_ids.push(units.item_id);
            }
        }
        let payment = Payment {
            id,
            check_id: new.check_id,
            amount_cents: new.amount_cents,
            tip_cents,
            change_cents,
            method: new.manual_method,
            method_name,
            diner_id: new.diner_id,
            item_ids,
            lines: new.lines.clone(),
            reason,
            business_day: branch.business_day(at),
            paid_at: at,
        };
        self.settling(
            vec![SessionEvent::PaymentRecorded {
                payment,
                transaction: None,
            }],
            at,
        )
    }

    fn check_payment(&self, new: &NewPayment, faults: &mut Faults) {
        let tip_cents = new.tip_cents.unwrap_or_default();
        let least = if tip_cents > Cents::ZERO {
            Cents::ZERO
        } else {
            Cents(1)
        };
        faults.within("amount_cents", new.amount_cents, least..=Cents::MAX_TOTAL);
        faults.within("tip_cents", tip_cents, Cents::ZERO..=Cents::MAX_PRICE);
        if new.diner_id.is_some_and(|id| !self.has_joined(id)) {
            faults.add("diner_id", "is not at this table");
        }
        faults.distinct("item_ids", new.item_ids.iter(), MAX_PER_CHECK);
        let is_on_check = |id: &ItemId| self.charged().any(|item| item.id == *id);
        if !new.item_ids.iter().all(is_on_check) {
            faults.add("item_ids", "must be on this check");
        }
        self.check_units(faults, "lines", &new.lines);

        // The payment that settles the check is always taken, or the table could never close.
        let settles = new.amount_cents > Cents::ZERO && new.amount_cents >= self.remaining();
        if self.payments.len() >= MAX_PER_CHECK && !settles {
            let message = format!("must settle the check after {MAX_PER_CHECK} payments");
            faults.add("amount_cents", message);
        }
    }

    pub(super) fn check_units(&self, faults: &mut Faults, field: &str, lines: &[Units]) {
        faults.distinct(
            field,
            lines.iter().map(|units| units.item_id),
            super::ordering::MAX_LINES,
        );
        for (n, units) in lines.iter().enumerate().take(super::ordering::MAX_LINES) {
            match self.charged().find(|item| item.id == units.item_id) {
                Some(item) => faults.within(
                    format_args!("{field}[{n}].qty"),
                    units.qty.unwrap_or(1),
                    1..=item.qty,
                ),
                None => faults.add(
                    format_args!("{field}[{n}].item_id"),
                    "must be on this check",
                ),
            }
        }
    }

    pub(super) fn recorded_payment(&self, id: PaymentId) -> Option<&Payment> {
        self.payments.iter().find(|payment| payment.id == id)
    }

    pub(super) fn payment(&self, id: PaymentId) -> Result<&Payment, Refusal> {
        self.recorded_payment(id)
            .ok_or_else(|| Refusal::not_found("payment", "id"))
    }
}

/// Returns the name of the branch's own method as the branch writes it, if one is named.
pub(super) fn check_method(
    faults: &mut Faults,
    method: PaymentMethod,
    name: Option<&str>,
    branch: &Branch,
) -> Option<String> {
    if method == PaymentMethod::MercadoPago {
        faults.add("manual_method", "must be CASH, CARD or TRANSFER");
    }
    let name = name?.trim().to_lowercase();
    let Some(own) = branch
        .payment_methods
        .iter()
        .find(|own| own.name.to_lowercase() == name)
    else {
        faults.add("method_name", "is not one of this branch's payment methods");
        return None;
    };
    if own.method != method {
        faults.add(
            "manual_method",
            format!("is not what {} counts as in this branch", own.name),
        );
    }
    Some(own.name.clone())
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
