//! A table session in one tenant, while another does its worst. No request of the session may be refused.

use std::time::Duration;

use anyhow::{Result, ensure};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::client::{Client, text};
use crate::deployment::{Deployment, login};
use crate::history::Business;
use crate::report::{Row, Target};
use crate::{Arrivals, median, millis};

/// More than a node takes at once.
const FLOOD: usize = 1500;
const LOGINS: usize = 200;

pub async fn run() -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let noisy = Business::open(&deployment, "noisy").await?;
    let shift = noisy.hire_collectors(LOGINS).await?;
    let server = deployment.serve().await?;
    let port = server.port;
    let their_token = server.admin(&noisy).await?;
    let mut client = Client::connect(port, &server.admin(&business).await?).await?;
    let kitchen = format!("/api/kitchen/rounds?branch_id={}", text(&business.branch));
    let mut sessions = async |count: usize, gap: u64| -> Result<f64> {
        let mut arrivals = Arrivals::every(Duration::from_millis(gap));
        let mut latencies = Vec::new();
        for _ in 0..count {
            let started = arrivals.next().await;
            client
                .party(&business.tables[0], &business.products)
                .await?;
            ensure!(
                client.expect(&kitchen, String::new()).await? == "[]",
                "the kitchen still shows a served round"
            );
            latencies.push(millis(started));
        }
        Ok(median(latencies))
    };
    let quiet = sessions(20, 200).await?;
    let mut noise = JoinSet::new();

    for email in shift {
        noise.spawn(async move { login(port, &email).await.map(drop) });
    }
    let among_logins = sessions(10, 200).await?;
    while let Some(login) = noise.join_next().await {
        login??;
    }

    for _ in 0..FLOOD {
        let mut client = Client::connect(port, &their_token).await?;
        let entry = noisy.entry("@").to_string();
        noise.spawn(async move {
            // It ignores Retry-After.
            loop {
                client
                    .send(
                        "/forms/entries",
                        entry.replace('@', &Uuid::now_v7().to_string()),
                    )
                    .await?;
                client
                    .send("/forms/entries?limit=20", String::new())
                    .await?;
            }
        });
    }
    let in_flood = sessions(15, 1000).await?;
    ensure!(noise.try_join_next().is_none(), "the flood stopped");
    noise.shutdown().await;
    deployment.projected().await?;
    deployment.check().await?;
    Ok(vec![
        Row::new(
            format!("A table session while {LOGINS} people log in"),
            among_logins,
            ("quiet", quiet),
            " ms",
            Target::None,
        ),
        Row::new(
            format!("A table session while another tenant floods on {FLOOD} connections"),
            in_flood,
            ("quiet", quiet),
            " ms",
            Target::None,
        ),
    ])
}
