//! Reports. Each is an analytics view, and its route reads that view, so the two cannot differ.

use chrono::NaiveDate;
use domain::restaurant::{AssignedSectors, DayReport, OpenCheck, PaymentMethod};
use domain::{
    BranchId, Cents, CheckId, DayReportId, PaymentId, ProductId, SessionId, Timestamp, UserId,
};
use projections_core::Projection;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;
use sqlx::types::Json;
use utoipa::ToSchema;

use super::DayReports;
use crate::{Column, Reader, Result, View};

const BRANCH: Column = Column("branch_id", "t.branch_id", "The branch.");
const DAY: Column = Column(
    "business_day",
    "t.business_day",
    "The branch's business day.",
);
const SALES: Column = Column(
    "sales_cents",
    "t.sales::bigint",
    "What was sold that day, less that day's discounts and voids. With tax, without tips, and before refunds.",
);
const NET_SALES: Column = Column(
    "net_sales_cents",
    "(t.sales - t.refunded)::bigint",
    "sales_cents, less what refunds took off sales.",
);

pub const DAY_CLOSE: View = View {
    name: "day_close",
    comment: "One row for each branch and day. Everything counts on the day that it was done, so a day that has ended never changes.",
    table: "select tenant_id, branch_id, business_day, sum(sales) as sales, sum(tax) as tax, sum(discount) as discounts,
                   sum(void) as voids, sum(paid) as payments, sum(tip) as tips, sum(refund) as refunds,
                   sum(refunded) as refunded, sum(write_off) as write_offs, sum(overpaid) as overpaid,
                   sum(over_short) as over_short, sum(pay_in) as pay_ins, sum(pay_out) as pay_outs
            from (
                select tenant_id, branch_id, business_day, sales_cents, tax_cents, discount_cents, void_cents, payment_cents,
                       tip_cents, refund_cents, refunded_sales_cents, write_off_cents, overpaid_cents, over_short_cents, 0, 0
                from @.transactions
                union all
                select tenant_id, branch_id, business_day, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, over_short_cents, pay_in_cents, pay_out_cents
                from @@.drawer_transactions
            ) moves (tenant_id, branch_id, business_day, sales, tax, discount, void, paid, tip, refund, refunded, write_off,
                     overpaid, over_short, pay_in, pay_out)
            group by 1, 2, 3",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        SALES,
        Column("tax_cents", "t.tax::bigint", "The tax within net_sales_cents. A refund lowers it on its own day."),
        Column("discount_cents", "t.discounts::bigint", "Already taken off sales_cents."),
        Column("void_cents", "t.voids::bigint", "What was ordered and then taken off or canceled. No part of sales_cents."),
        Column("payment_cents", "t.payments::bigint", "What was paid, without tips."),
        Column("tip_cents", "t.tips::bigint", "Tips, less those returned."),
        Column("refund_cents", "t.refunds::bigint", "What was returned, owed again or not, without tips."),
        NET_SALES,
        Column("refunded_sales_cents", "t.refunded::bigint", "What refunds took off sales. When a refunded line is voided, the void takes its place."),
        Column("write_off_cents", "t.write_offs::bigint", "What parties left without paying. It stays in sales."),
        Column("overpaid_cents", "t.overpaid::bigint", "Taken online beyond the check, less what of that was returned."),
        Column("pay_in_cents", "t.pay_ins::bigint", "Cash put into drawers with no check."),
        Column("pay_out_cents", "t.pay_outs::bigint", "Cash taken out of them."),
        Column("over_short_cents", "t.over_short::bigint", "Positive where drawers held more than they should have."),
    ],
};

pub const DAY_CLOSE_METHODS: View = View {
    name: "day_close_methods",
    comment: "The money of day_close, with one row for each method. A branch's own methods are apart in payments and ledger.",
    table: "select tenant_id, branch_id, business_day, m.method, sum(m.payment_cents) as payments, sum(m.tip_cents) as tips,
                   sum(m.refund_cents) as refunds
            from @.transactions, json_to_recordset(takings) as m (method text, payment_cents bigint, tip_cents bigint, refund_cents bigint)
            where kind in ('PAYMENT', 'METHOD_CHANGE', 'REFUND') group by 1, 2, 3, 4
            having (sum(m.payment_cents), sum(m.tip_cents), sum(m.refund_cents)) <> (0, 0, 0)",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        Column("method", "t.method", "CASH, CARD, TRANSFER or MERCADO_PAGO."),
        Column("payment_cents", "t.payments::bigint", "What was paid, without tips."),
        Column("tip_cents", "t.tips::bigint", "Tips, less those returned."),
        Column("refund_cents", "t.refunds::bigint", "What was returned."),
        Column("net_cents", "(t.payments + t.tips - t.refunds)::bigint", "What the drawer or the terminal should have gained."),
    ],
};

