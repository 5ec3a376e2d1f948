//! Keeping a line's portions from one transaction to the next. Postings have only their sums.

use std::collections::HashMap;

use uuid::Uuid;

use super::line::Parts;
use super::{Bill, Line};
use crate::ItemId;
use crate::restaurant::{LinePortion, PortionShare, TableSession};

impl<'a> Bill<'a> {
    /// With each line in its portions.
    pub fn in_portions(session: &'a TableSession) -> Self {
        Self::before_voids(session, &[])
    }

    /// As [`in_portions`](Self::in_portions), with these units still there, which have just left the session.
    pub fn before_voids(session: &'a TableSession, voids: &[(ItemId, u32)]) -> Self {
        let mut bill = Self::of(session);
        for &(id, qty) in voids {
            if let Some(line) = bill.line_mut(id) {
                line.qty += qty;
            }
        }

        let recorded = recorded_portions(session);
        for line in std::mem::take(&mut bill.lines) {
            match recorded.get(&line.item.id) {
                Some(portions) if line.qty > 0 => {
                    let first = bill.lines.len();
                    bill.lines
                        .extend(portions.iter().map(|portion| line.with_figures_of(portion)));
                    bill.lines[first].voided_qty = line.voided_qty;
                }
                _ => bill.lines.push(line),
            }
        }
        bill.index();
        bill
    }

    /// All the portions of each line in which one has changed.
    pub fn changed_portions(&self) -> Vec<LinePortion> {
        let recorded = recorded_portions(self.session);
        let mut changed = Vec::new();
        for lines in self.lines.chunk_by(|a, b| a.item.id == b.item.id) {
            let before = recorded.get(&lines[0].item.id);
            if before.is_none() && lines.len() == 1 {
                continue;
            }
            let on_check = lines.iter().filter(|line| line.qty > 0);
            let portions: Vec<_> = on_check.map(Line::portion).collect();
            if before.is_none_or(|before| *before != portions) {
                changed.extend(portions);
            }
        }
        changed
    }
}

fn recorded_portions(session: &TableSession) -> HashMap<ItemId, &[LinePortion]> {
    let mut latest = HashMap::new();
    for transaction in &session.ledger {
        for portions in transaction.portions.chunk_by(|a, b| a.item_id == b.item_id) {
            latest.insert(portions[0].item_id, portions);
        }
    }
    latest
}

impl Line<'_> {
    fn portion(&self) -> LinePortion {
        LinePortion {
            item_id: self.item.id,
            qty: self.qty,
            tax_cents: self.taxes.iter().map(|part| part.tax_cents).collect(),
            discounts: shares(&self.discounts),
            covered: shares(&self.covered),
            refunded: shares(&self.refunded),
            written_off: shares(&self.written_off),
            named_by: self.named_by.clone(),
        }
    }

    fn with_figures_of(&self, portion: &LinePortion) -> Self {
        let mut line = Self::new(self.item, self.is_pending);
        for (part, tax_cents) in line.taxes.iter_mut().zip(&portion.tax_cents) {
            part.tax_cents = *tax_cents;
        }
        Self {
            qty: portion.qty,
            discounts: parts(&portion.discounts),
            covered: parts(&portion.covered),
            refunded: parts(&portion.refunded),
            written_off: parts(&portion.written_off),
            named_by: portion.named_by.clone(),
            ..line
        }
    }
}

fn shares<Id: Copy + PartialEq + Into<Uuid>>(parts: &Parts<Id>) -> Vec<PortionShare> {
    parts
        .iter()
        .map(|(id, amount_cents)| PortionShare {
            source_id: id.into(),
            amount_cents,
        })
        .collect()
}

fn parts<Id: Copy + PartialEq + Default + From<Uuid>>(shares: &[PortionShare]) -> Parts<Id> {
    let mut parts = Parts::default();
    for share in shares {
        parts.add(share.source_id.into(), share.amount_cents);
    }
    parts
}
