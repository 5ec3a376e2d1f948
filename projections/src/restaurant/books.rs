//! Which days have ended, and their reports.

use chrono::NaiveDate;
use domain::identity::Branch;
use domain::restaurant::{Books, DayReport};
use domain::{BranchId, DayReportId};
use projections_core::{Projected, Projection, Row, Rows, table};
use sqlx::PgPool;
use sqlx::types::Json;
use uuid::Uuid;

use crate::{Column, Reader, Result, Table, View};

table! {
    struct BooksRow in "books" {
        ended_through: NaiveDate => "date",
        awaits_report: bool => "boolean",
    }
}

pub struct BookKeeping;

impl Projection for BookKeeping {
    const NAME: &'static str = "books";
    const TABLES: &'static [Table] = &[BooksRow::TABLE];
    type Source = Books;

    fn rows(books: &Books, rows: &mut Rows) -> Projected {
        let Some(ended_through) = books.ended_through else {
            return Ok(());
        };
        let awaits_report = !books.unreported.is_empty();
        rows.add(
            books.branch_id,
            &BooksRow {
                ended_through,
                awaits_report,
            },
        )
    }
}

table! {
    struct DayReportRow<'a> in "day_reports" {
        branch_id: BranchId => "uuid",
        business_day: NaiveDate => "date",
        number: u64 => "bigint",
        details: &'a DayReport => "json",
    }
    indexes ["(branch_id, business_day)"]
}

pub struct DayReports;

impl Projection for DayReports {
    const NAME: &'static str = "day_reports";
    const TABLES: &'static [Table] = &[DayReportRow::TABLE];
    const ANALYTICS: &'static [View] = &[View {
        name: "day_reports",
        comment: "One row for each day that has ended. Its totals are those of day_close, as the log recorded them.",
        table: "day_reports",
        joins: "",
        columns: &[
            Column("branch_id", "t.branch_id", "The branch."),
            Column("business_day", "t.business_day", "The day."),
            Column("report_id", "t.id", "This report."),
            Column("number", "t.number", "From 1 in each branch, with no gap."),
            Column(
                "closed_at",
                "(t.details ->> 'closed_at')::timestamptz",
                "When the day ended.",
            ),
            Column(
                "closed_by",
                "(t.details ->> 'closed_by')::uuid",
                "Who closed it. Null if it ended by itself.",
            ),
            Column(
                "report",
                "t.details::jsonb",
                "The whole report, as the API gives it.",
            ),
        ],
    }];
    type Source = DayReport;

    fn rows(report: &DayReport, rows: &mut Rows) -> Projected {
        let row = DayReportRow {
            branch_id: report.branch_id,
            business_day: report.business_day,
            number: report.number,
            details: report,
        };
        rows.add(report.id, &row)
    }
}

impl Reader<'_> {
    pub async fn day_report(&mut self, id: DayReportId) -> Result<DayReport> {
        let sql = "select details from read_models.day_reports where tenant_id = $1 and id = $2";
        self.one::<DayReport, _>(sql, id, "id").await
    }
}

/// A branch with a day that has postings and has not ended, or that has ended and has no report.
#[derive(sqlx::FromRow)]
pub struct Unfinished {
    pub tenant_id: Uuid,
    pub branch: Json<Branch>,
    /// The oldest that has postings and has not ended. Events of release 0.1.0 do not count.
    pub oldest_day: Option<NaiveDate>,
    pub awaits_report: bool,
}

pub async fn unfinished_books(pool: &PgPool) -> sqlx::Result<Vec<Unfinished>> {
    let sql = "select b.tenant_id, b.details as branch, oldest_day, coalesce(awaits_report, false) as awaits_report
               from read_models.branches b
               left join read_models.books k using (tenant_id, id),
               coalesce(k.ended_through, '-infinity') ended,
               least((select min(business_day) from read_models.transactions t
                      where (t.tenant_id, t.branch_id) = (b.tenant_id, b.id) and business_day > ended and not is_derived),
                     (select min(business_day) from read_models.drawer_transactions t
                      where (t.tenant_id, t.branch_id) = (b.tenant_id, b.id) and business_day > ended)) oldest_day
               where oldest_day is not null or awaits_report";
    sqlx::query_as(sql).fetch_all(pool).await
}
