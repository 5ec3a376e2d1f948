//! A cash drawer, from its float to its count. A branch has one open at a time.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::corrections::require_reason;
use super::{Account, Posting, Stamp, Transaction, TransactionKind};
use crate::{Aggregate, BranchId, Cents, Decision, DrawerId, Faults, Refusal, Timestamp, UserId};

/// It says what it should hold only once it has been counted, so that the count is blind.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Drawer {
    pub id: DrawerId,
    pub branch_id: BranchId,
    pub float_cents: Cents,
    pub opened_at: Timestamp,
    pub opened_by: Option<UserId>,
    pub count: Option<CashCount>,
    /// The float, cash payments, tips and pay-ins, less cash refunds and pay-outs.
    pub expected_cents: Option<Cents>,
    /// What was counted, less what was expected.
    pub over_short_cents: Option<Cents>,
    /// Its own transactions. Payments and refunds are in their sessions.
    pub transactions: Vec<Transaction>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CashCount {
    pub counted_cents: Cents,
    pub by: Option<UserId>,
    pub at: Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum CashDirection {
    PayIn,
    PayOut,
}

/// Cash that enters or leaves the drawer with no check: change from the bank, or a supplier's bill.
#[derive(Debug, Deserialize, ToSchema)]
pub struct MoveCash {
    pub kind: CashDirection,
    #[schema(example = 500)]
    pub amount_cents: Cents,
    pub reason: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum DrawerEvent {
    DrawerOpened {
        drawer_id: DrawerId,
        branch_id: BranchId,
        float_cents: Cents,
        transaction: Transaction,
    },
    CashMoved {
        transaction: Transaction,
    },
    DrawerCounted {
        count: CashCount,
    },
    DrawerClosed {
        expected_cents: Cents,
        transaction: Transaction,
    },
    DrawerRecounted {
        count: CashCount,
        transaction: Transaction,
    },
}

fn check_amount(field: &str, amount: Cents, least: Cents) -> Result<(), Refusal> {
    let mut faults = Faults::default();
    faults.within(field, amount, least..=Cents::MAX_TOTAL);
    faults.finish()
}

impl Drawer {
    /// The float was the business's cash already, so it only changes places.
    pub fn open(
        drawer_id: DrawerId,
        branch_id: BranchId,
        float_cents: Cents,
        stamp: &Stamp,
    ) -> Decision<DrawerEvent> {
        check_amount("float_cents", float_cents, Cents::ZERO)?;
        if stamp.drawer_id.is_some() {
            return Err(Refusal::DrawerOpen);
        }
        let new = Self {
            id: drawer_id,
            ..Self::default()
        };
        let postings = [
            Posting::cash(float_cents, Some(drawer_id)),
            Posting::cash(-float_cents, None),
        ];
        let transaction = new.next(TransactionKind::Float, None, postings, stamp);
        Ok(vec![DrawerEvent::DrawerOpened {
            drawer_id,
            branch_id,
            float_cents,
            transaction,
        }])
    }

    pub fn move_cash(&self, new: &MoveCash, stamp: &Stamp) -> Decision<DrawerEvent> {
        check_amount("amount_cents", new.amount_cents, Cents(1))?;
        let reason = require_reason(new.reason.as_deref())?;
        if self.count.is_some() {
            return Err(Refusal::DrawerCounted);
        }
        let (kind, account, gained) = match new.kind {
            CashDirection::PayIn => (TransactionKind::PayIn, Account::PayIns, new.amount_cents),
            CashDirection::PayOut => (TransactionKind::PayOut, Account::PayOuts, -new.amount_cents),
        };
        let postings = [
            Posting::cash(gained, Some(self.id)),
            Posting::new(account, -gained),
        ];
        let transaction = self.next(kind, Some(reason), postings, stamp);
        Ok(vec![DrawerEvent::CashMoved { transaction }])
    }

    /// Sending the same count again changes nothing.
    pub fn take_count(&self, counted_cents: Cents, stamp: &Stamp) -> Decision<DrawerEvent> {
        check_amount("counted_cents", counted_cents, Cents::ZERO)?;
        match self.count {
            Some(count) if count.counted_cents == counted_cents => Ok(vec![]),
            Some(_) => Err(Refusal::DrawerCounted),
            None => Ok(vec![DrawerEvent::DrawerCounted {
                count: CashCount::new(counted_cents, stamp),
            }]),
        }
    }

    /// Empties a counted drawer. `expected_cents` is the sum of its postings up to the count.
    pub fn close(&self, expected_cents: Cents, stamp: &Stamp) -> Decision<DrawerEvent> {
        let count = self.count.ok_or(Refusal::DrawerNotCounted)?;
        if self.expected_cents.is_some() {
            return Ok(vec![]);
        }
        let postings = [
            Posting::cash(-expected_cents, Some(self.id)),
            Posting::cash(count.counted_cents, None),
            self.shortage(expected_cents - count.counted_cents),
        ];
        let stamp = Stamp {
            actor_id: count.by,
            ..*stamp
        };
        let transaction = self.next(TransactionKind::Count, None, postings, &stamp);
        Ok(vec![DrawerEvent::DrawerClosed {
            expected_cents,
            transaction,
        }])
    }

    /// Corrects a count that was mistyped.
    pub fn recount(
        &self,
        counted_cents: Cents,
        reason: Option<&str>,
        stamp: &Stamp,
    ) -> Decision<DrawerEvent> {
        check_amount("counted_cents", counted_cents, Cents::ZERO)?;
        let reason = require_reason(reason)?;
        let (Some(old), Some(_)) = (self.count, self.expected_cents) else {
            return Err(Refusal::DrawerNotCounted);
        };
        let found = counted_cents - old.counted_cents;
        if found == Cents::ZERO {
            return Ok(vec![]);
        }
        let postings = [Posting::cash(found, None), self.shortage(-found)];
        let transaction = self.next(TransactionKind::Count, Some(reason), postings, stamp);
        Ok(vec![DrawerEvent::DrawerRecounted {
            count: CashCount::new(counted_cents, stamp),
            transaction,
        }])
    }

    fn shortage(&self, amount: Cents) -> Posting {
        Posting {
            drawer_id: Some(self.id),
            ..Posting::new(Account::OverAndShort, amount)
        }
    }

    fn next(
        &self,
        kind: TransactionKind,
        reason: Option<String>,
        postings: impl IntoIterator<Item = Posting>,
        stamp: &Stamp,
    ) -> Transaction {
        let postings = postings
            .into_iter()
            .filter(|posting| !posting.is_empty())
            .collect();
        Transaction {
            reason,
            postings,
            ..Transaction::next(self.id.0, self.transactions.len(), kind, stamp)
        }
    }
}

impl CashCount {
    fn new(counted_cents: Cents, stamp: &Stamp) -> Self {
        Self {
            counted_cents,
            by: stamp.actor_id,
            at: stamp.at,
        }
    }
}

impl Aggregate for Drawer {
    const KIND: &'static str = "drawer";
    type Id = DrawerId;
    type Event = DrawerEvent;

    fn apply(&mut self, event: &DrawerEvent) {
        match event.clone() {
            DrawerEvent::DrawerOpened {
                drawer_id,
                branch_id,
                float_cents,
                transaction,
            } => {
                *self = Self {
                    id: drawer_id,
                    branch_id,
                    float_cents,
                    opened_at: transaction.at,
                    opened_by: transaction.actor_id,
                    transactions: vec![transaction],
                    ..Self::default()
                };
            }
            DrawerEvent::CashMoved { transaction } => self.transactions.push(transaction),
            DrawerEvent::DrawerCounted { count } => self.count = Some(count),
            DrawerEvent::DrawerClosed {
                expected_cents,
                transaction,
            } => {
                self.expected_cents = Some(expected_cents);
                self.transactions.push(transaction);
            }
            DrawerEvent::DrawerRecounted { count, transaction } => {
                self.count = Some(count);
                self.transactions.push(transaction);
            }
        }
        if let Some(count) = self.count
            && let Some(expected) = self.expected_cents
        {
            self.over_short_cents = Some(count.counted_cents - expected);
        }
    }

    fn limit(event: &DrawerEvent) -> Option<i32> {
        match event {
            DrawerEvent::DrawerCounted { .. } | DrawerEvent::DrawerClosed { .. } => None,
            _ => Some(1_000),
        }
    }
}
