//! One line's figures, and the postings that they amount to.

use uuid::Uuid;

use crate::restaurant::{Account, Item, Posting, TableSession, TaxPart};
use crate::{Cents, DiscountId, PaymentId, RefundId, WriteOffId};

/// Amounts by the id of what each belongs to, oldest first.
#[derive(Clone, Default)]
pub struct Parts<Id>(Vec<(Id, Cents)>);

impl<Id: Copy + PartialEq> Parts<Id> {
    pub fn add(&mut self, id: Id, amount: Cents) {
        match self.0.iter_mut().find(|(known, _)| *known == id) {
            Some((_, sum)) => *sum += amount,
            None => self.0.push((id, amount)),
        }
        self.0.retain(|(_, sum)| *sum != Cents::ZERO);
    }

    pub fn get(&self, id: Id) -> Cents {
        self.iter()
            .filter(|(known, _)| *known == id)
            .map(|(_, amount)| amount)
            .sum()
    }

    pub fn remove(&mut self, id: Id) {
        self.0.retain(|(known, _)| *known != id);
    }

    pub fn total(&self) -> Cents {
        self.iter().map(|(_, amount)| amount).sum()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Id, Cents)> + '_ {
        self.0.iter().copied()
    }

    /// Lowers them all in proportion, by no more than their total. Returns what each has lost.
    pub fn lower(&mut self, amount: Cents) -> Self {
        let (ids, weights): (Vec<_>, Vec<_>) = self.iter().unzip();
        let shares = amount.min(self.total()).apportion(&weights);
        let mut lost = Self(vec![]);
        for (id, share) in ids.into_iter().zip(shares) {
            self.add(id, -share);
            lost.add(id, share);
        }
        lost
    }
}

/// A line, or a portion of its units.
#[derive(Clone)]
pub struct Line<'a> {
    /// Only what never changes is read from it: the price, the rates and the diner.
    pub item: &'a Item,
    pub qty: u32,
    pub voided_qty: u32,
    pub is_pending: bool,
    pub discounts: Parts<DiscountId>,
    pub taxes: Vec<TaxPart>,
    /// What payments have taken off it. A forgiven refund leaves that as it is.
    pub covered: Parts<PaymentId>,
    /// The part of `covered` that was returned and forgiven.
    pub refunded: Parts<RefundId>,
    pub written_off: Parts<WriteOffId>,
    /// The payments that were for these units.
    pub named_by: Vec<PaymentId>,
}

impl<'a> Line<'a> {
    pub(super) fn new(item: &'a Item, is_pending: bool) -> Self {
        let mut taxes = item.taxes();
        for part in &mut taxes {
            part.tax_cents = Cents::ZERO;
        }
        Self {
            item,
            qty: 0,
            voided_qty: 0,
            is_pending,
            discounts: Parts::default(),
            taxes,
            covered: Parts::default(),
            refunded: Parts::default(),
            written_off: Parts::default(),
            named_by: vec![],
        }
    }

    pub(super) fn add(&mut self, posting: &Posting) {
        let amount = posting.amount_cents;
        match (posting.account, posting.source_id) {
            (Account::Discounts, Some(id)) => self.discounts.add(id.into(), amount),
            (Account::OpenChecks, Some(id)) => self.covered.add(id.into(), -amount),
            (Account::Refunds, Some(id)) => self.refunded.add(id.into(), amount),
            (Account::WriteOffs, Some(id)) => self.written_off.add(id.into(), amount),
            (Account::Tax, _) => TaxPart::add(&mut self.taxes, posting),
            _ => {}
        }
    }

    pub fn discounted(&self) -> Cents {
        self.item.unit_price_cents * self.qty - self.discounts.total()
    }

    pub fn charge(&self) -> Cents {
        self.discounted() + TaxPart::added(&self.taxes)
    }

    pub fn owed(&self) -> Cents {
        self.charge() - self.covered.total() - self.written_off.total()
    }

    /// What of a payment covers it, and has not been returned.
    pub(super) fn held(&self, session: &TableSession, payment: PaymentId) -> Cents {
        let mut held = self.covered.get(payment);
        for (id, amount) in self.refunded.iter() {
            let refund = session.recorded_refund(id);
            if refund.is_some_and(|refund| refund.payment_id == payment) {
                held -= amount;
            }
        }
        held
    }

