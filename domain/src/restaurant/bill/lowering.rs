//! Discounts, voids and write-offs, and what becomes of the money that was on their lines.
//!
//! Money is tied to a line that its payment named, or that is a diner's own. It leaves that line only
//! by a refund. Other money was paid towards the table, and moves on to what the table still owes.

use super::units::{Cover, ROUNDING, Wanted};
use super::{Bill, Line};
use crate::restaurant::{Discount, Payment};
use crate::{Cents, DiscountId, ItemId, PaymentId, RefundId, Refusal, WriteOffId};

impl<'a> Bill<'a> {
    /// The payments on a line whose money is not tied to it, newest first, with what each holds there.
    pub(super) fn loose_money(&self, line: &Line) -> Vec<(&'a Payment, Cents)> {
        let mut loose = Vec::new();
        for (id, _) in line.covered.iter().rev() {
            if let Some(payment) = self.session.recorded_payment(id)
                && !line.is_tied_to(id)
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

    /// Parts the units that a discount leaves out from those that it reaches.
    pub fn set_apart_settled(&mut self) {
        let is_settled = |cover| !matches!(cover, Cover::Owed | Cover::Loose(_));
        self.set_apart(&[Wanted::whole(is_settled), Wanted::partly(is_settled)]);
    }

    /// How much a discount can still take off each of a line's portions.
    pub fn discountable(&self, id: ItemId) -> Vec<Cents> {
        let of_portion = |line: &Line| {
            let free = line.owed() + self.loose_total(line);
            line.discounted().fraction(free.0, line.charge().0)
        };
        self.portions_of(id).iter().map(of_portion).collect()
    }

    pub fn take_discount(&mut self, discount: &Discount) -> Result<(), Refusal> {
        self.set_apart_settled();
        let mut changed = Vec::new();
        for share in &discount.lines {
            let amounts = share
                .amount_cents
                .apportion(&self.discountable(share.item_id));
            for (place, amount) in self.places_of(share.item_id).zip(amounts) {
                if amount > Cents::ZERO {
                    self.lines[place].discounts.add(discount.id, amount);
                    changed.push(place);
                }
            }
        }
        self.work_out_tax(&changed);

        // Only a void takes the place of a refund or a write-off. A discount must come off what is owed.
        for place in 0..self.lines.len() {
            self.move_loose_money(place);
            if self.excess(place) > Cents::ZERO {
                return Err(Refusal::AlreadyPaid);
            }
        }
        Ok(())
    }

    /// A unit that was refunded in full keeps it, since nobody should pay for that unit.
    pub fn withdraw_discount(&mut self, id: DiscountId) -> Result<(), Refusal> {
        self.set_apart(&[Wanted::whole(is_refunded)]);
        let mut changed = Vec::new();
        for (place, line) in self.lines.iter_mut().enumerate() {
            let refunded = line.refunded.total();
            let was_returned = refunded > Cents::ZERO && line.charge() - refunded <= ROUNDING;
            if line.discounts.get(id) > Cents::ZERO && !was_returned {
                line.discounts.remove(id);
                changed.push(place);
            }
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

    /// A void takes the place of a refund of its units, so that nothing is reversed twice, and nothing else is given away.
    pub fn take_voids(&mut self, voids: &[(ItemId, u32)]) -> Result<(), Refusal> {
        for &(id, qty) in voids {
            for place in self.pick_to_void(id, qty) {
                let charge = self.lines[place].charge();
                self.lines[place].empty();
                self.gather_refunds(place, charge);
                if self.drop_refunds(place, charge, |_| true) > ROUNDING {
                    self.keep_rounding(place);
                }
            }
        }
        self.work_out_tax(&[]);
        self.move_excess()
    }

    /// Units that were refunded go first, even in part unless they keep money that was paid for them. Then go those that nobody has paid for. Any others make the void fail.
    fn pick_to_void(&mut self, id: ItemId, qty: u32) -> std::ops::Range<usize> {
        let mut unnamed_refunds = super::line::Parts::default();
        for line in &self.lines {
            for (refund, amount) in line.refunded.iter() {
                if let Some(payment) = self.payment_if_unnamed(refund)
                    && line.item.id != id
                {
                    unnamed_refunds.add(payment, amount);
                }
            }
        }
        let may_have_been_refunded = |cover, amount: Cents| match cover {
            Cover::Refunded(_) => amount,
            Cover::Loose(payment) | Cover::Tied(payment) => {
                amount.min(unnamed_refunds.get(payment))
            }
            Cover::Owed | Cover::WrittenOff(_) => Cents::ZERO,
        };
        let is_untied = |cover| !matches!(cover, Cover::Tied(_));
        let session = self.session;
        let has_no_tied_money = |line: &Line| {
            let mut payments = line.covered.iter().map(|(payment, _)| payment);
            payments.all(|id| !line.is_tied_to(id) || line.held(session, id) == Cents::ZERO)
        };
        let kinds = [
            Wanted::whole(is_refunded),
            Wanted::up_to(may_have_been_refunded),
            Wanted::partly(is_refunded).among(has_no_tied_money),
            Wanted::whole(|cover| cover == Cover::Owed).or_free(),
            Wanted::whole(|cover| matches!(cover, Cover::Owed | Cover::WrittenOff(_))),
            Wanted::whole(|cover| !matches!(cover, Cover::Tied(_) | Cover::Loose(_))),
            Wanted::whole(is_untied),
            Wanted::partly(is_untied),
            Wanted::partly(|_| true),
        ];
        self.pick(id, qty, &kinds)
    }

    /// Units that share a discount or a tax differ by a cent. If the voided one was refunded as the cheaper, one that
    /// stays keeps that cent, which it was paid.
    fn keep_rounding(&mut self, place: usize) {
        let cents = self.lines[place].covered.total();
        if cents == Cents::ZERO || cents > ROUNDING {
            return;
        }
        let mut portions = self.places_of(self.lines[place].item.id);
        if let Some(other) = portions.find(|other| self.lines[*other].qty > 0)
            && self.lines[other].round_up(cents)
        {
            for (payment, amount) in self.lines[place].covered.lower(cents).iter() {
                self.lines[other].covered.add(payment, amount);
            }
        }
    }

    /// The payment of a refund that named no line.
    pub(super) fn payment_if_unnamed(&self, id: RefundId) -> Option<PaymentId> {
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
        if self.excess(place) == Cents::ZERO {
            return;
        }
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

fn is_refunded(cover: Cover) -> bool {
    matches!(cover, Cover::Refunded(_))
}
