//! The bill as people read it: what each payment covered, who owes what, and ways to share it.
//!
//! None of this is stored. It follows from the session, so it cannot disagree with it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Discount, Item, Online, Payment, Refund, TableSession};
use crate::{Cents, CheckId, DinerId, Faults, ItemId, PaymentId, Refusal, SessionId, Tax};

const MAX_SHARES: usize = 1000;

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

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SplitBy {
    Diner,
}

/// Give one of the three. The shares add up to what is left to pay.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct Split {
    /// So many equal shares.
    pub parts: Option<usize>,
    /// Each diner's own lines, and an equal part of the table's.
    pub by: Option<SplitBy>,
    /// The lines of each share. One in several is divided among them, and those in none make a last share.
    pub items: Option<Vec<Vec<ItemId>>>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Shares {
    pub shares_cents: Vec<Cents>,
    /// By diner: whose each share is.
    pub diner_ids: Vec<DinerId>,
}

impl TableSession {
    /// Payments are laid over the lines in the order that they came, each from the oldest line on.
    fn charges(&self) -> Vec<Charge> {
        let unpaid = |item: &Item| Charge {
            item: item.clone(),
            charge_cents: item.charge(),
            remaining_cents: item.charge(),
            allocations: vec![],
        };
        let mut charges = self.charged().map(unpaid).collect::<Vec<_>>();
        let mut forgiven = self.forgiven_cents;
        for payment in &self.payments {
            let mut left = payment.amount_cents;
            for refund in self
                .refunds
                .iter()
                .filter(|refund| refund.payment_id == payment.id)
            {
                let still_covers = if refund.reopens {
                    Cents::ZERO
                } else {
                    refund.amount_cents.min(forgiven)
                };
                (left, forgiven) = (
                    left - refund.amount_cents + still_covers,
                    forgiven - still_covers,
                );
            }
            // After a diner's own lines come the table's, and only then other diners'.
            let rank = |Charge { item, .. }: &Charge| {
                let whose = payment
                    .diner_id
                    .map(|diner| (item.diner_id != Some(diner), item.diner_id.is_some()));
                (!payment.item_ids.contains(&item.id), whose)
            };
            let mut order: Vec<_> = charges
                .iter_mut()
                .filter(|charge| charge.remaining_cents > Cents::ZERO)
                .collect();
            order.sort_by_key(|charge| rank(charge));
            for charge in order {
                let amount_cents = left.min(charge.remaining_cents);
                (left, charge.remaining_cents) =
                    (left - amount_cents, charge.remaining_cents - amount_cents);
                charge
                    .allocations
                    .extend((amount_cents > Cents::ZERO).then_some(Allocation {
                        payment_id: payment.id,
                        amount_cents,
                    }));
            }
        }
        charges
    }

    pub fn check(&self) -> Result<Check, Refusal> {
        let check_id = self
            .check_id
            .ok_or_else(|| Refusal::not_found("check", "id"))?;
        let items = self.charges();
        let mut taxes = Vec::<TaxLine>::new();
        for (tax, tax_cents) in self
            .charged()
            .filter_map(|item| Some((item.tax.clone()?, item.tax_cents)))
        {
            match taxes.iter_mut().find(|line| line.tax == tax) {
                Some(line) => line.tax_cents = line.tax_cents + tax_cents,
                None => taxes.push(TaxLine { tax, tax_cents }),
            }
        }
        let balance = |diner_id| {
            let theirs = || {
                items
                    .iter()
                    .filter(move |charge| charge.item.diner_id == diner_id)
            };
            Balance {
                diner_id,
                total_cents: theirs().map(|it| it.charge_cents).sum(),
                remaining_cents: theirs().map(|it| it.remaining_cents).sum(),
            }
        };
        Ok(Check {
            check_id,
            session_id: self.id,
            status: match (self.paid(), self.remaining()) {
                (_, Cents::ZERO) => CheckStatus::Paid,
                (Cents::ZERO, _) => CheckStatus::Requested,
                _ => CheckStatus::InPayment,
            },
            currency: self.currency.clone(),
            subtotal_cents: self.charged().map(Item::total).sum(),
            discount_cents: self.charged().map(|item| item.discount_cents).sum(),
            taxes,
            total_cents: self.total(),
            paid_cents: self.paid(),
            refunded_cents: self.refunded(),
            forgiven_cents: self.forgiven_cents,
            remaining_cents: self.remaining(),
            tip_cents: self.payments.iter().map(|it| it.tip_cents).sum::<Cents>()
                - self.refunds.iter().map(|it| it.tip_cents).sum(),
            balances: self
                .diners
                .iter()
                .map(|diner| Some(diner.id))
                .chain([None])
                .map(balance)
                .collect(),
            items,
            payments: self.payments.clone(),
            refunds: self.refunds.clone(),
            discounts: self.discounts.clone(),
            online: self.online.clone(),
        })
    }

