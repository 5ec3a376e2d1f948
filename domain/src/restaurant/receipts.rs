//! Receipts and credit notes. They are not tax invoices.
//!
//! The event holds all that is printed, so a reprint is identical. It holds no diner, note or reason,
//! since those may be personal and a receipt is never erased.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Account, Item, TableSession, TaxLine, Transaction, TransactionKind};
use crate::identity::Branch;
use crate::{
    Aggregate, BranchId, Cents, CheckId, PaymentMethod, ReceiptId, RefundId, Refusal, Timestamp,
};

#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::Display,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum ReceiptKind {
    #[default]
    Receipt,
    CreditNote,
}

/// A credit note's amounts are what was returned, and are positive too.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Receipt {
    pub id: ReceiptId,
    pub kind: ReceiptKind,
    /// From 1 for each branch and kind, with no gap.
    pub number: u64,
    /// The number of this check's latest receipt before it. A receipt replaces that one, and a credit note corrects it.
    pub earlier_number: Option<u64>,
    pub issued_at: Timestamp,
    pub business_day: NaiveDate,
    pub branch_id: BranchId,
    pub branch_name: String,
    pub address: Option<String>,
    pub phone: Option<String>,
    pub timezone: String,
    pub currency: String,
    pub check_id: CheckId,
    pub refund_id: Option<RefundId>,
    pub table_code: String,
    pub lines: Vec<ReceiptLine>,
    pub discount_cents: Cents,
    pub taxes: Vec<TaxLine>,
    pub total_cents: Cents,
    /// They add up to `total_cents`, less `written_off_cents`.
    pub payments: Vec<ReceiptPayment>,
    pub written_off_cents: Cents,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReceiptLine {
    pub name: String,
    pub options: Vec<String>,
    /// Null for what was refunded, which may be part of a unit.
    pub qty: Option<u32>,
    pub unit_price_cents: Cents,
    /// On a receipt, before discounts and added tax. On a credit note, with its tax.
    pub total_cents: Cents,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ReceiptPayment {
    pub method: PaymentMethod,
    pub method_name: Option<String>,
    pub amount_cents: Cents,
    pub tip_cents: Cents,
    pub change_cents: Cents,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum ReceiptEvent {
    ReceiptIssued { receipt: Receipt },
}

impl Receipt {
    pub fn credit_note_id(refund: RefundId) -> ReceiptId {
        Uuid::new_v5(&refund.0, b"credit note").into()
    }

    fn blank(session: &TableSession, branch: &Branch) -> Result<Self, Refusal> {
        Ok(Self {
            branch_id: branch.id,
            branch_name: branch.name.clone(),
            address: branch.address.clone(),
            phone: branch.phone.clone(),
            timezone: branch.timezone.clone(),
            currency: session.currency.clone(),
            check_id: session
                .check_id
                .ok_or_else(|| Refusal::not_found("check", "id"))?,
            table_code: session.table_code.clone(),
            ..Self::default()
        })
    }
}

impl ReceiptLine {
    fn of(item: &Item) -> Self {
        Self {
            name: item.product_name.clone(),
            options: item
                .modifiers
                .iter()
                .map(|modifier| modifier.name.clone())
                .collect(),
            qty: Some(item.qty),
            unit_price_cents: item.unit_price_cents,
            total_cents: item.total(),
        }
    }
}

impl TableSession {
    /// A forgiven refund, and the void that follows it, are a credit note's business.
    fn changes_receipt(&self, transaction: &Transaction) -> bool {
        match transaction.kind {
            TransactionKind::Refund => self
                .recorded_refund(transaction.source_id.into())
                .is_some_and(|refund| refund.reopens),
            TransactionKind::Void => {
                transaction.sum_of(Account::OpenChecks) != Cents::ZERO
                    || transaction.sum_of(Account::WriteOffs) != Cents::ZERO
            }
            TransactionKind::Overpayment => false,
            _ => true,
        }
    }

    /// The ids that its receipts may have, newest first: one for each time that it was settled anew.
    pub fn receipt_ids(&self) -> Vec<ReceiptId> {
        let mut ids = Vec::new();
        let mut owed = Cents::ZERO;
        for transaction in &self.ledger {
            owed += transaction.sum_of(Account::OpenChecks);
            if owed == Cents::ZERO && self.changes_receipt(transaction) {
                ids.push(Uuid::new_v5(&transaction.id.0, b"receipt").into());
            }
        }
        ids.reverse();
        ids
    }

    /// The receipt of a settled check, with no number or date yet.
    pub fn receipt(&self, branch: &Branch) -> Result<Receipt, Refusal> {
        let check = self.check()?;
        if check.remaining_cents > Cents::ZERO {
            return Err(Refusal::MoneyOwed {
                remaining: check.remaining_cents,
            });
        }

        let Some(&id) = self.receipt_ids().first() else {
            return Err(Refusal::not_found("order on this check", "id"));
        };

        let mut payments = Vec::new();
        for payment in &self.payments {
            let mistakes = self
                .refunds
                .iter()
                .filter(|refund| refund.payment_id == payment.id && refund.reopens);
            let amount_cents =
                payment.amount_cents - mistakes.clone().map(|refund| refund.amount_cents).sum();
            let tip_cents = payment.tip_cents - mistakes.map(|refund| refund.tip_cents).sum();
            if amount_cents + tip_cents > Cents::ZERO {
                payments.push(ReceiptPayment {
                    method: payment.method,
                    method_name: payment.method_name.clone(),
                    amount_cents,
                    tip_cents,
                    change_cents: if payment.method == PaymentMethod::Cash {
                        payment.change_cents
                    } else {
                        Cents::ZERO
                    },
                });
            }
        }

        let mut receipt = Receipt {
            id,
            lines: self.charged().map(ReceiptLine::of).collect(),
            discount_cents: check.discount_cents,
            taxes: check.taxes,
            total_cents: check.total_cents,
            payments,
            written_off_cents: check.written_off_cents,
            ..Receipt::blank(self, branch)?
        };
        for transaction in &self.ledger {
            self.add_voided_refund(transaction, &mut receipt);
        }
        Ok(receipt)
    }

    /// A void takes a refunded dish off the check. It stays on the receipt, since its credit note takes it off.
    fn add_voided_refund(&self, transaction: &Transaction, receipt: &mut Receipt) {
        let refunded = -transaction.sum_of(Account::Refunds);
        let item_in = |account| {
            transaction
                .postings
                .iter()
                .find(|posting| posting.account == account)?
                .item_id
        };
        let item = item_in(Account::Voids)
            .or(item_in(Account::Refunds))
            .and_then(|id| self.ever_ordered(id));
        let Some(item) = item.filter(|_| refunded > Cents::ZERO) else {
            return;
        };

        let mut before_added_tax = refunded;
        for posting in &transaction.postings {
            if posting.account == Account::RefundedTax
                && let Some(tax) = &posting.tax
            {
                TaxLine::add(&mut receipt.taxes, tax, -posting.amount_cents);
                if !tax.included {
                    before_added_tax += posting.amount_cents;
                }
            }
        }
        receipt.lines.push(ReceiptLine {
            qty: None,
            total_cents: before_added_tax,
            ..ReceiptLine::of(item)
        });
        receipt.total_cents += refunded;
    }

    /// The credit note of a refund that has been made, as it was posted, with no number or date yet.
    pub fn credit_note(&self, id: RefundId, branch: &Branch) -> Result<Receipt, Refusal> {
        let refund = self
            .recorded_refund(id)
            .ok_or_else(|| Refusal::not_found("refund that has been made", "id"))?;
        if refund.reopens {
            return Err(Refusal::RefundOwedAgain);
        }

        let payment = ReceiptPayment {
            method: refund.method,
            method_name: refund.method_name.clone(),
            amount_cents: refund.amount_cents,
            tip_cents: refund.tip_cents,
            change_cents: Cents::ZERO,
        };
        let mut note = Receipt {
            id: Receipt::credit_note_id(id),
            kind: ReceiptKind::CreditNote,
            refund_id: Some(id),
            total_cents: refund.amount_cents,
            payments: vec![payment],
            ..Receipt::blank(self, branch)?
        };
        let transactions = self
            .ledger
            .iter()
            .filter(|posted| posted.kind == TransactionKind::Refund && posted.source_id == id.0);
        for posting in transactions.flat_map(|posted| &posted.postings) {
            if let Some(tax) = &posting.tax {
                TaxLine::add(&mut note.taxes, tax, posting.amount_cents);
            }
            if posting.account == Account::Refunds
                && let Some(item) = posting.item_id.and_then(|id| self.ever_ordered(id))
            {
                note.lines.push(ReceiptLine {
                    qty: None,
                    total_cents: posting.amount_cents,
                    ..ReceiptLine::of(item)
                });
            }
        }
        Ok(note)
    }

    fn ever_ordered(&self, id: crate::ItemId) -> Option<&Item> {
        self.rounds
            .iter()
            .flat_map(|round| round.ever_ordered())
            .find(|item| item.id == id)
    }
}

impl Aggregate for Receipt {
    const KIND: &'static str = "receipt";
    type Id = ReceiptId;
    type Event = ReceiptEvent;

    fn apply(&mut self, ReceiptEvent::ReceiptIssued { receipt }: &ReceiptEvent) {
        self.clone_from(receipt);
    }
}
