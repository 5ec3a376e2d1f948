//! Which units of a line a command means.
//!
//! A line starts as one portion of equal units. A command that concerns only some of them splits those off, and from
//! then on each portion has figures of its own. So a unit that was paid for keeps its price, whatever becomes of the rest.

use std::ops::Range;

use super::{Bill, Line};
use crate::{Cents, ItemId, PaymentId, RefundId, WriteOffId};

/// Equal units differ by no more than this, from rounding a discount and a tax.
pub(super) const ROUNDING: Cents = Cents(2);

/// What accounts for some of a portion's charge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cover {
    Owed,
    /// Money that was paid towards the table.
    Loose(PaymentId),
    /// Money that was paid for these units.
    Tied(PaymentId),
    Refunded(RefundId),
    WrittenOff(WriteOffId),
}

/// One kind of unit to look for.
pub(super) struct Wanted<'w> {
    /// How much of a portion's cover of this kind counts. The units take what counts with them.
    counts: Box<dyn Fn(Cover, Cents) -> Cents + 'w>,
    takes_part_of_a_unit: bool,
    takes_free_units: bool,
    is_among: Box<dyn Fn(&Line) -> bool + 'w>,
}

impl<'w> Wanted<'w> {
    /// Units that such covers fill.
    pub fn whole(is_wanted: impl Fn(Cover) -> bool + 'w) -> Self {
        Self::up_to(move |cover, amount| {
            if is_wanted(cover) {
                amount
            } else {
                Cents::ZERO
            }
        })
    }

    /// Units that have any such cover.
    pub fn partly(is_wanted: impl Fn(Cover) -> bool + 'w) -> Self {
        Self {
            takes_part_of_a_unit: true,
            ..Self::whole(is_wanted)
        }
    }

    pub fn up_to(counts: impl Fn(Cover, Cents) -> Cents + 'w) -> Self {
        Self {
            counts: Box::new(counts),
            takes_part_of_a_unit: false,
            takes_free_units: false,
            is_among: Box::new(|_| true),
        }
    }

    /// Also units that cost nothing.
    pub fn or_free(self) -> Self {
        Self {
            takes_free_units: true,
            ..self
        }
    }

    /// Only in portions that pass this test.
    pub fn among(self, test: impl Fn(&Line) -> bool + 'w) -> Self {
        Self {
            is_among: Box::new(test),
            ..self
        }
    }

    fn units_in(&self, line: &Line, covers: &[(Cover, Cents)]) -> u32 {
        if !(self.is_among)(line) {
            return 0;
        }
        let charge = line.charge();
        if charge == Cents::ZERO {
            return if self.takes_free_units { line.qty } else { 0 };
        }
        let amount: Cents = covers
            .iter()
            .map(|&(cover, amount)| (self.counts)(cover, amount))
            .sum();
        let qty = i64::from(line.qty);
        let units = if self.takes_part_of_a_unit {
            (amount.0 * qty + charge.0 - 1) / charge.0
        } else {
            let slack = ROUNDING.min(charge.fraction(1, 4 * qty));
            (amount + slack).0 * qty / charge.0
        };
        units.clamp(0, qty) as u32
    }
}

impl<'a> Bill<'a> {
    pub(super) fn covers(&self, line: &Line) -> Vec<(Cover, Cents)> {
        let mut covers = vec![(Cover::Owed, line.owed())];
        for (payment, _) in line.covered.iter() {
            let cover = if line.is_tied_to(payment) {
                Cover::Tied(payment)
            } else {
                Cover::Loose(payment)
            };
            covers.push((cover, self.held(line, payment)));
        }
        covers.extend(
            line.refunded
                .iter()
                .map(|(id, amount)| (Cover::Refunded(id), amount)),
        );
        covers.extend(
            line.written_off
                .iter()
                .map(|(id, amount)| (Cover::WrittenOff(id), amount)),
        );
        covers
    }

    /// Gives up to so many of a line's units portions of their own, and returns their places. Those of the first kind come
    /// first, and within a kind the dearest.
    pub(super) fn pick(&mut self, id: ItemId, qty: u32, kinds: &[Wanted]) -> Range<usize> {
        let places = self.places_of(id);
        let (mut portions, rest) = self.sort_out(self.lines[places.clone()].to_vec(), qty, kinds);
        let picked = places.start..places.start + portions.len();
        portions.extend(rest);
        self.lines.splice(places, portions);
        self.index();
        picked
    }

    /// On every line, parts the units of these kinds from the others.
    pub(super) fn set_apart(&mut self, kinds: &[Wanted]) {
        for line in std::mem::take(&mut self.lines) {
            let (picked, rest) = self.sort_out(vec![line], u32::MAX, kinds);
            self.lines.extend(picked);
            self.lines.extend(rest);
        }
        self.index();
    }

    /// Returns the portions that are picked, and the rest.
    pub(super) fn sort_out(
        &self,
        mut rest: Vec<Line<'a>>,
        mut wanted_qty: u32,
        kinds: &[Wanted],
    ) -> (Vec<Line<'a>>, Vec<Line<'a>>) {
        rest.sort_by_key(|line| -line.charge().fraction(1, line.qty.into()));
        let mut picked = Vec::new();
        for kind in kinds {
            for mut line in std::mem::take(&mut rest) {
                let mut covers = self.covers(&line);
                let qty = kind.units_in(&line, &covers).min(wanted_qty);
                wanted_qty -= qty;
                if qty == 0 {
                    rest.push(line);
                } else if qty == line.qty {
                    picked.push(line);
                } else {
                    covers.sort_by_key(|&(cover, amount)| {
                        (kind.counts)(cover, amount) == Cents::ZERO
                    });
                    picked.push(self.split_off(&mut line, qty, &covers));
                    rest.push(line);
                }
            }
        }
        (picked, rest)
    }

    /// The new portion takes these covers, in order, until its charge is accounted for.
    fn split_off(&self, line: &mut Line<'a>, qty: u32, covers: &[(Cover, Cents)]) -> Line<'a> {
        let mut portion = line.split_charge(qty);
        let mut left = portion.charge();
        for &(cover, amount) in covers {
            let amount = amount.min(left).max(Cents::ZERO);
            self.add_cover(line, cover, -amount);
            self.add_cover(&mut portion, cover, amount);
            left -= amount;
        }
        portion
    }

    fn add_cover(&self, line: &mut Line, cover: Cover, amount: Cents) {
        match cover {
            Cover::Owed => {}
            Cover::Loose(payment) | Cover::Tied(payment) => line.covered.add(payment, amount),
            Cover::Refunded(refund) => {
                line.refunded.add(refund, amount);
                if let Some(payment) = self.payment_of(refund) {
                    line.covered.add(payment, amount);
                }
            }
            Cover::WrittenOff(id) => line.written_off.add(id, amount),
        }
    }
}
