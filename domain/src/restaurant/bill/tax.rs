//! Rounding tax.

use super::{Bill, Line};
use crate::{Cents, Tax};

/// What one rate has been charged on so far, and what that came to.
struct Running {
    tax: Tax,
    base: Cents,
    tax_cents: Cents,
}

impl Bill<'_> {
    /// Each rate is rounded once, on all of its lines. A line's part is what it adds to that running
    /// figure, so a later round never changes an earlier line.
    ///
    /// Tax that was added to a line stays as it is once something has been paid for that line, unless
    /// its place is among `changed`. So a correction never moves a cent onto somebody who has paid.
    pub fn work_out_tax(&mut self, changed: &[usize]) {
        self.round_tax(|place, line, tax| {
            let is_settled = line.covered.total() + line.written_off.total() > Cents::ZERO;
            !tax.included && is_settled && !changed.contains(&place)
        });
    }

    pub(super) fn round_tax(&mut self, is_fixed: impl Fn(usize, &Line, &Tax) -> bool) {
        let mut rates = Vec::new();
        for takes_fixed in [true, false] {
            for (place, line) in self.lines.iter_mut().enumerate() {
                let weights: Vec<_> = line.taxes.iter().map(|part| part.weight).collect();
                for (n, base) in line
                    .discounted()
                    .apportion(&weights)
                    .into_iter()
                    .enumerate()
                {
                    let Some(tax) = &line.taxes[n].tax else {
                        continue;
                    };
                    if is_fixed(place, line, tax) != takes_fixed {
                        continue;
                    }
                    let rate = running(&mut rates, tax);
                    rate.base += base;
                    if !takes_fixed {
                        line.taxes[n].tax_cents = rate.share_of(base);
                    }
                    rate.tax_cents += line.taxes[n].tax_cents;
                }
            }
        }
    }
}

impl Running {
    /// The tax of the amount that has just been added to the base.
    fn share_of(&self, amount: Cents) -> Cents {
        if amount == Cents::ZERO {
            return Cents::ZERO;
        }
        (self.tax.on(self.base) - self.tax_cents).max(Cents::ZERO)
    }
}

fn running<'a>(rates: &'a mut Vec<Running>, tax: &Tax) -> &'a mut Running {
    let known = rates.iter().position(|rate| rate.tax.is_same_rate(tax));
    let place = known.unwrap_or(rates.len());
    if known.is_none() {
        rates.push(Running {
            tax: tax.with_id(),
            base: Cents::ZERO,
            tax_cents: Cents::ZERO,
        });
    }
    &mut rates[place]
}
