//! The bill as people read it: what each payment covered, and who owes what.
//!
//! None of this is stored. It follows from the session, so it cannot disagree with it.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Discount, Item, Online, Payment, Refund, TableSession};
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
    /// The part of the refunds that is not owed again.
    pub forgiven_cents: Cents,
    pub remaining_cents: Cents,
    pub tip_cents: Cents,
    pub items: Vec<Charge>,
    pub balances: Vec<Balance>,
    pub payments: Vec<Payment>,
    pub refunds: Vec<Refund>,
    pub discounts: Vec<Discount>,
    pub online: Online,
}

#[derive(Debug, Serialize, ToSchema)]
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
    pub allocations: Vec<Allocation>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Allocation {
    pub payment_id: PaymentId,
    pub amount_cents: Cents,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Balance {
    /// Null for what was ordered for the whole table.
    pub diner_id: Option<DinerId>,
    pub total_cents: Cents,
    pub remaining_cents: Cents,
}

impl TableSession {
    /// The lines of the check, with the payments allocated to them in the order that they came.
    pub(super) fn charges(&self) -> Vec<Charge> {
        let mut charges: Vec<_> = self.charged().map(Charge::unpaid).collect();
        let mut forgiven_left = self.forgiven_cents;

        for payment in &self.payments {
            let mut amount = payment.amount_cents;
            for refund in &self.refunds {
                if refund.payment_id != payment.id {
                    continue;
                }
                amount = amount - refund.amount_cents;

                // A forgiven refund is not owed again, so it still covers its lines.
                if !refund.reopens {
                    let forgiven = refund.amount_cents.min(forgiven_left);
                    amount = amount + forgiven;
                    forgiven_left = forgiven_left - forgiven;
                }
            }
            allocate(payment, amount, &mut charges);
        }
        charges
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

        let tips_paid: Cents = self.payments.iter().map(|payment| payment.tip_cents).sum();
        let tips_refunded: Cents = self.refunds.iter().map(|refund| refund.tip_cents).sum();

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
            tip_cents: tips_paid - tips_refunded,
            items,
            balances,
            payments: self.payments.clone(),
            refunds: self.refunds.clone(),
            discounts: self.discounts.clone(),
            online: self.online.clone(),
        })
    }

    fn check_status(&self) -> CheckStatus {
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
        for item in self.charged() {
            let Some(tax) = &item.tax else {
                continue;
            };
            match lines.iter_mut().find(|line| line.tax == *tax) {
                Some(line) => line.tax_cents = line.tax_cents + item.tax_cents,
                None => lines.push(TaxLine {
                    tax: tax.clone(),
                    tax_cents: item.tax_cents,
                }),
            }
        }
        lines
    }
}

impl Charge {
    fn unpaid(item: &Item) -> Self {
        Self {
            item: item.clone(),
            charge_cents: item.charge(),
            remaining_cents: item.charge(),
            allocations: vec![],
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

/// Whose a line is, from a payer's point of view, in the order that their payment covers them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Payer,
    Table,
    OtherDiner,
}

/// Covers the lines that the payment names first, then goes by [`Owner`], and then by age.
fn allocate(payment: &Payment, mut amount: Cents, charges: &mut [Charge]) {
    let mut unpaid: Vec<_> = charges
        .iter_mut()
        .filter(|charge| charge.remaining_cents > Cents::ZERO)
        .collect();
    unpaid.sort_by_key(|charge| {
        let is_named = payment.item_ids.contains(&charge.item.id);
        let owner = payment.diner_id.map(|payer| match charge.item.diner_id {
            Some(diner) if diner == payer => Owner::Payer,
            Some(_) => Owner::OtherDiner,
            None => Owner::Table,
        });
        (!is_named, owner)
    });

    for charge in unpaid {
        let covered = amount.min(charge.remaining_cents);
        amount = amount - covered;
        charge.remaining_cents = charge.remaining_cents - covered;
        if covered > Cents::ZERO {
            charge.allocations.push(Allocation {
                payment_id: payment.id,
                amount_cents: covered,
            });
        }
    }
}
