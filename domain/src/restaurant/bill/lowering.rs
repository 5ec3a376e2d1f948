//! Discounts, voids and write-offs, and what becomes of the money that was on their lines.
//!
//! Money is tied to a line that its payment named, or that is a diner's own. It leaves that line only
//! by a refund. Other money was paid towards the table, and moves on to what the table still owes.

use super::{Bill, Line};
use crate::restaurant::{Discount, Payment};
use crate::{Cents, DiscountId, ItemId, PaymentId, RefundId, Refusal, WriteOffId};

impl<'a> Bill<'a> {
    /// The payments on a line whose money is not tied to it, newest first, with what each holds there.
    fn loose_money(&self, line: &Line) -> Vec<(&'a Payment, Cents)> {
        let mut loose = Vec::new();
        for (id, _) in line.covered.iter().rev() {
            if let Some(payment) = self.session.recorded_payment(id)
                && !line.is_tied_to(payment)
            {
                loose.push((payment, self.held(line, id)));
            }
        }
        loose
    }

    pub(super) fn loose_total(&self, line: &Line) -> Cents {
        self.loose_money(line)
            .into_iter()
            .map(|(_, held)| held)
            .sum()
    }

    /// How much of a line a discount can still take off.
    pub fn discountable(&self, line: &Line) -> Cents {
        let free = line.owed() + self.loose_total(line);
        line.discounted().fraction(free.0, line.charge().0)
    }

    pub fn take_discount(&mut self, discount: &Discount) -> Result<(), Refusal> {
        let changed = self.add_discount(discount);
        self.work_out_tax(&changed);
        self.move_excess()
    }

    /// Returns the lines that it changed.
    pub(super) fn add_discount(&mut self, discount: &Discount) -> Vec<ItemId> {
        let mut changed = Vec::new();
        for share in discount
            .lines
            .iter()
            .filter(|share| share.amount_cents > Cents::ZERO)
        {
            if let Some(line) = self.line_mut(share.item_id) {
                line.discounts.add(discount.id, share.amount_cents);
                changed.push(share.item_id);
            }
        }
        changed
    }

    pub fn withdraw_discount(&mut self, id: DiscountId) -> Result<(), Refusal> {
        let mut changed = Vec::new();
        for line in self
            .lines
            .iter_mut()
            .filter(|line| line.discounts.get(id) > Cents::ZERO)
        {
            line.discounts.remove(id);
            changed.push(line.item.id);
        }
        self.work_out_tax(&changed);
        self.move_excess()
    }

    pub fn write_off(&mut self, id: WriteOffId) {
        for line in &mut self.lines {
            let owed = line.owed();
            line.written_off.add(id, owed);
        }
    }

    pub fn withdraw_write_off(&mut self, id: WriteOffId) {
        for line in &mut self.lines {
            line.written_off.remove(id);
        }
    }

    /// The units have already left their lines' `qty`. A void takes the place of a refund of them, so
    /// that nothing is reversed twice, and nothing else is given away.
    pub fn take_voids(&mut self, voids: &[(ItemId, u32)]) -> Result<(), Refusal> {
        let mut charges_before = Vec::new();
        for &(id, qty) in voids {
            if let Some(&place) = self.places.get(&id) {
                let line = &self.lines[place];
                charges_before.push((place, line.charge() + line.item.unit_price_cents * qty));
            }
        }
        for &(id, qty) in voids {
            let uneven_share = self
                .line(id)
                .and_then(|line| self.discount_of_voided(line, qty));
            match uneven_share.zip(self.line_mut(id)) {
                Some((share, line)) => line.discounts.lower(share),
                None => self.void_discounts(&[(id, qty)]),
            }
        }
        let changed: Vec<_> = voids.iter().map(|(id, _)| *id).collect();
        self.work_out_tax(&changed);

        for (place, before) in charges_before {
            let lowered = before - self.lines[place].charge();
            self.gather_refunds(place, lowered);
            let refunded = self.drop_refunds(place, lowered, |_| true);
            self.keep_rounding(place, lowered - refunded, refunded);
        }
        self.move_excess()
    }

    /// Units that share a discount or a tax differ by a cent. If the one that was refunded was the cheaper, the units
    /// that stay keep that cent, which they were paid.
    fn keep_rounding(&mut self, place: usize, unrefunded: Cents, refunded: Cents) {
        let cents = self.excess(place).min(unrefunded);
        let line = &mut self.lines[place];
        let is_rounding = cents <= Cents(line.qty.min(line.voided_qty).into()) && cents < refunded;
        if !is_rounding {
            return;
        }

        let mut added_taxes = line
            .taxes
            .iter_mut()
            .filter(|part| part.tax.as_ref().is_some_and(|tax| !tax.included));
        if let Some(part) = added_taxes.next() {
            part.tax_cents += cents;
        } else {
            line.discounts.lower(cents);
            self.work_out_tax(&[]);
        }
    }