    pub fn split(&self, split: &Split) -> Result<Shares, Refusal> {
        let charges = self.charges();
        let mut faults = Faults::default();
        let owed = |wanted: &dyn Fn(&Item) -> bool| {
            charges
                .iter()
                .filter(|it| wanted(&it.item))
                .map(|it| it.remaining_cents)
                .sum::<Cents>()
        };
        let mut shares_cents = Vec::new();
        let mut diner_ids = Vec::new();
        match (split.parts, split.by, &split.items) {
            (Some(parts @ 1..=MAX_SHARES), None, None) => {
                shares_cents = self.remaining().split(parts)
            }
            (Some(parts), None, None) => faults.within("parts", parts, 1..=MAX_SHARES),
            (None, Some(SplitBy::Diner), None) => {
                let has_ordered = |id| self.charged().any(|item| item.diner_id == Some(id));
                diner_ids = self
                    .diners
                    .iter()
                    .filter(|it| !it.has_left || has_ordered(it.id))
                    .map(|it| it.id)
                    .collect();
                faults.require(
                    !diner_ids.is_empty(),
                    "by",
                    "nobody has joined this table; split it equally or by item",
                );
                // Each owes an equal part of the table's lines, less what they have paid towards them.
                let of_table = || {
                    charges
                        .iter()
                        .filter(|charge| charge.item.diner_id.is_none())
                };
                let paid_by = |diner: DinerId| -> Cents {
                    let is_theirs = |it: &&Allocation| {
                        self.payments
                            .iter()
                            .any(|p| p.id == it.payment_id && p.diner_id == Some(diner))
                    };
                    of_table()
                        .flat_map(|charge| &charge.allocations)
                        .filter(is_theirs)
                        .map(|it| it.amount_cents)
                        .sum()
                };
                let left = owed(&|item| item.diner_id.is_none());
                let paid = diner_ids.iter().map(|id| paid_by(*id)).collect::<Vec<_>>();
                let equal = (left + paid.iter().copied().sum()).split(diner_ids.len());
                let behind: Vec<_> = equal
                    .into_iter()
                    .zip(paid)
                    .map(|(part, paid)| (part - paid).max(Cents::ZERO))
                    .collect();
                let parts = diner_ids.iter().zip(left.apportion(&behind));
                shares_cents = parts
                    .map(|(id, part)| part + owed(&|item| item.diner_id == Some(*id)))
                    .collect();
            }
            (None, None, Some(groups)) if (1..=MAX_SHARES).contains(&groups.len()) => {
                for (n, group) in groups.iter().enumerate() {
                    let is_known = |id: &ItemId| charges.iter().any(|charge| charge.item.id == *id);
                    faults.require(
                        group.iter().all(is_known),
                        format_args!("items[{n}]"),
                        "names a line that is not on this check",
                    );
                }
                shares_cents = vec![Cents::ZERO; groups.len()];
                for charge in &charges {
                    let sharers: Vec<_> = (0..groups.len())
                        .filter(|n| groups[*n].contains(&charge.item.id))
                        .collect();
                    for (part, n) in charge
                        .remaining_cents
                        .split(sharers.len())
                        .into_iter()
                        .zip(sharers)
                    {
                        shares_cents[n] = shares_cents[n] + part;
                    }
                }
                let rest = owed(&|item| !groups.iter().any(|group| group.contains(&item.id)));
                shares_cents.extend((rest > Cents::ZERO).then_some(rest));
            }
            (None, None, Some(groups)) => faults.count("items", groups.len(), 1..=MAX_SHARES),
            _ => faults.add("parts", "give one of parts, by and items"),
        }
        faults.finish().map(|()| Shares {
            shares_cents,
            diner_ids,
        })
    }
}
