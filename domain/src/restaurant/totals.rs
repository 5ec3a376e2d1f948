//! From postings to the figures that reports show. Every report goes through here.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Account, Posting, Transaction, TransactionKind};
use crate::{Cents, PaymentMethod};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Totals {
    /// After discounts and voids, with tax, without tips, and before refunds.
    pub sales_cents: Cents,
    /// What refunds took off sales. When a refunded line is voided, the void takes its place.
    pub refunded_sales_cents: Cents,
    /// `sales_cents` less `refunded_sales_cents`.
    pub net_sales_cents: Cents,
    /// The tax within `net_sales_cents`.
    pub tax_cents: Cents,
    pub discount_cents: Cents,
    pub void_cents: Cents,
    pub write_off_cents: Cents,
    /// Without tips.
    pub payment_cents: Cents,
    /// Less those returned.
    pub tip_cents: Cents,
    /// All that was returned, owed again or not, without tips.
    pub refund_cents: Cents,
    /// Taken online beyond the check, less what of that was returned.
    pub overpaid_cents: Cents,
    pub pay_in_cents: Cents,
    pub pay_out_cents: Cents,
    /// Positive where drawers held more than they should have.
    pub over_short_cents: Cents,
}

/// The money of one way of paying.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MethodTotals {
    pub method: PaymentMethod,
    pub method_name: Option<String>,
    pub payment_cents: Cents,
    pub tip_cents: Cents,
    pub refund_cents: Cents,
    /// Payments and tips, less refunds.
    pub net_cents: Cents,
}

impl Totals {
    pub fn of(transaction: &Transaction) -> Self {
        let mut totals = Self::default();
        totals.add(transaction);
        totals
    }

    pub fn add(&mut self, transaction: &Transaction) {
        for posting in transaction
            .postings
            .iter()
            .filter(|posting| !posting.is_pending)
        {
            self.add_posting(transaction.kind, posting);
        }
        self.net_sales_cents = self.sales_cents - self.refunded_sales_cents;
    }

    fn add_posting(&mut self, kind: TransactionKind, posting: &Posting) {
        let amount = posting.amount_cents;
        match posting.account {
            Account::Sales => self.sales_cents -= amount,
            Account::Discounts => {
                self.sales_cents -= amount;
                self.discount_cents += amount;
            }
            Account::Voids => {
                self.sales_cents -= amount;
                self.void_cents += amount;
            }
            Account::Tax => {
                self.tax_cents -= amount;
                if posting.tax.as_ref().is_some_and(|tax| !tax.included) {
                    self.sales_cents -= amount;
                }
            }
            Account::RefundedTax => self.tax_cents -= amount,
            Account::Refunds => self.refunded_sales_cents += amount,
            Account::WriteOffs => self.write_off_cents += amount,
            Account::Money if posting.source_id.is_some() => self.add_money(kind, amount),
            Account::Tips => {
                self.tip_cents -= amount;
                // The money beside it holds the tip too.
                self.add_money(kind, amount);
            }
            Account::Overpayments => self.overpaid_cents -= amount,
            Account::PayIns => self.pay_in_cents -= amount,
            Account::PayOuts => self.pay_out_cents += amount,
            Account::OverAndShort => self.over_short_cents -= amount,
            Account::Money | Account::OpenChecks | Account::IncludedTax => {}
        }
    }

    fn add_money(&mut self, kind: TransactionKind, amount: Cents) {
        match kind {
            TransactionKind::Payment | TransactionKind::MethodChange => {
                self.payment_cents += amount
            }
            TransactionKind::Refund => self.refund_cents -= amount,
            _ => {}
        }
    }
}

impl MethodTotals {
    /// Adds a transaction to a list with one element for each method that has moved money.
    pub fn add(list: &mut Vec<Self>, transaction: &Transaction) {
        for posting in &transaction.postings {
            let Some(method) = posting.method else {
                continue;
            };
            let mut moved = Totals::default();
            moved.add_posting(transaction.kind, posting);
            let totals = Self::find_or_add(list, method, &posting.method_name);
            totals.payment_cents += moved.payment_cents;
            totals.tip_cents += moved.tip_cents;
            totals.refund_cents += moved.refund_cents;
            totals.net_cents = totals.payment_cents + totals.tip_cents - totals.refund_cents;
        }
        list.retain(|totals| {
            [totals.payment_cents, totals.tip_cents, totals.refund_cents] != [Cents::ZERO; 3]
        });
    }

    fn find_or_add<'a>(
        list: &'a mut Vec<Self>,
        method: PaymentMethod,
        name: &Option<String>,
    ) -> &'a mut Self {
        let index = match list
            .binary_search_by_key(&(method, name), |known| (known.method, &known.method_name))
        {
            Ok(index) => index,
            Err(index) => {
                let new = Self {
                    method,
                    method_name: name.clone(),
                    payment_cents: Cents::ZERO,
                    tip_cents: Cents::ZERO,
                    refund_cents: Cents::ZERO,
                    net_cents: Cents::ZERO,
                };
                list.insert(index, new);
                index
            }
        };
        &mut list[index]
    }
}
