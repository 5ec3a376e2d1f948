//! Retrying clients and listening screens on two of each role, while things fail. `scripts/chaos` runs it for longer.

mod checks;
mod clients;
mod cluster;
mod faults;

use std::collections::BTreeSet;

use self::checks::{Promise, broken};
use self::clients::Crowd;
use self::cluster::Cluster;
use self::faults::FAULTS;
use crate::harness::*;

#[tokio::test(flavor = "multi_thread")]
async fn every_promise_holds_through_every_fault() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let count = setting("CHAOS_FAULTS", FAULTS.len());
    let seed = setting("CHAOS_SEED", 1);
    println!("{count} faults, with seed {seed}");
    let mut cluster = Cluster::start().await;
    let mut random = fastrand::Rng::with_seed(seed as u64);
    let mut deck = Vec::new();
    let mut crowd = Crowd::gather(&cluster, &mut random).await;
    for number in 1..=count {
        if deck.is_empty() {
            deck = FAULTS.to_vec();
            random.shuffle(&mut deck);
        }
        let fault = deck.pop().unwrap();
        println!(
            "{number}: {fault:?}, after {} commands",
            crowd.acknowledged()
        );
        fault.inflict(&mut cluster, &crowd, &mut random).await;
        crowd.gets_through(random.usize(5..30)).await;
    }
    crowd.go_home().await;
    eventually(
        async || broken(&cluster.stack, &crowd).await,
        BTreeSet::new(),
    )
    .await;
    cluster.jetstream_has_the_log().await;
    println!(
        "Every promise held, over {} commands and {} retries.",
        crowd.acknowledged(),
        crowd.retries()
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_checks_notice_each_broken_promise() {
    let cluster = Cluster::start().await;
    let stack = &cluster.stack;
    let mut crowd = Crowd::gather(&cluster, &mut fastrand::Rng::with_seed(1)).await;
    crowd.gets_through(100).await;
    crowd.go_home().await;
    eventually(async || broken(stack, &crowd).await, BTreeSet::new()).await;
    let mut expected = BTreeSet::new();
    let mut now_breaks = async |promise| {
        expected.insert(promise);
        eventually(async || broken(stack, &crowd).await, expected.clone()).await;
    };

    crowd.kitchens[0]
        .lock()
        .unwrap()
        .insert("a round that has left".into(), json!({}));
    now_breaks(Promise::ScreensShowTheApi).await;
    stack
        .sql("update read_models.payments set amount_cents = 1")
        .await;
    now_breaks(Promise::ReadModelsAreTheLog).await;
    let (command, _) = crowd.record.lock().unwrap().pop_first().unwrap();
    let again = cluster.t.admin.with("x-correlation-id", &command);
    let position = again
        .insist(
            "/api/admin/categories",
            json!({"branch_id": cluster.t.branch, "name": "Again"}),
        )
        .await
        .position();
    crowd.record.lock().unwrap().insert(command, position);
    now_breaks(Promise::NothingDoubled).await;
    crowd
        .record
        .lock()
        .unwrap()
        .insert("one that was never stored".into(), position);
    now_breaks(Promise::NothingLost).await;
    stack
        .tamper("update event_store.events set metadata = '{}' where position = 1")
        .await;
    now_breaks(Promise::ChainVerifies).await;
    stack
        .tamper("delete from event_store.events where position = 1")
        .await;
    now_breaks(Promise::NoGap).await;
}