    /// Whether the payment named it, or it is a diner's own.
    pub fn is_tied_to(&self, payment: PaymentId) -> bool {
        self.item.diner_id.is_some() || self.named_by.contains(&payment)
    }

    /// Moves so many units to a new portion, with their discounts and tax, and nothing that covers them.
    pub(super) fn split_charge(&mut self, qty: u32) -> Self {
        let all_units = self.qty.into();
        let share_of = |amount: Cents| amount.fraction(qty.into(), all_units);
        let discount = self.item.unit_price_cents * qty - share_of(self.discounted());

        let mut portion = Self::new(self.item, self.is_pending);
        portion.qty = qty;
        portion.discounts = self.discounts.lower(discount);
        portion.named_by.clone_from(&self.named_by);
        for (taken, part) in portion.taxes.iter_mut().zip(&mut self.taxes) {
            taken.tax_cents = share_of(part.tax_cents);
            part.tax_cents -= taken.tax_cents;
        }
        self.qty -= qty;
        portion
    }

    /// Takes its units away, with their discounts and tax. What covered them stays, to be moved.
    pub(super) fn empty(&mut self) {
        self.qty = 0;
        self.discounts = Parts::default();
        for part in &mut self.taxes {
            part.tax_cents = Cents::ZERO;
        }
    }

    /// Charges a few cents more, from what was rounded. Returns whether anything was.
    pub(super) fn round_up(&mut self, cents: Cents) -> bool {
        let is_added = |part: &&mut TaxPart| part.tax.as_ref().is_some_and(|tax| !tax.included);
        if let Some(part) = self.taxes.iter_mut().find(is_added) {
            part.tax_cents += cents;
            return true;
        }
        if self.discounts.total() < cents {
            return false;
        }
        self.discounts.lower(cents);
        true
    }

    /// Its balance in each account.
    pub(super) fn postings(&self) -> Vec<Posting> {
        let price = self.item.unit_price_cents;
        let units = |account, amount, qty: u32| Posting {
            qty: qty.into(),
            ..Posting::new(account, amount)
        };

        let mut postings = vec![units(Account::Sales, -(price * self.qty), self.qty)];
        postings.extend(by_source(Account::Discounts, &self.discounts));
        postings.extend(by_source(Account::Refunds, &self.refunded));
        postings.extend(self.tax_postings());
        for posting in &mut postings {
            posting.is_pending = self.is_pending;
        }

        let voided = price * self.voided_qty;
        postings.push(units(Account::Sales, -voided, self.voided_qty));
        postings.push(units(Account::Voids, voided, self.voided_qty));
        postings.extend(by_source(Account::WriteOffs, &self.written_off));
        postings.push(Posting::new(
            Account::OpenChecks,
            self.charge() - self.written_off.total(),
        ));
        for (payment, amount) in self.covered.iter() {
            postings.push(Posting::new(Account::OpenChecks, -amount).of_source(payment));
        }

        postings.retain(|posting| !posting.is_empty());
        for posting in &mut postings {
            posting.item_id = Some(self.item.id);
        }
        postings
    }

    /// A refund gives back the same fraction of each tax as of the line.
    fn tax_postings(&self) -> Vec<Posting> {
        let mut postings = Vec::new();
        let mut within_prices = Cents::ZERO;
        for part in &self.taxes {
            let Some(tax) = &part.tax else {
                continue;
            };
            let refunded = part
                .tax_cents
                .fraction(self.refunded.total().0, self.charge().0);
            for (account, amount) in [
                (Account::Tax, -part.tax_cents),
                (Account::RefundedTax, refunded),
            ] {
                postings.push(Posting {
                    tax: Some(tax.with_id()),
                    ..Posting::new(account, amount)
                });
            }
            if tax.included {
                within_prices += part.tax_cents;
            }
            within_prices -= refunded;
        }
        postings.push(Posting::new(Account::IncludedTax, within_prices));
        postings
    }
}

fn by_source<Id>(account: Account, parts: &Parts<Id>) -> impl Iterator<Item = Posting>
where
    Id: Copy + PartialEq + Into<Uuid>,
{
    parts
        .iter()
        .map(move |(id, amount)| Posting::new(account, amount).of_source(id))
}
