//! Double-entry postings. A decision works out its amounts once, and its event carries them.
//!
//! Every figure of a check or a report is a sum of postings. A correction is a new transaction, on
//! the day on which it is made, so a day that has ended cannot change.

use std::ops::Not;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{
    Cents, DrawerId, ItemId, PaymentId, PaymentMethod, Tax, Timestamp, TransactionId, UserId,
};

#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum Account {
    /// What parties owe.
    #[default]
    OpenChecks,
    /// What was ordered, at menu prices.
    Sales,
    /// At menu prices.
    Discounts,
    /// At menu prices.
    Voids,
    /// What was returned and is not owed again, with its tax.
    Refunds,
    /// The tax within the four accounts above. Together, the five are the income without tax.
    IncludedTax,
    Tax,
    /// The tax that refunds gave back.
    RefundedTax,
    WriteOffs,
    Tips,
    /// Cash, or what a card terminal, a bank or a provider has taken.
    Money,
    /// What a provider took and the check had no room for.
    Overpayments,
    PayIns,
    PayOuts,
    OverAndShort,
}

#[derive(
    Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
)]
pub struct Posting {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item_id: Option<ItemId>,
    pub account: Account,
    /// A debit is positive.
    pub amount_cents: Cents,
    /// Units, for sales and voids.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub qty: i64,
    /// The payment, refund, discount or write-off that the amount belongs to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source_id: Option<Uuid>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tax: Option<Tax>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<PaymentMethod>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method_name: Option<String>,
    /// The drawer that was open when the money was taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drawer_id: Option<DrawerId>,
    /// No waiter has accepted its line yet, so it counts in no report. Accepting posts it again.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_pending: bool,
}

fn is_zero(qty: &i64) -> bool {
    *qty == 0
}

impl Posting {
    pub fn new(account: Account, amount_cents: Cents) -> Self {
        Self {
            account,
            amount_cents,
            ..Self::default()
        }
    }

    pub(super) fn cash(amount_cents: Cents, drawer_id: Option<DrawerId>) -> Self {
        Self {
            method: Some(PaymentMethod::Cash),
            drawer_id,
            ..Self::new(Account::Money, amount_cents)
        }
    }

    pub(super) fn of_source(self, id: impl Into<Uuid>) -> Self {
        Self {
            source_id: Some(id.into()),
            ..self
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.amount_cents == Cents::ZERO && self.qty == 0
    }

    /// Whether it changes the cash that this drawer should hold.
    pub fn is_cash_in(&self, drawer: DrawerId) -> bool {
        self.is_cash() && self.drawer_id == Some(drawer)
    }

    fn is_cash(&self) -> bool {
        self.account == Account::Money && self.method == Some(PaymentMethod::Cash)
    }
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum TransactionKind {
    Order,
    Void,
    Discount,
    DiscountWithdrawal,
    Payment,
    MethodChange,
    Refund,
    Overpayment,
    WriteOff,
    WriteOffWithdrawal,
    Float,
    PayIn,
    PayOut,
    Count,
}

impl TransactionKind {
    /// As the API writes it.
    pub fn code(self) -> &'static str {
        self.into()
    }
}

/// Some units of a line that are alike, once its units have been paid for, discounted or refunded apart.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct LinePortion {
    pub item_id: ItemId,
    pub qty: u32,
    /// For each of the line's rates, in their order.
    pub tax_cents: Vec<Cents>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub discounts: Vec<PortionShare>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub covered: Vec<PortionShare>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refunded: Vec<PortionShare>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub written_off: Vec<PortionShare>,
    /// The payments that were for these units.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub named_by: Vec<PaymentId>,
}

/// A portion's part of a discount, a payment, a refund or a write-off.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct PortionShare {
    pub source_id: Uuid,
    pub amount_cents: Cents,
}

/// Postings that sum to zero.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Transaction {
    pub id: TransactionId,
    pub kind: TransactionKind,
    pub business_day: NaiveDate,
    pub at: Timestamp,
    /// Null for a diner, a provider or the clock.
    pub actor_id: Option<UserId>,
    /// The round, payment, refund, discount, write-off or drawer that it is about.
    pub source_id: Uuid,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub postings: Vec<Posting>,
    /// How the figures of the lines that it changed are now shared among their units, where those differ.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub portions: Vec<LinePortion>,
    /// Its event is from release 0.1.0, which stored no postings.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub is_derived: bool,
}

/// When and by whom a command moves money, and which drawer is open.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stamp {
    /// The branch's open day.
    pub business_day: NaiveDate,
    pub at: Timestamp,
    pub actor_id: Option<UserId>,
    pub drawer_id: Option<DrawerId>,
}

impl Transaction {
    /// The next one of a stream that has `count` so far. It has no postings yet.
    pub(super) fn next(stream: Uuid, count: usize, kind: TransactionKind, stamp: &Stamp) -> Self {
        let name = format!("{kind:?} {count}");
        Self {
            id: Uuid::new_v5(&stream, name.as_bytes()).into(),
            kind,
            business_day: stamp.business_day,
            at: stamp.at,
            actor_id: stamp.actor_id,
            source_id: stream,
            reason: None,
            postings: vec![],
            portions: vec![],
            is_derived: false,
        }
    }

    pub(super) fn stamp(&mut self, stamp: &Stamp) {
        self.business_day = stamp.business_day;
        self.at = stamp.at;
        self.actor_id = stamp.actor_id;
        if self.kind == TransactionKind::MethodChange {
            return self.explain_old_count(stamp.drawer_id);
        }
        for posting in &mut self.postings {
            if posting.account == Account::Money {
                posting.drawer_id = stamp.drawer_id;
            }
        }
    }

    /// A wrong method made its drawer look over or short. Once that drawer has been counted, the
    /// correction moves no cash: it takes that difference back.
    fn explain_old_count(&mut self, open_drawer: Option<DrawerId>) {
        let mut offsets = Vec::new();
        for posting in &self.postings {
            let drawer_id = posting.drawer_id;
            if posting.is_cash() && drawer_id.is_some() && drawer_id != open_drawer {
                offsets.push(Posting::cash(-posting.amount_cents, drawer_id));
                offsets.push(Posting {
                    drawer_id,
                    ..Posting::new(Account::OverAndShort, posting.amount_cents)
                });
            }
        }
        self.postings.extend(offsets);
    }

    /// What it adds to one account, pending lines included.
    pub fn sum_of(&self, account: Account) -> Cents {
        self.postings
            .iter()
            .filter(|posting| posting.account == account)
            .map(|posting| posting.amount_cents)
            .sum()
    }
}
