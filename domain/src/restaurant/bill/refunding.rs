//! Which lines a refund gives back.

use std::ops::Range;

use super::units::{Cover, Wanted};
use super::{Bill, Line};
use crate::restaurant::{Payment, Refund};
use crate::{Cents, ItemId, PaymentId};

/// An amount of a refund that named no line, taken off this line for a moment.
pub(super) struct Lifted<'a>(ItemId, &'a Refund, Cents);

impl<'a> Bill<'a> {
    /// What a refund of so many units gives back to a payment. That money then counts as gone, for the next call.
    pub fn reckon_refund(&mut self, id: ItemId, payment: PaymentId, qty: u32) -> Cents {
        let mut worth = Cents::ZERO;
        for place in self.pick_to_refund(id, payment, qty) {
            let held = self.held(&self.lines[place], payment);
            self.lines[place].covered.add(payment, -held);
            worth += held;
        }
        worth
    }

    /// A unit that has been refunded in part is finished first. Money that was paid towards the table was for any of its
    /// lines, so the payment's moves to these units from the others.
    fn pick_to_refund(&mut self, id: ItemId, payment: PaymentId, qty: u32) -> Range<usize> {
        let is_loose =
            |line: &Line| !line.is_tied_to(payment) && self.held(line, payment) > Cents::ZERO;
        let is_tables = self
            .portions_of(id)
            .iter()
            .all(|line| line.item.diner_id.is_none());
        let can_draw = is_tables && self.lines.iter().any(is_loose);

        let is_its_money =
            move |cover| cover == Cover::Loose(payment) || cover == Cover::Tied(payment);
        let could_be_its = move |cover| {
            is_its_money(cover) || (can_draw && matches!(cover, Cover::Loose(_) | Cover::Owed))
        };
        let session = self.session;
        let is_begun = move |line: &Line| {
            let mut refunds = line
                .refunded
                .iter()
                .filter_map(|(id, _)| session.recorded_refund(id));
            refunds.any(|refund| !refund.lines.is_empty())
        };
        let kinds = [
            Wanted::partly(could_be_its).among(is_begun),
            Wanted::whole(is_its_money),
            Wanted::partly(is_its_money),
            Wanted::partly(could_be_its),
        ];
        let picked = self.pick(id, qty, &kinds);

        if can_draw {
            for place in picked.clone() {
                for other in (0..self.lines.len())
                    .rev()
                    .filter(|other| !picked.contains(other))
                {
                    self.draw_money(payment, other, place);
                }
            }
        }
        picked
    }

    /// The payment's loose money changes places with what is owed, and with other loose money.
    fn draw_money(&mut self, payment: PaymentId, from: usize, to: usize) {
        if self.lines[from].is_tied_to(payment) {
            return;
        }
        let mut left = self.held(&self.lines[from], payment);
        let mut moved = left.min(self.lines[to].owed());
        left -= moved;
        for (other, held) in self.loose_money(&self.lines[to]) {
            if other.id != payment {
                let amount = held.min(left);
                self.lines[to].covered.add(other.id, -amount);
                self.lines[from].covered.add(other.id, amount);
                left -= amount;
                moved += amount;
            }
        }
        self.lines[from].covered.add(payment, -moved);
        self.lines[to].covered.add(payment, moved);
    }

    /// The fewest units from which the payment can have this amount back.
    fn units_for(&self, id: ItemId, payment: PaymentId, amount: Cents) -> u32 {
        let all = self.portions_of(id).iter().map(|line| line.qty).sum();
        let is_enough = |qty: &u32| self.clone().reckon_refund(id, payment, *qty) >= amount;
        (1..all).find(is_enough).unwrap_or(all)
    }

    pub fn take_refund(&mut self, payment: &Payment, refund: &Refund) {
        let mut amount = refund.amount_cents;
        for named in &refund.lines {
            let mut of_line = named.amount_cents.min(amount);
            let qty = self.units_for(named.item_id, payment.id, of_line);
            for place in self.pick_to_refund(named.item_id, payment.id, qty) {
                let given = self.give_back(place, refund, of_line);
                of_line -= given;
                amount -= given;
            }
        }

        if refund.reopens {
            for place in self.order_for(payment).into_iter().rev() {
                amount -= self.give_back(place, refund, amount);
            }
        } else {
            self.spread_refund(refund, amount);
        }
    }

    /// A refund that names no line comes from all that its payment covers, in proportion.
    pub(super) fn spread_refund(&mut self, refund: &Refund, amount: Cents) {
        let held: Vec<_> = self
            .lines
            .iter()
            .map(|line| self.held(line, refund.payment_id))
            .collect();
        for (line, share) in self.lines.iter_mut().zip(amount.apportion(&held)) {
            line.refunded.add(refund.id, share);
        }
    }

    /// Returns how much of the amount the line had to give.
    fn give_back(&mut self, place: usize, refund: &Refund, amount: Cents) -> Cents {
        let amount = amount.min(self.held(&self.lines[place], refund.payment_id));
        let line = &mut self.lines[place];
        if refund.reopens {
            line.covered.add(refund.payment_id, -amount);
        } else {
            line.refunded.add(refund.id, amount);
        }
        amount
    }

    /// Lets the table's money leave these lines whole, even if some of it went back by amount.
    pub(super) fn lift_loose_refunds(&mut self, ids: &[ItemId]) -> Vec<Lifted<'a>> {
        let mut lifted = Vec::new();
        for line in self
            .lines
            .iter_mut()
            .filter(|line| ids.contains(&line.item.id))
        {
            for (id, amount) in line.refunded.clone().iter() {
                if let Some(refund) = self.session.recorded_refund(id)
                    && refund.lines.is_empty()
                    && !line.is_tied_to(refund.payment_id)
                {
                    line.refunded.remove(id);
                    lifted.push(Lifted(line.item.id, refund, amount));
                }
            }
        }
        lifted
    }

    /// Each goes back to its line as far as its payment is still there, and otherwise follows that payment.
    pub(super) fn put_back_refunds(&mut self, lifted: Vec<Lifted>) {
        for Lifted(id, refund, mut amount) in lifted {
            for place in self.places_of(id) {
                amount -= self.give_back(place, refund, amount);
            }
            self.spread_refund(refund, amount);
        }
    }
}
