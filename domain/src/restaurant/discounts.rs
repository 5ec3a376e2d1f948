//! Granting and withdrawing discounts.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bill::Bill;
use super::billing::MAX_PER_CHECK;
use super::corrections::require_reason;
use super::{SessionEvent, TableSession};
use crate::identity::Branch;
use crate::{Cents, Decision, DiscountId, Faults, ItemId, Refusal, Timestamp};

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
    pub fn discount(
        &self,
        id: DiscountId,
        new: &NewDiscount,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        self.require_open_check()?;
        let mut lines: Vec<_> = self.charged().collect();
        if let Some(item_id) = new.item_id {
            lines.retain(|line| line.id == item_id);
        }
        let base = lines
            .iter()
            .map(|line| line.total() - line.discount_cents)
            .sum();

        let mut faults = Faults::default();
        let reason = faults.reason(new.reason.as_deref());
        self.check_discount(new, base, &mut faults);
        faults.finish()?;

        // A percentage leaves out what cannot be discounted, or that line's share would go to the others.
        let mut bill = Bill::in_portions(self);
        bill.set_apart_settled();
        let weights: Vec<Cents> = lines
            .iter()
            .map(|line| bill.discountable(line.id).into_iter().sum())
            .collect();
        let discountable: Cents = weights.iter().copied().sum();
        let amount_cents = match new.amount_cents {
            Some(amount) => amount,
            None => discountable.fraction(new.percent.unwrap_or(0).into(), 100),
        };
        if discountable == Cents::ZERO || amount_cents > discountable {
            return Err(Refusal::AlreadyPaid);
        }
        let shares = lines.iter().zip(amount_cents.apportion(&weights));
        let lines = shares
            .map(|(line, amount_cents)| Portioned {
                item_id: line.id,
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
        self.settling(
            vec![SessionEvent::DiscountGranted {
                discount,
                transaction: None,
            }],
            at,
        )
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

    /// What it took off is owed again, except on units that were refunded in full. Other discounts keep their amounts.
    pub fn withdraw_discount(
        &self,
        discount_id: DiscountId,
        reason: Option<&str>,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let reason = require_reason(reason)?;
        if self
            .discounts
            .iter()
            .all(|discount| discount.id != discount_id)
        {
            return self.unless_withdrawn(
                "discount",
                super::TransactionKind::Discount,
                discount_id.0,
            );
        }
        self.require_open_check()?;
        Ok(vec![SessionEvent::DiscountWithdrawn {
            discount_id,
            reason,
            at,
            transaction: None,
        }])
    }
}
