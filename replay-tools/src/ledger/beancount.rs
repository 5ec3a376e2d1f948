//! The journal in Beancount's language: <https://beancount.github.io/docs/beancount_language_syntax.html>.
//!
//! Each day's report becomes balance assertions, so `bean-check` proves that the reports in the log are
//! the sums of the transactions.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::Write;

use chrono::{Days, NaiveDate};
use domain::Cents;
use domain::restaurant::{DayReport, MethodTotals, Totals, Transaction};
use uuid::Uuid;

use super::{Chart, Journal};
use crate::Result;

pub struct Writer<W> {
    out: W,
    opened: HashSet<String>,
    /// By each branch's account of open checks.
    expected: HashMap<String, Expected>,
}

/// What a branch's accounts should hold, by its reports. A day of release 0.1.0 has no report, so it
/// counts by its transactions.
#[derive(Default)]
struct Expected {
    balances: BTreeMap<String, Cents>,
    day: NaiveDate,
    totals: Totals,
    by_method: Vec<MethodTotals>,
}

impl Expected {
    fn move_to(&mut self, day: NaiveDate, chart: &Chart) {
        if day != self.day {
            self.end_day(chart);
            self.day = day;
        }
    }

    fn end_day(&mut self, chart: &Chart) {
        for (account, gain) in chart.gains(&self.totals, &self.by_method) {
            *self.balances.entry(account).or_default() += gain;
        }
        self.totals = Totals::default();
        self.by_method.clear();
    }
}

/// On one line, since Beancount refuses a string of many.
fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", escaped.replace(char::is_control, " "))
}

impl<W: Write> Writer<W> {
    pub fn new(mut out: W) -> Result<Self> {
        writeln!(out, "option \"title\" \"Bitácora\"")?;
        Ok(Self {
            out,
            opened: HashSet::new(),
            expected: HashMap::new(),
        })
    }

    fn open(&mut self, account: &str, day: NaiveDate) -> Result<()> {
        if self.opened.insert(account.into()) {
            writeln!(self.out, "{day} open {account}")?;
        }
        Ok(())
    }

    fn expected(&mut self, chart: &Chart, day: NaiveDate) -> &mut Expected {
        let expected = self.expected.entry(chart.open_checks()).or_default();
        expected.move_to(day, chart);
        expected
    }
}

impl<W: Write + Send> Journal for Writer<W> {
    fn transaction(
        &mut self,
        chart: &Chart,
        session_id: Option<Uuid>,
        transaction: &Transaction,
    ) -> Result<()> {
        let day = transaction.business_day;
        let expected = self.expected(chart, day);
        expected.totals.add(transaction);
        MethodTotals::add(&mut expected.by_method, transaction);

        let entries = chart.entries(transaction);
        writeln!(self.out)?;
        for entry in &entries {
            self.open(&entry.account, day)?;
        }

        let narration = match &transaction.reason {
            Some(reason) => format!("{}: {reason}", transaction.kind.code()),
            None => transaction.kind.code().into(),
        };
        writeln!(self.out, "{day} * {}", quoted(&narration))?;
        writeln!(self.out, "  transaction_id: \"{}\"", transaction.id)?;
        writeln!(
            self.out,
            "  posted_at: \"{}\"",
            transaction.at.utc().to_rfc3339()
        )?;
        if let Some(id) = transaction.actor_id {
            writeln!(self.out, "  actor_id: \"{id}\"")?;
        }
        if let Some(id) = session_id {
            writeln!(self.out, "  session_id: \"{id}\"")?;
        }
        for entry in entries {
            writeln!(
                self.out,
                "  {:<48} {:>14} {}",
                entry.account,
                chart.decimal(entry.amount),
                chart.currency
            )?;
            if let Some(detail) = &entry.detail {
                writeln!(self.out, "    name: {}", quoted(detail))?;
            }
        }
        Ok(())
    }

    fn day_report(&mut self, chart: &Chart, report: &DayReport) -> Result<()> {
        let day = report.business_day;
        let expected = self.expected(chart, day);
        expected.totals = report.totals.clone();
        expected.by_method.clone_from(&report.by_method);
        expected.end_day(chart);
        let mut balances = expected.balances.clone();
        let owed = report
            .open_checks
            .iter()
            .map(|check| check.owed_cents)
            .sum();
        balances.insert(chart.open_checks(), owed);

        writeln!(
            self.out,
            "\n; Report {} of {}, for {day}",
            report.number, chart.slug
        )?;
        // An assertion is about the start of its date. `~ 0` allows no rounding.
        let next_day = day + Days::new(1);
        for (account, balance) in balances {
            self.open(&account, day)?;
            writeln!(
                self.out,
                "{next_day} balance {account:<40} {:>14} ~ 0 {}",
                chart.decimal(balance),
                chart.currency
            )?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        Ok(self.out.flush()?)
    }
}
