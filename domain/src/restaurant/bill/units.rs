//! What one unit of a line is worth.
//!
//! Usually each is an equal part of the line. But a unit that was paid for before a discount took no part of it, and so
//! is worth more than the others.

use super::{Bill, Line};
use crate::restaurant::{Account, TransactionKind};
use crate::{Cents, PaymentId};

/// Equal units differ by no more than this, from rounding a discount and a tax.
const ROUNDING: Cents = Cents(2);

/// A payment whose money is tied to the line.
struct Paid {
    payment: PaymentId,
    /// What a unit cost when it was made.
    unit: Cents,
    covered: Cents,
}

impl Paid {
    fn units_in(&self, amount: Cents) -> i64 {
        amount.fraction(1, self.unit.0).0
    }
}

/// A line, as the ledger has it.
#[derive(Default)]
pub(super) struct UnevenUnits {
    qty: i64,
    charge: Cents,
    paid: Vec<Paid>,
}

impl UnevenUnits {
    /// How many units no tied money has paid for, and what they come to.
    fn unpaid(&self) -> (i64, Cents) {
        let mut qty = self.qty;
        let mut charge = self.charge;
        for paid in &self.paid {
            let units = paid.units_in(paid.covered).min(qty);
            qty -= units;
            charge -= paid.unit * units as u32;
        }
        (qty, charge.max(Cents::ZERO))
    }

    pub fn worth_of_unpaid(&self, qty: i64) -> Cents {
        let (unpaid, charge) = self.unpaid();
        charge.fraction(qty.min(unpaid), unpaid)
    }

    pub fn worth_to_payment(&self, payment: PaymentId, qty: u32) -> Cents {
        match self.paid.iter().find(|paid| paid.payment == payment) {
            Some(paid) => paid.unit * qty,
            None => self.worth_of_unpaid(qty.into()),
        }
    }
}

impl Bill<'_> {
    /// `None` if the line's units are equal.
    pub(super) fn uneven_units(&self, line: &Line) -> Option<UnevenUnits> {
        if line.discounts.total() == Cents::ZERO || line.covered.total() == Cents::ZERO {
            return None;
        }
        let mut units = UnevenUnits::default();
        for transaction in &self.session.ledger {
            if transaction.kind == TransactionKind::Payment
                && let Some(payment) = self.session.recorded_payment(transaction.source_id.into())
                && line.is_tied_to(payment)
            {
                let unit = units.worth_of_unpaid(1);
                if unit > Cents::ZERO {
                    units.paid.push(Paid {
                        payment: payment.id,
                        unit,
                        covered: Cents::ZERO,
                    });
                }
            }
            for posting in transaction
                .postings
                .iter()
                .filter(|posting| posting.item_id == Some(line.item.id))
            {
                match (posting.account, posting.source_id) {
                    (Account::Sales, _) => units.qty += posting.qty,
                    (Account::Voids, _) => units.qty -= posting.qty,
                    (Account::OpenChecks, None) | (Account::WriteOffs, _) => {
                        units.charge += posting.amount_cents
                    }
                    (Account::OpenChecks, Some(id)) => {
                        if let Some(paid) = units.paid.iter_mut().find(|paid| paid.payment.0 == id)
                        {
                            paid.covered -= posting.amount_cents;
                        }
                    }
                    _ => {}
                }
            }
        }

        let average = units.charge.fraction(1, units.qty);
        let is_dearer =
            |paid: &Paid| paid.units_in(paid.covered) > 0 && paid.unit > average + ROUNDING;
        units.paid.iter().any(is_dearer).then_some(units)
    }

    /// What so many unpaid units come to, out of an amount that is left of the line. The last takes what rounding has
    /// left over.
    pub fn worth_of(&self, line: &Line, qty: u32, left: Cents) -> Cents {
        let worth = match self.uneven_units(line) {
            Some(units) if i64::from(qty) >= units.unpaid().0 => left,
            Some(units) => units.worth_of_unpaid(qty.into()),
            None => line.charge().fraction(qty.into(), line.qty.into()),
        };
        let half_a_unit = line.charge().fraction(1, 2 * i64::from(line.qty));
        let rounding = half_a_unit.min(Cents(line.qty.into()));
        if left - worth < rounding { left } else { worth }
    }

    /// What a refund of so many units gives back to a payment.
    pub fn refund_worth(&self, line: &Line, payment: PaymentId, qty: u32) -> Cents {
        let Some(units) = self.uneven_units(line) else {
            return self.void_worth(line.item.id, qty);
        };
        let held = self.held(line, payment);
        let worth = units.worth_to_payment(payment, qty);
        if held - worth <= ROUNDING {
            held
        } else {
            worth
        }
    }

    /// The part of an uneven line's discounts that goes with units that have just left its `qty`. Those that were
    /// refunded go first, and then those that are unpaid.
    pub(super) fn discount_of_voided(&self, line: &Line, qty: u32) -> Option<Cents> {
        let units = self.uneven_units(line)?;
        let mut left = i64::from(qty);
        let mut worth = Cents::ZERO;
        for paid in &units.paid {
            let refunded = paid
                .units_in(paid.covered - self.held(line, paid.payment))
                .min(left);
            worth += paid.unit * refunded as u32;
            left -= refunded;
        }
        worth += units.worth_of_unpaid(left);
        // Any more were paid for, and the void will be refused.
        let paid_for = (left - units.unpaid().0).max(0);
        worth += units.charge.fraction(paid_for, units.qty);

        let price = line.item.unit_price_cents * qty;
        let before_added_tax = worth.fraction((line.discounted() + price).0, units.charge.0);
        if line.qty == 0 {
            return Some(line.discounts.total());
        }
        Some((price - before_added_tax).max(Cents::ZERO))
    }
}
