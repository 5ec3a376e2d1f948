//! Which lines a payment covers, and which a refund gives back.

use super::{Bill, Line};
use crate::restaurant::{Payment, Refund};
use crate::{Cents, ItemId};

/// Whose a line is, from a payer's point of view, in the order that their payment covers them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Payer,
    Table,
    OtherDiner,
}

fn owner(payment: &Payment, line: &Line) -> Option<Owner> {
    payment.diner_id.map(|payer| match line.item.diner_id {
        Some(diner) if diner == payer => Owner::Payer,
        Some(_) => Owner::OtherDiner,
        None => Owner::Table,
    })
}

impl Bill<'_> {
    /// The places of the lines: first those that the payment names, then by [`Owner`], then by age.
    pub(super) fn order_for(&self, payment: &Payment) -> Vec<usize> {
        let mut places: Vec<_> = (0..self.lines.len()).collect();
        places.sort_by_key(|place| {
            let line = &self.lines[*place];
            (
                !payment.item_ids.contains(&line.item.id),
                owner(payment, line),
            )
        });
        places
    }

    /// Covers as much of these lines as the amount reaches, in order. Returns what is left of it.
    pub(super) fn cover(
        &mut self,
        payment: &Payment,
        mut amount: Cents,
        places: Vec<usize>,
    ) -> Cents {
        for place in places {
            let line = &mut self.lines[place];
            let covered = amount.min(line.owed()).max(Cents::ZERO);
            line.covered.add(payment.id, covered);
            amount -= covered;
        }
        amount
    }

    /// As [`cover`](Self::cover), for money that has left another line. It never goes to another diner's.
    pub(super) fn cover_others(&mut self, payment: &Payment, amount: Cents) -> Cents {
        let mut places = self.order_for(payment);
        places.retain(|place| owner(payment, &self.lines[*place]) != Some(Owner::OtherDiner));
        self.cover(payment, amount, places)
    }

    pub fn take_payment(&mut self, payment: &Payment) {
        let mut amount = payment.amount_cents;
        for units in &payment.lines {
            amount -= self.cover_named(payment, units.item_id, units.qty, amount);
        }
        for place in self.order_for(payment) {
            let id = self.lines[place].item.id;
            if payment.item_ids.contains(&id) {
                amount -= self.cover_named(payment, id, None, amount);
            }
        }
        self.cover(payment, amount, self.order_for(payment));
    }

    /// Money that was paid towards the table makes way, as far as the table owes anything else. Returns how much of the
    /// amount the line took.
    fn cover_named(
        &mut self,
        payment: &Payment,
        id: ItemId,
        qty: Option<u32>,
        amount: Cents,
    ) -> Cents {
        let Some(&place) = self.places.get(&id) else {
            return Cents::ZERO;
        };
        let line = &self.lines[place];
        let room = line.owed() + self.loose_total(line);
        let wanted = amount.min(qty.map_or(room, |qty| self.worth_of(line, qty, room)));

        self.lines[place].covered.add(payment.id, wanted);
        self.move_loose_money(place);
        let excess = self.excess(place);
        self.lines[place].covered.add(payment.id, -excess);
        wanted - excess
    }

    pub fn take_refund(&mut self, payment: &Payment, refund: &Refund) {
        let mut amount = refund.amount_cents;
        for named in &refund.lines {
            let Some(&place) = self.places.get(&named.item_id) else {
                continue;
            };
            amount -= self.give_back(place, refund, named.amount_cents.min(amount));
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
}