    /// Voided units take their part of the line's discounts with them.
    pub(super) fn void_discounts(&mut self, voids: &[(ItemId, u32)]) {
        for &(id, qty) in voids {
            if let Some(line) = self.line_mut(id) {
                let share = line
                    .discounts
                    .total()
                    .fraction(qty.into(), (line.qty + qty).into());
                line.discounts.lower(share);
            }
        }
    }

    /// What voiding so many units of a line would take off it.
    pub fn void_worth(&self, id: ItemId, qty: u32) -> Cents {
        let mut after = self.clone();
        if let Some(line) = after.line_mut(id) {
            line.qty = line.qty.saturating_sub(qty);
        }
        after.void_discounts(&[(id, qty)]);
        after.work_out_tax(&[id]);
        let charge = |bill: &Self| bill.line(id).map_or(Cents::ZERO, Line::charge);
        charge(self) - charge(&after)
    }

    /// The payment of a refund that named no line.
    fn payment_if_unnamed(&self, id: RefundId) -> Option<PaymentId> {
        let refund = self.session.recorded_refund(id)?;
        if !refund.lines.is_empty() {
            return None;
        }
        Some(refund.payment_id)
    }

    /// A refund that named no line was spread over all of its payment's. A void shows which one it
    /// was for, so it moves there, until that line has `wanted` in refunds.
    fn gather_refunds(&mut self, place: usize, wanted: Cents) {
        for other in (0..self.lines.len()).filter(|other| *other != place) {
            for (refund, amount) in self.lines[other].refunded.clone().iter() {
                let Some(payment) = self.payment_if_unnamed(refund) else {
                    continue;
                };
                let line = &self.lines[place];
                let missing = (wanted - line.refunded.total()).max(Cents::ZERO);
                let moved = amount.min(missing).min(self.held(line, payment));
                self.lines[other].refunded.add(refund, -moved);
                self.lines[place].refunded.add(refund, moved);
            }
        }
    }

    /// Takes refunds off a line, with the payments that they returned. Returns how much that was.
    fn drop_refunds(
        &mut self,
        place: usize,
        most: Cents,
        includes: impl Fn(RefundId) -> bool,
    ) -> Cents {
        let mut dropped = Cents::ZERO;
        for (refund, amount) in self.lines[place].refunded.clone().iter().rev() {
            if let Some(payment) = self.payment_of(refund)
                && includes(refund)
            {
                let amount = amount.min(most - dropped).max(Cents::ZERO);
                self.lines[place].refunded.add(refund, -amount);
                self.lines[place].covered.add(payment, -amount);
                dropped += amount;
            }
        }
        dropped
    }

    pub(super) fn excess(&self, place: usize) -> Cents {
        (-self.lines[place].owed()).max(Cents::ZERO)
    }

    /// Finds a place for whatever is on a line beyond its charge, or refuses.
    fn move_excess(&mut self) -> Result<(), Refusal> {
        for place in 0..self.lines.len() {
            if self.excess(place) == Cents::ZERO {
                continue;
            }
            let excess = self.excess(place);
            self.lines[place].written_off.lower(excess);
            self.move_loose_money(place);
            self.replace_unnamed_refunds(place);
            self.drop_refunds(place, self.excess(place), |_| true);
            if self.excess(place) > Cents::ZERO {
                return Err(Refusal::AlreadyPaid);
            }
        }
        Ok(())
    }

    pub(super) fn move_loose_money(&mut self, place: usize) {
        for (payment, held) in self.loose_money(&self.lines[place]) {
            let amount = held.min(self.excess(place));
            let left = self.cover_others(payment, amount);
            self.lines[place].covered.add(payment.id, left - amount);
        }
    }

    /// Where a table shared its check, the money for a line may have gone back to another payer. This
    /// line's money then pays for what theirs did.
    fn replace_unnamed_refunds(&mut self, place: usize) {
        let mut wanted = self.excess(place).min(self.loose_total(&self.lines[place]));
        let session = self.session;
        let is_unnamed = |id| {
            session
                .recorded_refund(id)
                .is_some_and(|refund| refund.lines.is_empty())
        };
        for other in (0..self.lines.len()).filter(|other| *other != place) {
            wanted -= self.drop_refunds(other, wanted, is_unnamed);
        }
        self.move_loose_money(place);
    }
}
