//! Giving a session's events their transactions, and taking a transaction into its figures.

use std::collections::HashMap;
use std::sync::Arc;

use chrono::{Days, NaiveDate};
use uuid::Uuid;

use super::SessionEvent::{self, *};
use super::bill::Bill;
use super::{
    Account, OnlinePayment, Payment, Posting, RoundStatus, Stamp, TableSession, TaxPart,
    Transaction, TransactionKind as Kind,
};
use crate::{Cents, Decision, ItemId, PaymentMethod, Refusal, Timestamp, UserId};

impl TableSession {
    /// Finishes a decision: each event that moves money gets its transaction, on the open day.
    pub fn post(&self, mut events: Vec<SessionEvent>, stamp: &Stamp) -> Decision<SessionEvent> {
        if events.iter_mut().any(|event| {
            event
                .transaction_mut()
                .is_some_and(|posted| posted.is_none())
        }) {
            self.work_out(&mut events)?;
        }
        for event in &mut events {
            event.stamp(stamp);
        }
        Ok(events)
    }

    /// Gives the events their postings, and returns the session after them.
    pub(super) fn work_out(&self, events: &mut [SessionEvent]) -> Result<Self, Refusal> {
        let mut session = self.clone();
        for event in events {
            session.take_effect(event);
            let Some(mut transaction) = session.heading(event) else {
                continue;
            };
            let bill = session.bill_after(event)?;
            transaction.postings = bill.changes();
            transaction.portions = bill.changed_portions();
            transaction.postings.extend(session.money_postings(event));
            session.record(transaction.clone());
            if let Some(posted) = event.transaction_mut() {
                *posted = Some(transaction);
            }
        }
        Ok(session)
    }

    /// The transaction of an event from release 0.1.0, which the session has just taken.
    pub(super) fn derive(&self, event: &SessionEvent) -> Option<Transaction> {
        let mut transaction = self.heading(event)?;
        let mut bill = Bill::of(self);
        bill.take_released(event);
        transaction.postings = bill.changes();
        transaction.postings.extend(self.money_postings(event));
        transaction.is_derived = true;
        Some(transaction)
    }

    /// An event of release 0.1.0 names its actor only in its metadata. Call this just after applying it.
    pub fn attribute(&mut self, actor: impl FnOnce() -> Option<UserId>) {
        if self.has_just_posted
            && let Some(last) = self.ledger.last_mut()
            && last.is_derived
        {
            Arc::make_mut(last).actor_id = actor();
        }
    }

    pub fn postings(&self) -> impl Iterator<Item = &Posting> {
        self.ledger
            .iter()
            .flat_map(|transaction| &transaction.postings)
    }

    /// A transaction with no postings yet, if the event moves money.
    fn heading(&self, event: &SessionEvent) -> Option<Transaction> {
        let new = |kind,
                   source_id: Uuid,
                   business_day: Option<NaiveDate>,
                   at,
                   reason: Option<&String>| {
            let business_day = business_day.unwrap_or_else(|| self.likely_day(at));
            let stamp = Stamp {
                business_day,
                at,
                ..Stamp::default()
            };
            Some(Transaction {
                source_id,
                reason: reason.cloned(),
                ..Transaction::next(self.id.0, self.ledger.len(), kind, &stamp)
            })
        };
        match event {
            RoundPlaced { round_id, at, .. } | RoundConfirmed { round_id, at, .. } => {
                let day = self.round(*round_id).ok()?.business_day;
                new(Kind::Order, round_id.0, Some(day), *at, None)
            }
            RoundCanceled {
                round_id,
                reason,
                at,
                ..
            }
            | RoundItemVoided {
                round_id,
                reason,
                at,
                ..
            } => new(Kind::Void, round_id.0, None, *at, Some(reason)),
            DiscountGranted { discount, .. } => new(
                Kind::Discount,
                discount.id.0,
                Some(discount.business_day),
                discount.granted_at,
                Some(&discount.reason),
            ),
            DiscountWithdrawn {
                discount_id,
                reason,
                at,
                ..
            } => new(
                Kind::DiscountWithdrawal,
                discount_id.0,
                None,
                *at,
                Some(reason),
            ),
            PaymentRecorded { payment, .. } => new(
                Kind::Payment,
                payment.id.0,
                Some(payment.business_day),
                payment.paid_at,
                payment.reason.as_ref(),
            ),
            PaymentMethodChanged {
                payment_id,
                reason,
                at,
                ..
            } => new(Kind::MethodChange, payment_id.0, None, *at, Some(reason)),
            PaymentRefunded { refund, .. } => new(
                Kind::Refund,
                refund.id.0,
                Some(refund.business_day),
                refund.refunded_at,
                Some(&refund.reason),
            ),
            CheckWrittenOff { write_off, .. } => new(
                Kind::WriteOff,
                write_off.id.0,
                None,
                write_off.at,
                Some(&write_off.reason),
            ),
            WriteOffWithdrawn {
                write_off_id,
                reason,
                at,
                ..
            } => new(
                Kind::WriteOffWithdrawal,
                write_off_id.0,
                None,
                *at,
                Some(reason),
            ),
            OnlinePaymentChanged { payment, .. } | OnlineRefundMade { payment, .. } => new(
                Kind::Overpayment,
                payment.id.0,
                None,
                payment.report.updated_at,
                None,
            ),
            _ => None,
        }
    }

    /// A session does not know its branch's clock. So a void of release 0.1.0 counts on the day of the
    /// transaction before it, plus any whole days since.
    fn likely_day(&self, at: Timestamp) -> NaiveDate {
        let Some(last) = self.ledger.last() else {
            return at.utc().date_naive();
        };
        let days = (at.utc() - last.at.utc()).num_days().max(0);
        last.business_day + Days::new(days.unsigned_abs())
    }

