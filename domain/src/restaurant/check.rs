//! The bill as people read it: what each payment covered, and who owes what.
//!
//! None of this is stored. It is summed from the session's postings.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bill::{Bill, Line};
use super::{Account, Discount, Item, Online, Payment, Refund, TableSession, WriteOff};
use crate::{Cents, CheckId, DinerId, PaymentId, Refusal, SessionId, Tax};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CheckStatus {
    Requested,
    InPayment,
    Paid,
}

/// It follows the rounds, so one that is ordered later is added to it.
#[derive(Debug, Serialize, ToSchema)]
pub struct Check {
    pub check_id: CheckId,
    pub session_id: SessionId,
    pub status: CheckStatus,
    pub currency: String,
    /// Before discounts and added tax.
    pub subtotal_cents: Cents,
    pub discount_cents: Cents,
    pub taxes: Vec<TaxLine>,
    pub total_cents: Cents,
    pub paid_cents: Cents,
    pub refunded_cents: Cents,
    /// Write-offs, and the part of the refunds that is not owed again.
    pub forgiven_cents: Cents,
    /// Within `forgiven_cents`.
    pub written_off_cents: Cents,
    pub remaining_cents: Cents,
    pub tip_cents: Cents,
    pub items: Vec<Charge>,
    pub balances: Vec<Balance>,
    pub payments: Vec<Payment>,
    pub refunds: Vec<Refund>,
    pub discounts: Vec<Discount>,
    pub write_offs: Vec<WriteOff>,
    pub online: Online,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TaxLine {
    #[serde(flatten)]
    pub tax: Tax,
    pub tax_cents: Cents,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Charge {
    #[serde(flatten)]
    pub item: Item,
    pub charge_cents: Cents,
    pub remaining_cents: Cents,
    /// What was returned for it, and is not owed again.
    pub refunded_cents: Cents,
    pub allocations: Vec<Allocation>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Allocation {
    pub payment_id: PaymentId,
    pub amount_cents: Cents,
    /// The part of it that has not been returned.
    pub refundable_cents: Cents,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Balance {
    /// Null for what was ordered for the whole table.
    pub diner_id: Option<DinerId>,
    pub total_cents: Cents,
    pub remaining_cents: Cents,
}

impl TableSession {
    /// The lines of the check, with the payments that cover them.
    pub(super) fn charges(&self) -> Vec<Charge> {
        let bill = Bill::of(self);
        let lines = bill.lines.iter().filter(|line| line.qty > 0);
        lines.map(|line| Charge::of(line, &bill)).collect()
    }

    pub fn written_off(&self) -> Cents {
        self.ledger
            .iter()
            .map(|transaction| transaction.sum_of(Account::WriteOffs))
            .sum()
    }

    pub fn check(&self) -> Result<Check, Refusal> {
        let check_id = self
            .check_id
            .ok_or_else(|| Refusal::not_found("check", "id"))?;
        let items = self.charges();
        let mut balances = Vec::new();
        for diner in &self.diners {
            balances.push(Balance::of(Some(diner.id), &items));
        }
        balances.push(Balance::of(None, &items));

        Ok(Check {
            check_id,
            session_id: self.id,
            status: self.check_status(),
            currency: self.currency.clone(),
            subtotal_cents: self.charged().map(Item::total).sum(),
            discount_cents: self.charged().map(|item| item.discount_cents).sum(),
            taxes: self.tax_lines(),
            total_cents: self.total(),
            paid_cents: self.paid(),
            refunded_cents: self.refunded(),
            forgiven_cents: self.forgiven_cents,
            remaining_cents: self.remaining(),
            written_off_cents: self.written_off(),
            tip_cents: self.tips(),
            write_offs: self.write_offs.clone(),
            items,
            balances,
            payments: self.payments.clone(),
            refunds: self.refunds.clone(),
            discounts: self.discounts.clone(),
            online: self.online.clone(),
        })
    }

    pub fn check_status(&self) -> CheckStatus {
        if self.remaining() == Cents::ZERO {
            CheckStatus::Paid
        } else if self.paid() == Cents::ZERO {
            CheckStatus::Requested
        } else {
            CheckStatus::InPayment
        }
    }

    fn tax_lines(&self) -> Vec<TaxLine> {
        let mut lines = Vec::<TaxLine>::new();
        for part in self.charged().flat_map(Item::taxes) {
            if let Some(tax) = &part.tax {
                TaxLine::add(&mut lines, tax, part.tax_cents);
            }
        }
        lines
    }
}

impl TaxLine {
    /// Adds an amount to a list with one element for each rate.
    pub(super) fn add(lines: &mut Vec<Self>, tax: &Tax, tax_cents: Cents) {
        match lines.iter_mut().find(|line| line.tax.is_same_rate(tax)) {
            Some(line) => line.tax_cents += tax_cents,
            None => lines.push(Self {
                tax: tax.with_id(),
                tax_cents,
            }),
        }
    }
}

impl Charge {
    fn of(line: &Line, bill: &Bill) -> Self {
        let allocations = line
            .covered
            .iter()
            .map(|(payment_id, amount_cents)| Allocation {
                payment_id,
                amount_cents,
                refundable_cents: bill.held(line, payment_id),
            });
        Self {
            item: line.item.clone(),
            charge_cents: line.charge(),
            remaining_cents: line.owed(),
            refunded_cents: line.refunded.total(),
            allocations: allocations.collect(),
        }
    }
}

impl Balance {
    fn of(diner_id: Option<DinerId>, charges: &[Charge]) -> Self {
        let theirs = charges
            .iter()
            .filter(|charge| charge.item.diner_id == diner_id);
        Self {
            diner_id,
            total_cents: theirs.clone().map(|charge| charge.charge_cents).sum(),
            remaining_cents: theirs.map(|charge| charge.remaining_cents).sum(),
        }
    }
}