pub const DAILY_SALES: View = View {
    name: "daily_sales",
    comment: "One row for each branch and day on which sales changed.",
    table: "select tenant_id, branch_id, business_day, sum(sales) as sales, sum(refunded) as refunded,
                   count(*) filter (where units > 0) as rounds, count(distinct session_id) filter (where units > 0) as parties
            from (
                select tenant_id, branch_id, business_day, session_id, source_id, sum(sales_cents) as sales,
                       sum(refunded_sales_cents) as refunded, sum(units) as units
                from @.transactions group by 1, 2, 3, 4, 5
            ) sources
            where (sales, refunded, units) <> (0, 0, 0) group by 1, 2, 3",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        SALES,
        Column("rounds", "t.rounds", "Rounds ordered."),
        Column("parties", "t.parties", "Parties that ordered."), NET_SALES,
    ],
};

pub const TOP_PRODUCTS: View = View {
    name: "top_products",
    comment: "One row for each product or promotion sold, in each branch and day. A void counts on its own day, so a row may be negative.",
    table: "select tenant_id, branch_id, business_day, product_id,
                   (array_agg(product_name order by kind = 'ORDER' desc, at desc))[1] as product_name,
                   sum(qty) as units, sum(cents) as cents
            from @.transactions, json_to_recordset(lines) as line (product_id uuid, product_name text, qty integer, cents bigint)
            group by 1, 2, 3, 4 having (sum(qty), sum(cents)) <> (0, 0)",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        Column("product_id", "t.product_id", "The product or promotion."),
        Column("product_name", "t.product_name", "The last name that it was sold under that day."),
        Column("qty", "t.units", "Units sold."),
        Column("total_cents", "t.cents::bigint", "At menu prices, less discounts."),
    ],
};

pub const KITCHEN_TIMES: View = View {
    name: "kitchen_times",
    comment: "One row for each branch and day, over the rounds that the kitchen finished.",
    table: "select tenant_id, branch_id, business_day, count(*) as rounds,
                   avg(started_at - submitted_at) as wait, avg(ready_at - submitted_at) as ready,
                   percentile_disc(0.9) within group (order by ready_at - submitted_at) as slow, avg(served_at - ready_at) as serve
            from @.rounds where ready_at is not null group by 1, 2, 3",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        Column("rounds", "t.rounds", "Rounds that became ready."),
        Column("avg_wait_seconds", "extract(epoch from t.wait)::bigint", "From being sent to being started."),
        Column("avg_ready_seconds", "extract(epoch from t.ready)::bigint", "From being sent to being ready."),
        Column("p90_ready_seconds", "extract(epoch from t.slow)::bigint", "Nine rounds in ten were ready within this."),
        Column("avg_serve_seconds", "extract(epoch from t.serve)::bigint", "From being ready to being served, or null."),
    ],
};