    /// The units that an event takes off each line.
    pub(super) fn voids_of(&self, event: &SessionEvent) -> Vec<(ItemId, u32)> {
        match event {
            RoundItemVoided { item_id, qty, .. } => vec![(*item_id, *qty)],
            RoundCanceled { round_id, .. } => {
                let items = self
                    .round(*round_id)
                    .into_iter()
                    .flat_map(|round| &round.items);
                items.map(|item| (item.id, item.qty)).collect()
            }
            _ => vec![],
        }
    }

    fn bill_after(&self, event: &SessionEvent) -> Result<Bill<'_>, Refusal> {
        let voids = self.voids_of(event);
        let mut bill = Bill::before_voids(self, &voids);
        match event {
            RoundPlaced { .. } => bill.work_out_tax(&[]),
            RoundCanceled { .. } | RoundItemVoided { .. } => bill.take_voids(&voids)?,
            DiscountGranted { discount, .. } => bill.take_discount(discount)?,
            DiscountWithdrawn { discount_id, .. } => bill.withdraw_discount(*discount_id)?,
            PaymentRecorded { payment, .. } => bill.take_payment(payment),
            PaymentRefunded { refund, .. } => {
                bill.take_refund(self.payment(refund.payment_id)?, refund)
            }
            CheckWrittenOff { write_off, .. } => bill.write_off(write_off.id),
            WriteOffWithdrawn { write_off_id, .. } => bill.withdraw_write_off(*write_off_id),
            _ => {}
        }
        Ok(bill)
    }

    fn money_postings(&self, event: &SessionEvent) -> Vec<Posting> {
        let mut postings = match event {
            PaymentRecorded { payment, .. } => taken(payment),
            PaymentRefunded { refund, .. } => {
                let like = Posting {
                    method: Some(refund.method),
                    method_name: refund.method_name.clone(),
                    ..Posting::default().of_source(refund.id)
                };
                money_and_tip(&like, -refund.amount_cents, -refund.tip_cents)
            }
            PaymentMethodChanged { payment_id, .. } => self
                .recorded_payment(*payment_id)
                .map(|payment| self.moved_to_new_method(payment))
                .unwrap_or_default(),
            OnlinePaymentChanged { payment, .. } | OnlineRefundMade { payment, .. } => {
                self.overpaid(payment)
            }
            _ => vec![],
        };
        postings.retain(|posting| !posting.is_empty());
        postings
    }

    /// The money stays with the drawer that was open when it was taken.
    fn moved_to_new_method(&self, payment: &Payment) -> Vec<Posting> {
        let is_its_money = |posting: &&Posting| {
            posting.account == Account::Money
                && posting.source_id == Some(payment.id.0)
                && posting.amount_cents > Cents::ZERO
        };
        let Some(old) = self.postings().filter(is_its_money).last() else {
            return vec![];
        };
        let mut postings = money_and_tip(old, -payment.amount_cents, -payment.tip_cents);
        for posting in taken(payment) {
            postings.push(Posting {
                drawer_id: old.drawer_id,
                ..posting
            });
        }
        postings
    }

    /// Money in another currency has no place in this ledger.
    fn overpaid(&self, payment: &OnlinePayment) -> Vec<Posting> {
        if payment.report.currency != self.currency {
            return vec![];
        }
        let mut change = payment.overpaid_cents;
        for posting in self.postings() {
            if posting.account == Account::Overpayments && posting.source_id == Some(payment.id.0) {
                change += posting.amount_cents;
            }
        }
        let money = Posting {
            method: Some(PaymentMethod::MercadoPago),
            ..Posting::new(Account::Money, change)
        };
        let owed_back = Posting::new(Account::Overpayments, -change);
        vec![money.of_source(payment.id), owed_back.of_source(payment.id)]
    }

    /// Adds a transaction to the ledger, and to the figures that the session keeps at hand.
    pub(super) fn record(&mut self, transaction: Transaction) {
        let mut by_line = HashMap::<ItemId, Vec<&Posting>>::new();
        for posting in &transaction.postings {
            match (posting.account, posting.item_id) {
                (Account::Refunds | Account::WriteOffs, _) => {
                    self.forgiven_cents += posting.amount_cents
                }
                (Account::Discounts | Account::Tax, Some(id)) => {
                    by_line.entry(id).or_default().push(posting)
                }
                _ => {}
            }
        }

        for round in &mut self.rounds {
            for item in &mut round.items {
                for posting in by_line.get(&item.id).into_iter().flatten() {
                    if posting.account == Account::Tax {
                        item.tax_cents -= posting.amount_cents;
                        TaxPart::add(&mut item.tax_parts, posting);
                    } else if round.status != RoundStatus::Canceled {
                        item.discount_cents += posting.amount_cents;
                    }
                }
            }
        }

        if !transaction.postings.is_empty() {
            self.ledger.push(Arc::new(transaction));
            self.has_just_posted = true;
        }
    }
}

fn taken(payment: &Payment) -> Vec<Posting> {
    let like = Posting {
        method: Some(payment.method),
        method_name: payment.method_name.clone(),
        ..Posting::default().of_source(payment.id)
    };
    money_and_tip(&like, payment.amount_cents, payment.tip_cents)
}

/// Both postings have the method, the source and the drawer of `like`.
fn money_and_tip(like: &Posting, amount: Cents, tip: Cents) -> Vec<Posting> {
    let posting = |account, amount_cents| Posting {
        account,
        amount_cents,
        ..like.clone()
    };
    vec![
        posting(Account::Money, amount + tip),
        posting(Account::Tips, -tip),
    ]
}
