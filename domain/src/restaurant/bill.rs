//! A session's lines, each with its figures summed from the ledger.
//!
//! A rule changes those figures, and [`Bill::changes`] gives the postings that say so. A line's
//! postings always sum to zero, so no rule can unbalance a transaction.

mod line;
mod lowering;
mod paying;
mod portions;
mod refunding;
mod released;
mod tax;
mod units;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

pub(super) use line::Line;

use super::{Posting, RoundStatus, TableSession};
use crate::{Cents, ItemId, PaymentId, RefundId};

#[derive(Clone)]
pub(super) struct Bill<'a> {
    session: &'a TableSession,
    /// Oldest first, with those that have been voided. The portions of one line are side by side.
    pub lines: Vec<Line<'a>>,
    /// Of each line's first portion.
    places: HashMap<ItemId, usize>,
}

impl<'a> Bill<'a> {
    /// With each line whole.
    pub fn of(session: &'a TableSession) -> Self {
        let mut bill = Self {
            session,
            lines: vec![],
            places: HashMap::new(),
        };
        for round in &session.rounds {
            let is_pending = round.status == RoundStatus::Pending;
            for item in &round.items {
                let line = bill.find_or_add(item, is_pending);
                if round.status == RoundStatus::Canceled {
                    line.voided_qty += item.qty;
                } else {
                    line.qty += item.qty;
                }
            }
            for voided in &round.voided_items {
                bill.find_or_add(&voided.item, is_pending).voided_qty += voided.item.qty;
            }
        }

        for posting in session.postings() {
            if let Some(line) = posting.item_id.and_then(|id| bill.line_mut(id)) {
                line.add(posting);
            }
        }
        for payment in &session.payments {
            for id in &payment.item_ids {
                if let Some(line) = bill.line_mut(*id) {
                    line.named_by.push(payment.id);
                }
            }
        }
        bill
    }

    fn index(&mut self) {
        for (place, line) in self.lines.iter().enumerate().rev() {
            self.places.insert(line.item.id, place);
        }
    }

    /// Of a line's portions.
    fn places_of(&self, id: ItemId) -> Range<usize> {
        let first = self.places.get(&id).copied().unwrap_or(0);
        let portions = self.lines[first..]
            .iter()
            .take_while(|line| line.item.id == id);
        first..first + portions.count()
    }

    pub fn portions_of(&self, id: ItemId) -> &[Line<'a>] {
        &self.lines[self.places_of(id)]
    }

    fn find_or_add(&mut self, item: &'a super::Item, is_pending: bool) -> &mut Line<'a> {
        let place = *self.places.entry(item.id).or_insert(self.lines.len());
        if place == self.lines.len() {
            self.lines.push(Line::new(item, is_pending));
        }
        &mut self.lines[place]
    }

    fn line_mut(&mut self, id: ItemId) -> Option<&mut Line<'a>> {
        self.places.get(&id).map(|place| &mut self.lines[*place])
    }

    /// What of a payment covers a line, and has not been returned.
    pub fn held(&self, line: &Line, payment: PaymentId) -> Cents {
        line.held(self.session, payment)
    }

    fn payment_of(&self, refund: RefundId) -> Option<PaymentId> {
        self.session
            .recorded_refund(refund)
            .map(|refund| refund.payment_id)
    }

    /// The postings that take the ledger to these figures.
    pub fn changes(&self) -> Vec<Posting> {
        let mut sums = BTreeMap::<Posting, (Cents, i64)>::new();
        let mut add = |posting: Posting, sign: i64| {
            let amount = Cents(sign * posting.amount_cents.0);
            let qty = sign * posting.qty;
            let key = Posting {
                amount_cents: Cents::ZERO,
                qty: 0,
                ..posting
            };
            let sum = sums.entry(key).or_default();
            sum.0 += amount;
            sum.1 += qty;
        };
        for posting in self.lines.iter().flat_map(Line::postings) {
            add(posting, 1);
        }
        for posting in self
            .session
            .postings()
            .filter(|posting| posting.item_id.is_some())
        {
            add(posting.clone(), -1);
        }

        let changes = sums.into_iter().map(|(key, (amount_cents, qty))| Posting {
            amount_cents,
            qty,
            ..key
        });
        changes.filter(|posting| !posting.is_empty()).collect()
    }
}
