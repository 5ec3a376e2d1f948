//! The figures of events from release 0.1.0, which stored no postings.
//!
//! These are that release's rules, so each of its checks shows what its party was charged and paid.
//! They must never change: days that have ended are summed from them.

use super::Bill;
use super::line::Parts;
use crate::restaurant::SessionEvent;
use crate::{Cents, ItemId};

impl Bill<'_> {
    /// The session has already taken the event, but for its figures.
    pub fn take_released(&mut self, event: &SessionEvent) {
        let session = self.session;
        let mut forgiven = session.forgiven_cents;
        match event {
            SessionEvent::DiscountGranted { discount, .. } => {
                for share in &discount.lines {
                    if let Some(line) = self.line_mut(share.item_id) {
                        line.discounts
                            .add(discount.id, share.amount_cents.max(Cents::ZERO));
                    }
                }
            }
            SessionEvent::PaymentRefunded { refund, .. } if !refund.reopens => {
                forgiven += refund.amount_cents;
            }
            _ => self.void_discounts(&session.voids_of(event)),
        }
        self.round_tax(|_, _, _| false);

        // A void lowered what was forgiven only once nothing else was owed.
        let total: Cents = self.lines.iter().map(|line| line.charge()).sum();
        let unpaid = total - session.paid() + session.refunded();
        self.cover_anew(forgiven.min(unpaid).max(Cents::ZERO));
    }

    /// Voided units took their part of the line's discounts with them.
    fn void_discounts(&mut self, voids: &[(ItemId, u32)]) {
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

    /// Every payment in turn covered what the earlier ones had left, with what of it was forgiven.
    fn cover_anew(&mut self, mut forgiven: Cents) {
        for line in &mut self.lines {
            line.covered = Parts::default();
            line.refunded = Parts::default();
        }

        let session = self.session;
        for payment in &session.payments {
            let mut amount = session.refundable(payment);
            let mut forgiven_refunds = Vec::new();
            for refund in &session.refunds {
                if refund.payment_id == payment.id && !refund.reopens {
                    let part = refund.amount_cents.min(forgiven);
                    forgiven -= part;
                    amount += part;
                    forgiven_refunds.push((refund, part));
                }
            }
            self.cover(payment, amount, self.order_for(payment));
            for (refund, part) in forgiven_refunds {
                self.spread_refund(refund, part);
            }
        }
    }
}
