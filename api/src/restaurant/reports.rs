use chrono::{Datelike, NaiveDate, Utc};
use domain::BranchId;
use domain::identity::Permission::OverseeBranch;
use projections::restaurant::{
    CheckSummary, DayClose, Days, KitchenTimes, Sales, TableService, TakenPayment, TopProduct,
};
use serde::Deserialize;
use utoipa::ToSchema;

use super::floor::OnDay;
use crate::http::Access::Can;
use crate::http::{Call, Context, Problem, Reply, Result, Routes};

const MAX_DAYS: i64 = 731;

pub fn routes(routes: &mut Routes) {
    routes
        .get(
            "/api/admin/reports/day-close",
            Can(OverseeBranch),
            "A business day's sales and money",
        )
        .to(day_close);
    routes
        .get(
            "/api/admin/reports/payments",
            Can(OverseeBranch),
            "A business day's payments",
        )
        .to(payments);
    routes
        .get(
            "/api/admin/reports/checks",
            Can(OverseeBranch),
            "The checks that changed on a business day",
        )
        .to(checks);
    routes
        .get(
            "/api/admin/reports/daily-sales",
            Can(OverseeBranch),
            "Sales by day",
        )
        .to(daily_sales);
    routes
        .get(
            "/api/admin/reports/top-products",
            Can(OverseeBranch),
            "What sold most",
        )
        .to(top_products);
    routes
        .get(
            "/api/admin/reports/kitchen-times",
            Can(OverseeBranch),
            "How long rounds took, by day",
        )
        .to(kitchen_times);
    routes
        .get(
            "/api/admin/reports/table-service",
            Can(OverseeBranch),
            "Covers, average check and turn time, by day",
        )
        .to(table_service);
}

#[derive(Deserialize, ToSchema)]
pub(super) struct Period {
    branch_id: BranchId,
    /// The first business day. Default 29 days before the last.
    from: Option<NaiveDate>,
    /// The last. Default today.
    to: Option<NaiveDate>,
}

fn check_year(field: &str, date: NaiveDate) -> Result<()> {
    if !(1000..=9999).contains(&date.year()) {
        return Err(Problem::invalid(field, "must be a date, as YYYY-MM-DD"));
    }
    Ok(())
}

/// Today's business day in a branch, if the caller may read its reports.
async fn today_in(context: &mut Context, branch_id: BranchId) -> Result<NaiveDate> {
    let branch = context.branch(branch_id).await?;
    Ok(branch.business_day(Utc::now().into()))
}

pub(super) async fn requested_day(call: &mut Call<(), OnDay>) -> Result<NaiveDate> {
    let today = today_in(&mut call.context, call.input.branch_id).await?;
    let day = call.input.date.unwrap_or(today);
    check_year("date", day)?;
    Ok(day)
}

pub(super) async fn requested_days(call: &mut Call<(), Period>) -> Result<Days> {
    let branch_id = call.input.branch_id;
    let today = today_in(&mut call.context, branch_id).await?;
    let to = call.input.to.unwrap_or(today);
    check_year("to", to)?;

    let from = call.input.from.unwrap_or(to - chrono::Days::new(29));
    let days_apart = (to - from).num_days();
    if !(0..MAX_DAYS).contains(&days_apart) {
        let message =
            format!("must be on or before the last day, and within {MAX_DAYS} days of it");
        return Err(Problem::invalid("from", message));
    }
    Ok(Days {
        branch_id,
        from,
        to,
    })
}

async fn day_close(mut call: Call<(), OnDay>) -> Result<Reply<DayClose>> {
    let day = requested_day(&mut call).await?;
    let mut reader = call.context.read().await?;
    let totals = reader.day_close(call.input.branch_id, day).await?;
    Ok(Reply::json(totals))
}

async fn payments(mut call: Call<(), OnDay>) -> Result<Reply<Vec<TakenPayment>>> {
    let day = requested_day(&mut call).await?;
    let days = Days {
        branch_id: call.input.branch_id,
        from: day,
        to: day,
    };
    let payments = call.context.read().await?.payments(days).await?;
    Ok(Reply::json(payments))
}

async fn checks(mut call: Call<(), OnDay>) -> Result<Reply<Vec<CheckSummary>>> {
    let day = requested_day(&mut call).await?;
    let mut reader = call.context.read().await?;
    Ok(Reply::json(reader.checks(call.input.branch_id, day).await?))
}

async fn daily_sales(mut call: Call<(), Period>) -> Result<Reply<Vec<Sales>>> {
    let days = requested_days(&mut call).await?;
    let sales = call.context.read().await?.daily_sales(days).await?;
    Ok(Reply::json(sales))
}

async fn top_products(mut call: Call<(), Period>) -> Result<Reply<Vec<TopProduct>>> {
    let days = requested_days(&mut call).await?;
    let products = call.context.read().await?.top_products(days).await?;
    Ok(Reply::json(products))
}

async fn kitchen_times(mut call: Call<(), Period>) -> Result<Reply<Vec<KitchenTimes>>> {
    let days = requested_days(&mut call).await?;
    let times = call.context.read().await?.kitchen_times(days).await?;
    Ok(Reply::json(times))
}

async fn table_service(mut call: Call<(), Period>) -> Result<Reply<Vec<TableService>>> {
    let days = requested_days(&mut call).await?;
    let service = call.context.read().await?.table_service(days).await?;
    Ok(Reply::json(service))
}
