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

pub async fn broken(stack: &Stack, crowd: &Crowd) -> BTreeSet<Promise> {
    stack.projected().await;
    // The events of one run of a command share a causation id, and those of all its runs a correlation id.
    let stored = sqlx::query_as(
        "select metadata ->> 'correlation_id', count(distinct metadata ->> 'causation_id'), max(position)
         from event_store.events where metadata ->> 'correlation_id' is not null group by 1",
    );
    let stored: Vec<(String, i64, i64)> = stored.fetch_all(&stack.pool).await.unwrap();
    let stored: BTreeMap<_, _> = stored
        .into_iter()
        .map(|(command, runs, position)| (command, (runs, position)))
        .collect();
    let record = crowd.record.lock().unwrap().clone();

    let api = crowd.at(0).with("x-min-position", stack.head().await);
    let t = &crowd.t;
    let by_id = |all: &Value| {
        list(all)
            .iter()
            .map(|it| (text(&it["id"]), it.clone()))
            .collect::<BTreeMap<_, _>>()
    };
    let rounds = by_id(
        &api.get(&format!("/api/kitchen/rounds?branch_id={}", t.branch))
            .await
            .is(200),
    );
    // A snapshot has only the latest entries, so an office's screen may have more.
    let entries = by_id(&api.get("/forms/entries").await.is(200)["entries"]);
    let screens_agree = crowd
        .kitchens
        .iter()
        .all(|shown| *shown.lock().unwrap() == rounds)
        && crowd.offices.iter().all(|shown| {
            entries
                .iter()
                .all(|(id, entry)| shown.lock().unwrap().get(id) == Some(entry))
        });
    assert!(!entries.is_empty());

    [
        (
            Promise::NothingLost,
            record
                .iter()
                .all(|(command, told)| stored.get(command).is_some_and(|(_, at)| at <= told)),
        ),
        (
            Promise::NothingDoubled,
            stored.values().all(|(runs, _)| *runs == 1),
        ),
        (
            Promise::NoGap,
            stack
                .sql("select count(*) = max(position) from event_store.events")
                .await
                == "t",
        ),
        (
            Promise::ChainVerifies,
            stack.cli("log verify").await.code == 0,
        ),
        (
            Promise::ReadModelsAreTheLog,
            stack.cli("projections check").await.code == 0,
        ),
        (Promise::ScreensShowTheApi, screens_agree),
    ]
    .into_iter()
    .filter_map(|(promise, holds)| (!holds).then_some(promise))
    .collect()
}
