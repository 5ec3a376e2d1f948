//! Which lines a payment covers.

use std::ops::Range;

use super::units::{Cover, Wanted};
use super::{Bill, Line};
use crate::restaurant::Payment;
use crate::{Cents, ItemId, WriteOffId};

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
            (!line.named_by.contains(&payment.id), owner(payment, line))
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
        for line in &mut self.lines {
            line.named_by.retain(|id| *id != payment.id);
        }

        let lifted = self.lift_loose_refunds(&payment.item_ids);
        let mut amount = payment.amount_cents;
        for units in &payment.lines {
            for place in self.pick_to_pay(units.item_id, units.qty) {
                amount -= self.cover_named(payment, place, amount);
            }
        }
        let is_in_lines = |id| payment.lines.iter().any(|units| units.item_id == id);
        for place in self.order_for(payment) {
            let id = self.lines[place].item.id;
            if payment.item_ids.contains(&id) && !is_in_lines(id) {
                amount -= self.cover_named(payment, place, amount);
            }
        }
        self.cover(payment, amount, self.order_for(payment));
        self.put_back_refunds(lifted);
    }

    fn pick_to_pay(&mut self, id: ItemId, qty: Option<u32>) -> Range<usize> {
        let Some(qty) = qty else {
            return self.places_of(id);
        };
        let is_open = |cover| matches!(cover, Cover::Owed | Cover::Loose(_));
        let is_owed = |cover| cover == Cover::Owed;
        let kinds = [
            Wanted::whole(is_owed),
            Wanted::partly(is_owed),
            Wanted::partly(is_open),
        ];
        self.pick(id, qty, &kinds)
    }

    /// What is owed on so many of a line's units. They then count as settled, so the next call takes others.
    pub fn share_out(&mut self, id: ItemId, qty: Option<u32>) -> Cents {
        let mut share = Cents::ZERO;
        for place in self.pick_to_pay(id, qty) {
            let owed = self.lines[place].owed();
            self.lines[place]
                .written_off
                .add(WriteOffId::default(), owed);
            share += owed;
        }
        share
    }

    /// Money that was paid towards the table makes way, as far as the table owes anything else. Returns how much of the
    /// amount the portion took.
    fn cover_named(&mut self, payment: &Payment, place: usize, amount: Cents) -> Cents {
        let line = &self.lines[place];
        let wanted = amount.min(line.owed() + self.loose_total(line));

        self.lines[place].named_by.push(payment.id);
        self.lines[place].covered.add(payment.id, wanted);
        self.move_loose_money(place);
        let excess = self.excess(place);
        self.lines[place].covered.add(payment.id, -excess);
        wanted - excess
    }
}
