//! Table sessions in one tenant, while another tenant overloads the node. None of their requests may be refused.

use std::time::Duration;

use anyhow::{Result, ensure};
use tokio::task::JoinSet;

use crate::business::{Business, login, with_new_id};
use crate::client::{Client, text};
use crate::deployment::Deployment;
use crate::measure::{Arrivals, median, millis};
use crate::report::{Row, Target};

/// More than a node takes at once.
const FLOOD_CONNECTIONS: usize = 1500;
const LOGINS: usize = 200;

pub async fn run() -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let noisy = Business::open(&deployment, "noisy").await?;
    let collectors = noisy.hire_collectors(LOGINS).await?;
    let server = deployment.serve().await?;
    let port = server.port;
    let noisy_token = noisy.admin_token(&server).await?;
    let token = business.admin_token(&server).await?;
    let mut client = Client::connect(port, &token).await?;

    let gap = Duration::from_millis(200);
    let quiet = time_sessions(&mut client, &business, 20, gap).await?;

    let mut logins = JoinSet::new();
    for email in collectors {
        logins.spawn(async move { login(port, &email).await });
    }
    let among_logins = time_sessions(&mut client, &business, 10, gap).await?;
    while let Some(login) = logins.join_next().await {
        login??;
    }

    let mut flooders = JoinSet::new();
    for _ in 0..FLOOD_CONNECTIONS {
        let flooder = Client::connect(port, &noisy_token).await?;
        flooders.spawn(flood(flooder, noisy.entry_template()));
    }
    let in_flood = time_sessions(&mut client, &business, 15, Duration::from_secs(1)).await?;
    ensure!(flooders.try_join_next().is_none(), "the flood stopped");
    flooders.shutdown().await;

    deployment.projected().await?;
    deployment.check().await?;

    let row = |load: String, latency| {
        let case = format!("A table session while {load}");
        Row::new(case, latency, ("quiet", quiet), " ms", Target::None)
    };
    Ok(vec![
        row(format!("{LOGINS} people log in"), among_logins),
        row(
            format!("another tenant floods on {FLOOD_CONNECTIONS} connections"),
            in_flood,
        ),
    ])
}

/// The median milliseconds for a party's commands and one look at the kitchen.
async fn time_sessions(
    client: &mut Client,
    business: &Business,
    count: usize,
    gap: Duration,
) -> Result<f64> {
    let kitchen = format!("/api/kitchen/rounds?branch_id={}", text(&business.branch));
    let mut arrivals = Arrivals::every(gap);
    let mut latencies = Vec::new();
    for _ in 0..count {
        let started = arrivals.next().await;
        client
            .party(&business.tables[0], &business.products)
            .await?;
        let rounds = client.expect(&kitchen, String::new()).await?;
        ensure!(rounds == "[]", "the kitchen still shows a served round");
        latencies.push(millis(started));
    }
    Ok(median(latencies))
}

/// Writes and reads until its task is stopped. It ignores refusals and `Retry-After`.
async fn flood(mut client: Client, entry_template: String) -> Result<()> {
    loop {
        client
            .send("/forms/entries", with_new_id(&entry_template))
            .await?;
        client
            .send("/forms/entries?limit=20", String::new())
            .await?;
    }
}
