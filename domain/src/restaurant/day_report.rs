//! The numbered report of a business day that has ended.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Account, MethodTotals, TableSession, TaxLine, Totals, Transaction};
use crate::{Aggregate, BranchId, Cents, DayReportId, SessionId, Timestamp, UserId};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct DayReport {
    pub id: DayReportId,
    pub branch_id: BranchId,
    pub business_day: NaiveDate,
    /// From 1 in each branch, with no gap.
    pub number: u64,
    pub currency: String,
    pub closed_at: Timestamp,
    /// Null for a day that ended by itself.
    pub closed_by: Option<UserId>,
    /// It is the sum of the log up to here.
    pub position: i64,
    pub totals: Totals,
    pub taxes: Vec<TaxLine>,
    pub by_method: Vec<MethodTotals>,
    /// By whose table it was.
    pub by_waiter: Vec<StaffTotals>,
    /// By who did it: took the order or the money, or made the correction.
    pub by_actor: Vec<StaffTotals>,
    /// What was still owed when the day ended, from this day or an earlier one.
    pub open_checks: Vec<OpenCheck>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct StaffTotals {
    /// Null for what no member of staff did.
    pub user_id: Option<UserId>,
    pub totals: Totals,
    pub by_method: Vec<MethodTotals>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OpenCheck {
    pub session_id: SessionId,
    pub table_code: String,
    pub owed_cents: Cents,
    /// What its diners ordered and no waiter had accepted. That is no part of sales.
    pub pending_cents: Cents,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum DayReportEvent {
    DayReported { report: DayReport },
}

impl DayReport {
    pub fn id_of(branch: BranchId, day: NaiveDate) -> DayReportId {
        Uuid::new_v5(&branch.0, format!("report {day}").as_bytes()).into()
    }

    /// Adds this day's part of a session, and replaces its line among the open checks.
    pub fn add_session(&mut self, session: &TableSession) {
        for transaction in &session.ledger {
            if transaction.business_day == self.business_day {
                self.add(transaction);
                StaffTotals::add(&mut self.by_waiter, session.waiter(), transaction);
            }
        }
        self.open_checks
            .retain(|check| check.session_id != session.id);
        self.open_checks
            .extend(OpenCheck::of(session, self.business_day));
    }

    /// A transaction of another day is passed over.
    pub fn add(&mut self, transaction: &Transaction) {
        if transaction.business_day != self.business_day {
            return;
        }
        self.totals.add(transaction);
        MethodTotals::add(&mut self.by_method, transaction);
        StaffTotals::add(&mut self.by_actor, transaction.actor_id, transaction);
        for posting in &transaction.postings {
            if let Some(tax) = &posting.tax
                && !posting.is_pending
            {
                TaxLine::add(&mut self.taxes, tax, -posting.amount_cents);
            }
        }
    }
}

impl OpenCheck {
    /// By the session's postings up to the end of a day. `None` if they leave nothing open.
    pub fn of(session: &TableSession, day: NaiveDate) -> Option<Self> {
        let mut owed_cents = Cents::ZERO;
        let mut pending_cents = Cents::ZERO;
        for transaction in session
            .ledger
            .iter()
            .filter(|posted| posted.business_day <= day)
        {
            owed_cents += transaction.sum_of(Account::OpenChecks);
            for posting in transaction
                .postings
                .iter()
                .filter(|posting| posting.is_pending)
            {
                pending_cents -= posting.amount_cents;
            }
        }
        if owed_cents == Cents::ZERO && pending_cents == Cents::ZERO {
            return None;
        }
        Some(Self {
            session_id: session.id,
            table_code: session.table_code.clone(),
            owed_cents,
            pending_cents,
        })
    }
}

impl StaffTotals {
    fn add(list: &mut Vec<Self>, user_id: Option<UserId>, transaction: &Transaction) {
        let place = match list.binary_search_by_key(&user_id, |known| known.user_id) {
            Ok(place) => place,
            Err(place) => {
                list.insert(
                    place,
                    Self {
                        user_id,
                        totals: Totals::default(),
                        by_method: vec![],
                    },
                );
                place
            }
        };
        list[place].totals.add(transaction);
        MethodTotals::add(&mut list[place].by_method, transaction);
        list.retain(|staff| staff.totals != Totals::default() || !staff.by_method.is_empty());
    }
}

impl Aggregate for DayReport {
    const KIND: &'static str = "day_report";
    type Id = DayReportId;
    type Event = DayReportEvent;

    fn apply(&mut self, DayReportEvent::DayReported { report }: &DayReportEvent) {
        self.clone_from(report);
    }
}
