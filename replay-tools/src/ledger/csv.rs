//! The journal as CSV, with a row for each account of each transaction.

use std::io::Write;

use domain::Cents;
use domain::restaurant::{DayReport, Transaction};
use spreadsheets::write::{Cell, Csv};
use uuid::Uuid;

use super::{Chart, Journal};
use crate::Result;

const HEADINGS: [&str; 13] = [
    "branch",
    "business_day",
    "posted_at_utc",
    "transaction_id",
    "kind",
    "account",
    "detail",
    "debit",
    "credit",
    "currency",
    "reason",
    "actor_id",
    "session_id",
];

pub struct Writer<W: Write>(Csv<W>);

impl<W: Write> Writer<W> {
    pub fn new(out: W, delimiter: u8) -> Result<Self> {
        Ok(Self(Csv::new(out, delimiter, &HEADINGS)?))
    }
}

impl<W: Write + Send> Journal for Writer<W> {
    fn transaction(
        &mut self,
        chart: &Chart,
        session_id: Option<Uuid>,
        transaction: &Transaction,
    ) -> Result<()> {
        let actor_id = transaction.actor_id.map(|id| id.to_string());
        let session_id = session_id.map(|id| id.to_string());
        for entry in chart.entries(transaction) {
            self.0.row(&[
                Cell::Text(&chart.slug),
                Cell::Date(transaction.business_day),
                Cell::Time(transaction.at.utc().naive_utc()),
                Cell::Text(&transaction.id.to_string()),
                Cell::Text(transaction.kind.code()),
                Cell::Text(&entry.account),
                optional(&entry.detail),
                Cell::Number(&chart.decimal(entry.amount.max(Cents::ZERO))),
                Cell::Number(&chart.decimal((-entry.amount).max(Cents::ZERO))),
                Cell::Text(&chart.currency),
                optional(&transaction.reason),
                optional(&actor_id),
                optional(&session_id),
            ])?;
        }
        Ok(())
    }

    fn day_report(&mut self, _: &Chart, _: &DayReport) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.0.finish()?)
    }
}

fn optional(text: &Option<String>) -> Cell<'_> {
    text.as_deref().map_or(Cell::Empty, Cell::Text)
}
