//! Summing the days that have ended, from the log.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;
use commands_core::{Place, Span};
use domain::BranchId;
use domain::identity::Branch;
use domain::restaurant::{
    Books, BooksEvent, DayReport, DayReportEvent, Drawer, Ending, Filed, TableSession, Transaction,
};
use event_store::Event;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::restaurant::floor::branch_of;
use crate::{Command, Result, Work};

/// The most reports that one command records.
const MAX_DAYS: usize = 31;

/// Records the report of the oldest ended day that has none, and of the days before it on which
/// something was posted. It decides nothing, so it needs no permission.
pub struct FileReports;

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Filing {
    /// If not, run it again.
    pub is_done: bool,
}

impl Command for FileReports {
    type Target = BranchId;
    type Answer = Filing;

    async fn run(&self, &id: &BranchId, work: &mut Work) -> Result<Filing> {
        let books = work.find::<Books>(id).await?.unwrap_or_default();
        let Some(unreported) = books.unreported.first() else {
            return Ok(Filing { is_done: true });
        };
        let branch = branch_of(work, id).await?;
        let closing = work.place_of::<Books>(id, unreported.version).await?;
        let period =
            Period::after(work, &branch, books.last_filed, unreported.ending, closing).await?;

        // Nearly always the ended day is the only one, and the log is read once.
        let mut sums = period.sum(work, &[period.ending.business_day]).await?;
        let days = period.days_to_report(&sums);
        if days != [period.ending.business_day] {
            sums = period.sum(work, &days).await?;
        }

        let mut filings = Vec::new();
        for report in std::mem::take(&mut sums.reports) {
            let resume_after = sums.resume_after(report.business_day, closing);
            let filed = Filed {
                business_day: report.business_day,
                number: report.number,
                resume_after,
            };
            filings.push(BooksEvent::DayFiled { filed });

            let report_id = report.id;
            work.presume::<DayReport>(report_id).await?;
            work.emit::<DayReport>(report_id, vec![DayReportEvent::DayReported { report }])?;
        }
        let books = work.emit::<Books>(id, filings)?;
        Ok(Filing {
            is_done: books.unreported.is_empty(),
        })
    }
}

/// The part of a branch's history between its last report and a day's end.
struct Period {
    ending: Ending,
    span: Span,
    last_day: Option<NaiveDate>,
    /// What the next report starts from: its number, and the checks that the last one left open.
    blank: DayReport,
}

#[derive(Default)]
struct Sums {
    reports: Vec<DayReport>,
    days: Days,
}

/// The days that the streams have postings on.
#[derive(Default)]
struct Days {
    /// The lowest `tenant_seq` that posted to each.
    first_events: BTreeMap<NaiveDate, i64>,
    /// Without those that have only events of release 0.1.0, which closed no days.
    to_report: BTreeSet<NaiveDate>,
}

impl Period {
    async fn after(
        work: &mut Work,
        branch: &Branch,
        last: Option<Filed>,
        ending: Ending,
        closing: Place,
    ) -> Result<Self> {
        let mut blank = DayReport {
            branch_id: branch.id,
            number: 1,
            currency: branch.currency.clone(),
            closed_at: ending.at,
            position: closing.position,
            ..DayReport::default()
        };
        let after = match last {
            Some(last) => {
                let id = DayReport::id_of(branch.id, last.business_day);
                blank
                    .open_checks
                    .clone_from(&work.get::<DayReport>(id, "id").await?.open_checks);
                blank.number = last.number + 1;
                last.resume_after
            }
            None => work.place_of::<Branch>(branch.id, 1).await?.tenant_seq,
        };
        let span = Span {
            after,
            through: closing.tenant_seq,
        };
        Ok(Self {
            ending,
            span,
            last_day: last.map(|last| last.business_day),
            blank,
        })
    }

    fn days_to_report(&self, sums: &Sums) -> Vec<NaiveDate> {
        let ended = self.ending.business_day;
        let earlier = sums.days.to_report.range(..ended).copied();
        let unreported = earlier.filter(|day| Some(*day) > self.last_day);
        unreported.chain([ended]).take(MAX_DAYS).collect()
    }

    async fn sum(&self, work: &Work, days: &[NaiveDate]) -> Result<Sums> {
        let branch_id = self.blank.branch_id;
        let mut sums = Sums::default();
        for (number, &business_day) in (self.blank.number..).zip(days) {
            let closed_by = self
                .ending
                .by
                .filter(|_| business_day == self.ending.business_day);
            sums.reports.push(DayReport {
                id: DayReport::id_of(branch_id, business_day),
                business_day,
                number,
                closed_by,
                ..self.blank.clone()
            });
        }
        let Sums { reports, days } = &mut sums;

        let sessions = work
            .changed_in::<TableSession>(self.span, "branch_id", branch_id)
            .await?;
        let step = |session: &mut TableSession, event: &Event| {
            session.attribute(|| event.staff_id().map(Into::into));
            if session.has_just_posted
                && let Some(transaction) = session.ledger.last()
            {
                days.note(transaction, event);
            }
        };
        let finish = |session: &TableSession| {
            for report in reports.iter_mut() {
                report.add_session(session);
            }
        };
        work.fold_each(&sessions, self.span.through, step, finish)
            .await?;

        let drawers = work
            .changed_in::<Drawer>(self.span, "branch_id", branch_id)
            .await?;
        let step = |drawer: &mut Drawer, event: &Event| {
            if let Some(transaction) = drawer.transactions.last() {
                days.note(transaction, event);
            }
        };
        let finish = |drawer: &Drawer| {
            for report in reports.iter_mut() {
                for transaction in &drawer.transactions {
                    report.add(transaction);
                }
            }
        };
        work.fold_each(&drawers, self.span.through, step, finish)
            .await?;
        Ok(sums)
    }
}

impl Days {
    fn note(&mut self, transaction: &Transaction, event: &Event) {
        let first = self
            .first_events
            .entry(transaction.business_day)
            .or_insert(event.tenant_seq);
        *first = event.tenant_seq.min(*first);
        if !transaction.is_derived {
            self.to_report.insert(transaction.business_day);
        }
    }
}

impl Sums {
    /// A later day may have had postings before this one ended.
    fn resume_after(&self, day: NaiveDate, closing: Place) -> i64 {
        let later = self
            .days
            .first_events
            .iter()
            .filter(|(posted_on, _)| **posted_on > day);
        later
            .map(|(_, first)| first - 1)
            .fold(closing.tenant_seq, i64::min)
    }
}
