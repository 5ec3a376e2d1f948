//! What numbering receipts costs a busy branch, and whether a day's close slows as history grows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use sqlx::Executor;
use tokio::task::JoinSet;

use crate::business::Business;
use crate::client::Client;
use crate::deployment::Deployment;
use crate::measure::{median, millis};
use crate::report::{Row, Target};

const CONNECTIONS: usize = 64;
const RUNS: usize = 5;
const SHORT_HISTORY_DAYS: usize = 6;
/// Their median is the tenth day of the short history, and the hundredth of the long one.
const TIMED_DAYS: usize = 7;
const LONG_HISTORY_DAYS: usize = 96;

pub async fn run(length: Duration) -> Result<Vec<Row>> {
    Ok(vec![numbering(length).await?, closing().await?])
}

async fn numbering(length: Duration) -> Result<Row> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let server = deployment.serve().await?;
    let token = business.admin_token(&server).await?;

    let commands_a_second = async |issues_receipts: bool| -> Result<f64> {
        deployment.pool.execute("checkpoint").await?;
        let started = Instant::now();
        let mut clients = JoinSet::new();
        for n in 0..CONNECTIONS {
            let mut client = Client::connect(server.port, &token).await?;
            let business = business.clone();
            clients.spawn(async move {
                while started.elapsed() < length {
                    let check = client
                        .party(&business.tables[n], &business.products)
                        .await?;
                    if issues_receipts {
                        client
                            .expect(&format!("/api/billing/check/{check}/receipt"), "{}".into())
                            .await?;
                    }
                }
                Ok(client.commands)
            });
        }
        let accepted = clients.join_all().await.into_iter().sum::<Result<u64>>()?;
        deployment.projected().await?;
        Ok(accepted as f64 / started.elapsed().as_secs_f64())
    };

    let mut with = Vec::new();
    let mut without = Vec::new();
    for _ in 0..RUNS {
        with.push(commands_a_second(true).await?);
        without.push(commands_a_second(false).await?);
    }
    let gaps = "select max(number) - count(distinct number) + count(*) - count(distinct number) from analytics.receipts";
    ensure!(
        deployment.count(gaps).await? == 0,
        "receipt numbers have a gap or a repeat"
    );
    deployment.check().await?;
    Ok(Row::new(
        "POS commands on one branch, with a numbered receipt for each party",
        median(with),
        ("with none", median(without)),
        "/s",
        Target::AtLeast(0.9),
    ))
}

async fn closing() -> Result<Row> {
    let (_short_servers, short) = with_history(SHORT_HISTORY_DAYS).await?;
    let (_long_servers, long) = with_history(LONG_HISTORY_DAYS).await?;
    let mut short_times = Vec::new();
    let mut long_times = Vec::new();
    for _ in 0..TIMED_DAYS {
        short_times.push(trade_and_close(&short).await?);
        long_times.push(trade_and_close(&long).await?);
    }
    Ok(Row::new(
        "A day's close, at ten times the history",
        median(long_times),
        ("at 1×", median(short_times)),
        " ms",
        Target::AtMost(1.3),
    ))
}

async fn with_history(days: usize) -> Result<(Deployment, Arc<Business>)> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    for _ in 0..days {
        trade_and_close(&business).await?;
    }
    Ok((deployment, business))
}

/// Returns how long the close took.
async fn trade_and_close(business: &Arc<Business>) -> Result<f64> {
    business.trade_next_day().await?;
    let started = Instant::now();
    let report = business.close_day().await?;
    let elapsed = millis(started);
    let totals = &report.totals;
    ensure!(
        totals.sales_cents.0 > 0 && totals.sales_cents == totals.payment_cents,
        "the report does not add up"
    );
    Ok(elapsed)
}
