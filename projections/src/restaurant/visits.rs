//! Whole visits, for analysts and managers.

use chrono::NaiveDate;
use domain::{BranchId, Cents, CheckId, SessionId, Timestamp};
use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use utoipa::ToSchema;

use crate::{Column, Reader, Result, View};

const BRANCH: Column = Column("branch_id", "t.branch_id", "The branch.");
const SESSION: Column = Column("session_id", "t.id", "The party's visit.");
const FIRST_DAY: Column = Column(
    "business_day",
    "t.business_day",
    "The business day of its first order, or null.",
);
const WAITER: Column = Column(
    "waiter_id",
    "t.waiter_id",
    "Who took or accepted its first round, or null.",
);

pub const SESSIONS: View = View {
    name: "sessions",
    comment: "One row for each party's visit, as it stands now.",
    table: "sessions",
    joins: "",
    columns: &[
        BRANCH,
        SESSION,
        FIRST_DAY,
        WAITER,
        Column("table_id", "t.table_id", "Its last table."),
        Column("table_code", "t.table_code", "That table's code."),
        Column("covers", "t.diner_count", "How many sat down."),
        Column("opened_at", "t.opened_at", "When they sat down."),
        Column(
            "closed_at",
            "t.closed_at",
            "When the table was freed, or null.",
        ),
        Column(
            "turn_seconds",
            "extract(epoch from t.left_at - t.opened_at)::bigint",
            "From seating until the table was first freed, or null.",
        ),
    ],
};

pub const CHECKS: View = View {
    name: "checks",
    comment: "One row for each visit that has ordered or asked for its check, as it stands now. total = paid - refunded + forgiven + remaining.",
    table: "select * from @.sessions where check_id is not null or business_day is not null",
    joins: "",
    columns: &[
        BRANCH,
        SESSION,
        Column("check_id", "t.check_id", "Null until it is asked for."),
        FIRST_DAY,
        WAITER,
        Column(
            "total_cents",
            "t.total_cents",
            "After discounts and voids, with tax, without tips. It includes pending rounds.",
        ),
        Column(
            "discount_cents",
            "t.discount_cents",
            "Already taken off total_cents.",
        ),
        Column(
            "tax_cents",
            "t.tax_cents",
            "The tax within total_cents, before refunds.",
        ),
        Column("paid_cents", "t.paid_cents", "Without tips."),
        Column(
            "refunded_cents",
            "t.refunded_cents",
            "What was returned, without tips.",
        ),
        Column(
            "forgiven_cents",
            "t.forgiven_cents",
            "Write-offs, and the part of the refunds that is not owed again.",
        ),
        Column(
            "written_off_cents",
            "t.written_off_cents",
            "Within forgiven_cents.",
        ),
        Column(
            "remaining_cents",
            "t.total_cents - t.paid_cents + t.refunded_cents - t.forgiven_cents",
            "What is still owed.",
        ),
        Column("tip_cents", "t.tip_cents", "Tips, less those returned."),
        Column(
            "is_closed",
            "t.closed_at is not null",
            "Whether its table has been freed.",
        ),
    ],
};

pub const TABLE_SERVICE: View = View {
    name: "table_service",
    comment: "One row for each branch and day, over the visits that first ordered on it, were charged something and have closed.",
    table:
        "select tenant_id, branch_id, business_day, count(*) as checks, sum(diner_count) as covers,
                   sum(total_cents) as total, avg(left_at - opened_at) as turn
            from @.sessions where closed_at is not null and total_cents > 0 group by 1, 2, 3",
    joins: "",
    columns: &[
        BRANCH,
        Column(
            "business_day",
            "t.business_day",
            "The branch's business day.",
        ),
        Column("checks", "t.checks", "Visits."),
        Column("covers", "t.covers", "People who sat down."),
        Column(
            "avg_check_cents",
            "round(t.total / t.checks)::bigint",
            "Their checks' total_cents, for each visit.",
        ),
        Column(
            "avg_cover_cents",
            "round(t.total / t.covers)::bigint",
            "The same, for each person.",
        ),
        Column(
            "avg_turn_seconds",
            "extract(epoch from t.turn)::bigint",
            "From seating until the table was first freed.",
        ),
    ],
};

/// A check as it stands now.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct CheckSummary {
    pub session_id: SessionId,
    /// Null until it is asked for.
    pub check_id: Option<CheckId>,
    pub table_code: String,
    pub total_cents: Cents,
    pub remaining_cents: Cents,
    pub written_off_cents: Cents,
    pub is_closed: bool,
    pub opened_at: Timestamp,
}

impl Reader<'_> {
    /// Those to which anything was posted on a day, newest first.
    pub async fn checks(&mut self, branch: BranchId, day: NaiveDate) -> Result<Vec<CheckSummary>> {
        let sql = "select to_json(c) from (
                select id as session_id, check_id, table_code, total_cents, written_off_cents,
                    total_cents - paid_cents + refunded_cents - forgiven_cents as remaining_cents,
                    closed_at is not null as is_closed, opened_at
                from read_models.sessions where tenant_id = $1 and id in (
                    select session_id from read_models.transactions
                    where tenant_id = $1 and branch_id = $2 and business_day = $3)
            ) c order by opened_at desc";
        let query = sqlx::query_scalar(sql)
            .bind(self.tenant_id.0)
            .bind(branch.0)
            .bind(day);
        let rows = query.fetch_all(&mut *self.db).await?;
        Ok(rows.into_iter().map(|Json(check)| check).collect())
    }
}
