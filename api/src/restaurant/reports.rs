use chrono::{NaiveDate, Utc};
use domain::BranchId;
use domain::identity::Permission::OverseeBranch;
use projections::restaurant::{DayClose, Days, KitchenTimes, Sales, TakenPayment, TopProduct};
use serde::Deserialize;
use utoipa::ToSchema;

use super::floor::OnDay;
use crate::http::Access::Can;
use crate::http::{Call, Problem, Reply, Result, Routes};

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
}

#[derive(Deserialize, ToSchema)]
struct Period {
    branch_id: BranchId,
    /// The first business day. Default 29 days before the last.
    from: Option<NaiveDate>,
    /// The last. Default today.
    to: Option<NaiveDate>,
}

fn plausible(field: &str, date: NaiveDate) -> Result<NaiveDate> {
    (1000..=9999)
        .contains(&chrono::Datelike::year(&date))
        .then_some(date)
        .ok_or_else(|| Problem::invalid(field, "must be a date, as YYYY-MM-DD"))
}

async fn days(call: &mut Call<(), Period>) -> Result<Days> {
    let Period {
        branch_id,
        from,
        to,
    } = call.input;
    let to = plausible(
        "to",
        to.unwrap_or(
            call.context
                .branch(branch_id)
                .await?
                .business_day(Utc::now().into()),
        ),
    )?;
    let from = from.unwrap_or(to - chrono::Days::new(29));
    if !(0..MAX_DAYS).contains(&(to - from).num_days()) {
        return Err(Problem::invalid(
            "from",
            format!("must be on or before the last day, and within {MAX_DAYS} days of it"),
        ));
    }
    Ok(Days {
        branch_id,
        from,
        to,
    })
}

async fn day_close(
    Call {
        input, mut context, ..
    }: Call<(), OnDay>,
) -> Result<Reply<DayClose>> {
    let today = context
        .branch(input.branch_id)
        .await?
        .business_day(Utc::now().into());
    Ok(Reply::json(
        context
            .read()
            .await?
            .day_close(
                input.branch_id,
                plausible("date", input.date.unwrap_or(today))?,
            )
            .await?,
    ))
}

async fn payments(
    Call {
        input, mut context, ..
    }: Call<(), OnDay>,
) -> Result<Reply<Vec<TakenPayment>>> {
    let today = context
        .branch(input.branch_id)
        .await?
        .business_day(Utc::now().into());
    let day = plausible("date", input.date.unwrap_or(today))?;
    Ok(Reply::json(
        context
            .read()
            .await?
            .payments(Days {
                branch_id: input.branch_id,
                from: day,
                to: day,
            })
            .await?,
    ))
}

async fn daily_sales(mut call: Call<(), Period>) -> Result<Reply<Vec<Sales>>> {
    let days = days(&mut call).await?;
    Ok(Reply::json(
        call.context.read().await?.daily_sales(days).await?,
    ))
}

async fn top_products(mut call: Call<(), Period>) -> Result<Reply<Vec<TopProduct>>> {
    let days = days(&mut call).await?;
    Ok(Reply::json(
        call.context.read().await?.top_products(days).await?,
    ))
}

async fn kitchen_times(mut call: Call<(), Period>) -> Result<Reply<Vec<KitchenTimes>>> {
    let days = days(&mut call).await?;
    Ok(Reply::json(
        call.context.read().await?.kitchen_times(days).await?,
    ))
}
