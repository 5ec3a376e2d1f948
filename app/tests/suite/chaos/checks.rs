//! What must be true of the record afterwards.

use std::collections::{BTreeMap, BTreeSet};

use super::clients::Crowd;
use crate::harness::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Promise {
    NothingLost,
    NothingDoubled,
    NoGap,
    ChainVerifies,
    ReadModelsAreTheLog,
    ScreensShowTheApi,
}

/// What the log holds of one command.
#[derive(sqlx::FromRow)]
struct Stored {
    correlation_id: String,
    runs: i64,
    last_position: i64,
}

pub async fn broken(stack: &Stack, crowd: &Crowd) -> BTreeSet<Promise> {
    stack.projected().await;
    let stored = stored_commands(stack).await;
    let acknowledged = crowd.record.lock().unwrap().clone();
    let mut broken = BTreeSet::new();

    for (id, position) in &acknowledged {
        if stored
            .get(id)
            .is_none_or(|command| command.last_position > *position)
        {
            broken.insert(Promise::NothingLost);
        }
    }
    if stored.values().any(|command| command.runs != 1) {
        broken.insert(Promise::NothingDoubled);
    }
    if !screens_show_the_api(stack, crowd).await {
        broken.insert(Promise::ScreensShowTheApi);
    }

    let has_no_gap = "select count(*) = max(position) from event_store.events";
    if stack.sql(has_no_gap).await != "t" {
        broken.insert(Promise::NoGap);
    }
    if stack.cli("log verify").await.code != 0 {
        broken.insert(Promise::ChainVerifies);
    }
    if stack.cli("projections check").await.code != 0 {
        broken.insert(Promise::ReadModelsAreTheLog);
    }
    broken
}

/// The events of one run of a command share a causation id, and those of all its runs a correlation id.
async fn stored_commands(stack: &Stack) -> BTreeMap<String, Stored> {
    let commands: Vec<Stored> = sqlx::query_as(
        "select metadata ->> 'correlation_id' as correlation_id,
                count(distinct metadata ->> 'causation_id') as runs,
                max(position) as last_position
         from event_store.events where metadata ->> 'correlation_id' is not null group by 1",
    )
    .fetch_all(&stack.pool)
    .await
    .unwrap();
    commands
        .into_iter()
        .map(|command| (command.correlation_id.clone(), command))
        .collect()
}

async fn screens_show_the_api(stack: &Stack, crowd: &Crowd) -> bool {
    let api = crowd.at(0).with("x-min-position", stack.head().await);
    let kitchen = format!("/api/kitchen/rounds?branch_id={}", crowd.t.branch);
    let rounds = by_id(&api.get(&kitchen).await.is(200));
    let entries = by_id(&api.get("/forms/entries").await.is(200)["entries"]);
    assert!(!entries.is_empty());

    let kitchens_agree = crowd
        .kitchens
        .iter()
        .all(|shown| *shown.lock().unwrap() == rounds);
    // A snapshot has only the latest entries, so an office's screen may have more.
    let offices_agree = crowd.offices.iter().all(|shown| {
        let shown = shown.lock().unwrap();
        entries
            .iter()
            .all(|(id, entry)| shown.get(id) == Some(entry))
    });
    kitchens_agree && offices_agree
}

fn by_id(records: &Value) -> BTreeMap<String, Value> {
    list(records)
        .iter()
        .map(|record| (text(&record["id"]), record.clone()))
        .collect()
}
