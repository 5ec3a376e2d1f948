//! Reports. Each is an analytics view, and its route reads that view, so the two cannot differ.

use chrono::NaiveDate;
use domain::restaurant::PaymentMethod;
use domain::{BranchId, Cents, CheckId, PaymentId, ProductId, SessionId, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;
use sqlx::types::Json;
use utoipa::ToSchema;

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
    "What that day's rounds are charged at: after discounts, with tax, without tips.",
);

pub const DAY_CLOSE: View = View {
    name: "day_close",
    comment: "One row for each branch and day. Sales count on the day of the order, and money on the day that it moved.",
    table: "select tenant_id, branch_id, business_day, sum(sales) as sales, sum(tax) as tax, sum(discount) as discounts,
                   sum(void) as voids, sum(paid) as payments, sum(tip) as tips, sum(refund) as refunds
            from (
                select tenant_id, branch_id, business_day, sales_cents, tax_cents, discount_cents, void_cents, 0, 0, 0 from @.rounds
                union all select tenant_id, branch_id, business_day, 0, 0, 0, 0, amount_cents, tip_cents, 0 from @.payments
                union all select tenant_id, branch_id, business_day, 0, 0, 0, 0, 0, -tip_cents, amount_cents from @.refunds
            ) moves (tenant_id, branch_id, business_day, sales, tax, discount, void, paid, tip, refund) group by 1, 2, 3",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        SALES,
        Column("tax_cents", "t.tax::bigint", "The tax within sales_cents. Refunds do not lower it."),
        Column("discount_cents", "t.discounts::bigint", "Already taken off sales_cents."),
        Column("void_cents", "t.voids::bigint", "What was ordered and then taken off or canceled. No part of sales_cents."),
        Column("payment_cents", "t.payments::bigint", "What was paid, without tips."),
        Column("tip_cents", "t.tips::bigint", "Tips, less those returned."),
        Column("refund_cents", "t.refunds::bigint", "What was returned."),
    ],
};

pub const DAY_CLOSE_METHODS: View = View {
    name: "day_close_methods",
    comment: "The money of day_close, with one row for each way of paying.",
    table: "select tenant_id, branch_id, business_day, method, sum(paid) as payments, sum(tip) as tips, sum(refund) as refunds
            from (
                select tenant_id, branch_id, business_day, method, amount_cents, tip_cents, 0 from @.payments
                union all select tenant_id, branch_id, business_day, method, 0, -tip_cents, amount_cents from @.refunds
            ) moves (tenant_id, branch_id, business_day, method, paid, tip, refund) group by 1, 2, 3, 4",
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
    comment: "One row for each branch and day on which something was sold.",
    table:
        "select tenant_id, branch_id, business_day, sum(sales_cents) as sales, count(*) as rounds,
                   count(distinct session_id) as parties
            from @.rounds where status <> 'CANCELED' group by 1, 2, 3",
    joins: "",
    columns: &[
        BRANCH,
        DAY,
        SALES,
        Column("rounds", "t.rounds", "Rounds ordered."),
        Column("parties", "t.parties", "Parties that ordered."),
    ],
};

pub const TOP_PRODUCTS: View = View {
    name: "top_products",
    comment: "One row for each product or promotion sold, in each branch and day.",
    table: "select tenant_id, branch_id, business_day, product_id,
                   (array_agg(product_name order by placed_at desc))[1] as product_name,
                   sum(qty) as units, sum(qty * unit_price_cents - line.discount_cents) as cents
            from @.rounds, json_to_recordset(items)
                as line (product_id uuid, product_name text, qty integer, unit_price_cents bigint, discount_cents bigint)
            where status <> 'CANCELED' group by 1, 2, 3, 4",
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
        Ok(rows.pop().unwrap_or(empty))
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
            "group by 1 order by 3 desc, 4 desc, 1 limit 100",
            days,
        )
        .await
    }

    pub async fn kitchen_times(&mut self, days: Days) -> Result<Vec<KitchenTimes>> {
        self.report("*", &KITCHEN_TIMES, "order by business_day", days)
            .await
    }
}
