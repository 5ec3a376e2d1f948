//! A day's report as CSV, with one figure to a row.

use std::io;

use domain::restaurant::{DayReport, MethodTotals, StaffTotals, Totals};
use domain::{Cents, minor_digits};
use projections::identity::StaffMember;
use spreadsheets::write::{Cell, Csv};

const HEADINGS: [&str; 7] = [
    "report",
    "business_day",
    "section",
    "name",
    "figure",
    "amount",
    "currency",
];

struct Sheet<'a> {
    csv: Csv<&'a mut Vec<u8>>,
    report: &'a DayReport,
    staff: &'a [StaffMember],
}

pub fn write_csv(
    file: &mut Vec<u8>,
    report: &DayReport,
    staff: &[StaffMember],
    delimiter: u8,
) -> io::Result<()> {
    let csv = Csv::new(file, delimiter, &HEADINGS)?;
    let mut sheet = Sheet { csv, report, staff };

    sheet.totals("day", "", &report.totals)?;
    for line in &report.taxes {
        let percent = Cents(line.tax.rate_bp.into()).decimal(2);
        sheet.row(
            "tax",
            &format!("{} {percent}%", line.tax.name),
            "tax",
            line.tax_cents,
        )?;
    }
    for method in &report.by_method {
        sheet.method(method)?;
    }
    sheet.people("waiter", &report.by_waiter)?;
    sheet.people("actor", &report.by_actor)?;
    for check in &report.open_checks {
        sheet.row("open_check", &check.table_code, "owed", check.owed_cents)?;
        sheet.row(
            "open_check",
            &check.table_code,
            "pending",
            check.pending_cents,
        )?;
    }

    sheet.csv.finish()
}

fn method_name(totals: &MethodTotals) -> String {
    match &totals.method_name {
        Some(name) => format!("{} ({name})", totals.method.code()),
        None => totals.method.code().into(),
    }
}

impl Sheet<'_> {
    fn row(&mut self, section: &str, name: &str, figure: &str, amount: Cents) -> io::Result<()> {
        let report = self.report;
        self.csv.row(&[
            Cell::Number(&report.number.to_string()),
            Cell::Date(report.business_day),
            Cell::Text(section),
            Cell::Text(name),
            Cell::Text(figure),
            Cell::Number(&amount.decimal(minor_digits(&report.currency))),
            Cell::Text(&report.currency),
        ])
    }

    fn totals(&mut self, section: &str, name: &str, totals: &Totals) -> io::Result<()> {
        let figures = [
            ("sales", totals.sales_cents),
            ("refunded_sales", totals.refunded_sales_cents),
            ("net_sales", totals.net_sales_cents),
            ("tax", totals.tax_cents),
            ("discounts", totals.discount_cents),
            ("voids", totals.void_cents),
            ("write_offs", totals.write_off_cents),
            ("payments", totals.payment_cents),
            ("tips", totals.tip_cents),
            ("refunds", totals.refund_cents),
            ("overpaid", totals.overpaid_cents),
            ("pay_ins", totals.pay_in_cents),
            ("pay_outs", totals.pay_out_cents),
            ("over_short", totals.over_short_cents),
        ];
        for (figure, amount) in figures {
            self.row(section, name, figure, amount)?;
        }
        Ok(())
    }

    fn method(&mut self, totals: &MethodTotals) -> io::Result<()> {
        let name = method_name(totals);
        self.row("method", &name, "payments", totals.payment_cents)?;
        self.row("method", &name, "tips", totals.tip_cents)?;
        self.row("method", &name, "refunds", totals.refund_cents)?;
        self.row("method", &name, "net", totals.net_cents)
    }

    fn people(&mut self, section: &str, people: &[StaffTotals]) -> io::Result<()> {
        for person in people {
            let name = self.name_of(person);
            self.totals(section, &name, &person.totals)?;
            for method in &person.by_method {
                self.row(
                    section,
                    &name,
                    &format!("net {}", method_name(method)),
                    method.net_cents,
                )?;
            }
        }
        Ok(())
    }

    /// Someone whose name the reader may not see goes by their id.
    fn name_of(&self, person: &StaffTotals) -> String {
        let Some(id) = person.user_id else {
            return String::new();
        };
        match self.staff.iter().find(|member| member.id == id) {
            Some(member) => format!("{} {}", member.first_name, member.last_name),
            None => id.to_string(),
        }
    }
}
