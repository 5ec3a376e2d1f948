//! Which lines a payment covers, and which a refund gives back.

use std::ops::Range;

use super::units::{Cover, Wanted};
use super::{Bill, Line};
use crate::restaurant::{Payment, Refund};
use crate::{Cents, ItemId, PaymentId, WriteOffId};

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

    /// What a refund of so many units gives back to a payment.
    pub fn refund_worth(&self, id: ItemId, payment: PaymentId, qty: u32) -> Cents {
        let (picked, _) = self.sort_out(self.portions_of(id).to_vec(), qty, &paid_by(payment));
        picked.iter().map(|line| self.held(line, payment)).sum()
    }

    /// The fewest units from which the payment can have this amount back.
    fn pick_to_refund(&mut self, id: ItemId, payment: PaymentId, amount: Cents) -> Range<usize> {
        let all = self.portions_of(id).iter().map(|line| line.qty).sum();
        let enough = (1..all).find(|qty| self.refund_worth(id, payment, *qty) >= amount);
        self.pick(id, enough.unwrap_or(all), &paid_by(payment))
    }

    pub fn take_refund(&mut self, payment: &Payment, refund: &Refund) {
        let mut amount = refund.amount_cents;
        for named in &refund.lines {
            let mut of_line = named.amount_cents.min(amount);
            for place in self.pick_to_refund(named.item_id, payment.id, of_line) {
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
}

fn paid_by(payment: PaymentId) -> [Wanted<'static>; 2] {
    let is_its_money = move |cover| cover == Cover::Loose(payment) || cover == Cover::Tied(payment);
    [Wanted::whole(is_its_money), Wanted::partly(is_its_money)]
}