#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct DayClose {
    pub business_day: NaiveDate,
    pub sales_cents: Cents,
    pub tax_cents: Cents,
    pub discount_cents: Cents,
    pub void_cents: Cents,
    pub payment_cents: Cents,
    pub tip_cents: Cents,
    pub refund_cents: Cents,
    pub by_method: Vec<Takings>,
    pub net_sales_cents: Cents,
    pub refunded_sales_cents: Cents,
    pub write_off_cents: Cents,
    pub overpaid_cents: Cents,
    pub pay_in_cents: Cents,
    pub pay_out_cents: Cents,
    pub over_short_cents: Cents,
    /// What was owed when the day ended or, until it has a report, what is owed now.
    pub open_checks: Vec<OpenCheck>,
    /// Null until the day has ended and been summed.
    pub report_id: Option<DayReportId>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Takings {
    pub method: PaymentMethod,
    pub payment_cents: Cents,
    pub tip_cents: Cents,
    pub refund_cents: Cents,
    pub net_cents: Cents,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Sales {
    pub business_day: NaiveDate,
    pub sales_cents: Cents,
    pub rounds: i64,
    pub parties: i64,
    pub net_sales_cents: Cents,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TableService {
    pub business_day: NaiveDate,
    pub checks: i64,
    pub covers: i64,
    pub avg_check_cents: Cents,
    pub avg_cover_cents: Cents,
    pub avg_turn_seconds: i64,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TopProduct {
    pub product_id: ProductId,
    pub product_name: String,
    pub qty: i64,
    pub total_cents: Cents,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct KitchenTimes {
    pub business_day: NaiveDate,
    pub rounds: i64,
    pub avg_wait_seconds: i64,
    pub avg_ready_seconds: i64,
    pub p90_ready_seconds: i64,
    pub avg_serve_seconds: Option<i64>,
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct TakenPayment {
    pub payment_id: PaymentId,
    pub check_id: CheckId,
    pub session_id: SessionId,
    pub table_code: String,
    pub amount_cents: Cents,
    pub tip_cents: Cents,
    pub method: PaymentMethod,
    pub paid_at: Timestamp,
    pub method_name: Option<String>,
    pub actor_id: Option<UserId>,
    /// It moves an earlier day's payment to another method, so it may be negative.
    pub is_correction: bool,
}

/// A branch's business days, both ends included.
#[derive(Clone, Copy)]
pub struct Days {
    pub branch_id: BranchId,
    pub from: NaiveDate,
    pub to: NaiveDate,
}

impl Reader<'_> {
    async fn report<T>(
        &mut self,
        columns: &str,
        view: &View,
        rest: &str,
        days: Days,
    ) -> Result<Vec<T>>
    where
        T: DeserializeOwned + Send + Unpin + 'static,
    {
        let sql = format!(
            "select to_json(r) from (
                 select {columns} from analytics.{} where tenant_id = $1 and branch_id = $2 and business_day between $3 and $4 {rest}
             ) r",
            view.name
        );
        let rows = sqlx::query_scalar(AssertSqlSafe(sql))
            .bind(self.tenant_id.0)
            .bind(days.branch_id.0)
            .bind(days.from)
            .bind(days.to)
            .fetch_all(&mut *self.db)
            .await?;
        Ok(rows.into_iter().map(|Json(row)| row).collect())
    }

    pub async fn day_close(
        &mut self,
        branch_id: BranchId,
        business_day: NaiveDate,
    ) -> Result<DayClose> {
        // One statement, so that the totals and the methods are of the same moment.
        let columns = "*, array(select to_json(m) from analytics.day_close_methods m
                                where tenant_id = $1 and branch_id = $2 and business_day = $3 order by method) as by_method";
        let days = Days {
            branch_id,
            from: business_day,
            to: business_day,
        };
        let mut rows = self.report(columns, &DAY_CLOSE, "", days).await?;
        let empty = DayClose {
            business_day,
            ..DayClose::default()
        };
        let mut close = rows.pop().unwrap_or(empty);

        if let Some(report) = self.day_reports(days).await?.pop() {
            close.report_id = Some(report.id);
            close.open_checks = report.open_checks;
        } else {
            let sessions = self
                .active_sessions(branch_id, &AssignedSectors::default())
                .await?;
            let checks = sessions
                .iter()
                .filter_map(|session| OpenCheck::of(session, business_day));
            close.open_checks = checks.collect();
        }
        Ok(close)
    }

    /// Those of the days that have one, newest first.
    pub async fn day_reports(&mut self, days: Days) -> Result<Vec<DayReport>> {
        #[derive(Deserialize)]
        struct Row {
            report: DayReport,
        }

        let rows: Vec<Row> = self
            .report(
                "report",
                &DayReports::ANALYTICS[0],
                "order by business_day desc",
                days,
            )
            .await?;
        Ok(rows.into_iter().map(|row| row.report).collect())
    }

    pub async fn table_service(&mut self, days: Days) -> Result<Vec<TableService>> {
        self.report(
            "*",
            &super::visits::TABLE_SERVICE,
            "order by business_day",
            days,
        )
        .await
    }

    /// Newest first.
    pub async fn payments(&mut self, days: Days) -> Result<Vec<TakenPayment>> {
        let columns = "*, (select table_code from read_models.sessions s where (s.tenant_id, s.id) = ($1, session_id))";
        self.report(
            columns,
            &super::billing::PAYMENTS_VIEW,
            "order by paid_at desc",
            days,
        )
        .await
    }

    pub async fn daily_sales(&mut self, days: Days) -> Result<Vec<Sales>> {
        self.report("*", &DAILY_SALES, "order by business_day", days)
            .await
    }

    /// The hundred that sold most units.
    pub async fn top_products(&mut self, days: Days) -> Result<Vec<TopProduct>> {
        let columns =
            "product_id, (array_agg(product_name order by business_day desc))[1] as product_name,
                       sum(qty) as qty, sum(total_cents) as total_cents";
        self.report(
            columns,
            &TOP_PRODUCTS,
            "group by 1 having sum(qty) <> 0 or sum(total_cents) <> 0 order by 3 desc, 4 desc, 1 limit 100",
            days,
        )
        .await
    }

    pub async fn kitchen_times(&mut self, days: Days) -> Result<Vec<KitchenTimes>> {
        self.report("*", &KITCHEN_TIMES, "order by business_day", days)
            .await
    }
}
