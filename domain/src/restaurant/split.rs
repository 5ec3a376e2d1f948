//! Ways to share what is left to pay on a check. A split is a calculation, and is not stored.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::bill::Bill;
use super::{Charge, Item, TableSession, Units};
use crate::{Cents, DinerId, Faults, ItemId, Refusal};

const MAX_SHARES: usize = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SplitBy {
    Diner,
}

/// Give one of the four. The shares add up to what is left to pay.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct Split {
    /// So many equal shares.
    pub parts: Option<usize>,
    /// Each diner's own lines, and an equal part of the table's.
    pub by: Option<SplitBy>,
    /// The lines of each share. One in several is divided among them, and those in none make a last share.
    pub items: Option<Vec<Vec<ItemId>>>,
    /// The units of each share, such as one of three beers. Those in none make a last share.
    pub lines: Option<Vec<Vec<Units>>>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Shares {
    pub shares_cents: Vec<Cents>,
    /// By diner: whose each share is.
    pub diner_ids: Vec<DinerId>,
}

impl TableSession {
    pub fn split(&self, split: &Split) -> Result<Shares, Refusal> {
        match (split.parts, split.by, &split.items, &split.lines) {
            (Some(parts), None, None, None) => self.split_equally(parts),
            (None, Some(SplitBy::Diner), None, None) => self.split_by_diner(),
            (None, None, Some(groups), None) => self.split_by_item(groups),
            (None, None, None, Some(groups)) => self.split_by_units(groups),
            _ => Err(Refusal::invalid(
                "parts",
                "give one of parts, by, items and lines",
            )),
        }
    }

    fn split_equally(&self, parts: usize) -> Result<Shares, Refusal> {
        let mut faults = Faults::default();
        faults.within("parts", parts, 1..=MAX_SHARES);
        faults.finish()?;

        Ok(Shares {
            shares_cents: self.remaining().split(parts),
            diner_ids: vec![],
        })
    }

    fn split_by_diner(&self) -> Result<Shares, Refusal> {
        let has_ordered = |id| self.charged().any(|item| item.diner_id == Some(id));
        let diner_ids: Vec<_> = self
            .diners
            .iter()
            .filter(|diner| !diner.has_left || has_ordered(diner.id))
            .map(|diner| diner.id)
            .collect();
        if diner_ids.is_empty() {
            let message = "nobody has joined this table; split it equally or by item";
            return Err(Refusal::invalid("by", message));
        }

        let charges = self.charges();
        let table_shares = self.share_table_lines(&charges, &diner_ids);
        let mut shares_cents = Vec::new();
        for (id, table_share) in diner_ids.iter().zip(table_shares) {
            let own_lines = remaining_on(&charges, |item| item.diner_id == Some(*id));
            shares_cents.push(own_lines + table_share);
        }
        Ok(Shares {
            shares_cents,
            diner_ids,
        })
    }

    /// Each diner owes an equal part of the table's lines, less what they have paid towards them.
    fn share_table_lines(&self, charges: &[Charge], diner_ids: &[DinerId]) -> Vec<Cents> {
        let remaining = remaining_on(charges, |item| item.diner_id.is_none());
        let paid: Vec<_> = diner_ids
            .iter()
            .map(|id| self.paid_towards_table(charges, *id))
            .collect();
        let total = remaining + paid.iter().copied().sum();

        let mut shortfalls = Vec::new();
        for (equal_part, paid) in total.split(diner_ids.len()).into_iter().zip(paid) {
            shortfalls.push((equal_part - paid).max(Cents::ZERO));
        }
        // If someone paid more than their part, the shortfalls add up to more than remains.
        remaining.apportion(&shortfalls)
    }

    fn paid_towards_table(&self, charges: &[Charge], diner: DinerId) -> Cents {
        let is_their_payment = |id| {
            self.payments
                .iter()
                .any(|payment| payment.id == id && payment.diner_id == Some(diner))
        };
        charges
            .iter()
            .filter(|charge| charge.item.diner_id.is_none())
            .flat_map(|charge| &charge.allocations)
            .filter(|allocation| is_their_payment(allocation.payment_id))
            .map(|allocation| allocation.amount_cents)
            .sum()
    }

    /// Each share is what a payment that names the same units covers, if they are paid in this order.
    fn split_by_units(&self, groups: &[Vec<Units>]) -> Result<Shares, Refusal> {
        let mut faults = Faults::default();
        faults.count("lines", groups.len(), 1..=MAX_SHARES);
        for (n, group) in groups.iter().enumerate().take(MAX_SHARES) {
            self.check_units(&mut faults, &format!("lines[{n}]"), group);
        }
        faults.finish()?;

        let mut bill = Bill::in_portions(self);
        let mut taken = std::collections::HashMap::<ItemId, u32>::new();
        let mut shares_cents = vec![Cents::ZERO; groups.len()];
        for (n, group) in groups.iter().enumerate() {
            for units in group {
                let Some(item) = self.charged().find(|item| item.id == units.item_id) else {
                    continue;
                };
                let taken = taken.entry(item.id).or_default();
                *taken += units.qty.unwrap_or(item.qty);
                if *taken > item.qty {
                    let message = format!(
                        "takes the shares past the {} of {} on the check",
                        item.qty, item.product_name
                    );
                    return Err(Refusal::invalid(format!("lines[{n}]"), message));
                }
                shares_cents[n] += bill.share_out(item.id, units.qty);
            }
        }

        let unassigned = self.remaining() - shares_cents.iter().copied().sum();
        if unassigned > Cents::ZERO {
            shares_cents.push(unassigned);
        }
        Ok(Shares {
            shares_cents,
            diner_ids: vec![],
        })
    }

    fn split_by_item(&self, groups: &[Vec<ItemId>]) -> Result<Shares, Refusal> {
        let charges = self.charges();
        check_groups(groups, &charges)?;

        let mut shares_cents = vec![Cents::ZERO; groups.len()];
        for charge in &charges {
            let sharers: Vec<_> = (0..groups.len())
                .filter(|n| groups[*n].contains(&charge.item.id))
                .collect();
            let parts = charge.remaining_cents.split(sharers.len());
            for (n, part) in sharers.into_iter().zip(parts) {
                shares_cents[n] += part;
            }
        }

        let is_in_no_group = |item: &Item| !groups.iter().any(|group| group.contains(&item.id));
        let unassigned = remaining_on(&charges, is_in_no_group);
        if unassigned > Cents::ZERO {
            shares_cents.push(unassigned);
        }
        Ok(Shares {
            shares_cents,
            diner_ids: vec![],
        })
    }
}

fn check_groups(groups: &[Vec<ItemId>], charges: &[Charge]) -> Result<(), Refusal> {
    let mut faults = Faults::default();
    faults.count("items", groups.len(), 1..=MAX_SHARES);
    faults.finish()?;

    let mut faults = Faults::default();
    let is_on_check = |id: &ItemId| charges.iter().any(|charge| charge.item.id == *id);
    for (n, group) in groups.iter().enumerate() {
        if !group.iter().all(is_on_check) {
            faults.add(
                format_args!("items[{n}]"),
                "names a line that is not on this check",
            );
        }
    }
    faults.finish()
}

fn remaining_on(charges: &[Charge], includes: impl Fn(&Item) -> bool) -> Cents {
    charges
        .iter()
        .filter(|charge| includes(&charge.item))
        .map(|charge| charge.remaining_cents)
        .sum()
}
