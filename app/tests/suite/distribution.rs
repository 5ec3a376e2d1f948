//! Between the log and the read models, whatever breaks, each event applies once.

use std::fs;

use async_nats::jetstream::message::StreamMessage;
use event_store::nats::{STREAM, cursor};
use futures_util::TryStreamExt;

use crate::harness::*;

const FROM_JETSTREAM: &str = r#"bitacora_projector_events_total{source="jetstream"}"#;

/// Adds tables until one reaches the projector through JetStream.
async fn jetstream_delivers(node: &Node, t: &Tenant) {
    let before = node.metric(FROM_JETSTREAM).await;
    let delivered = async || {
        t.table().await;
        node.metric(FROM_JETSTREAM).await > before
    };
    eventually(delivered, true).await;
}

/// Outside consumers find the whole log there, once and in order.
async fn jetstream_holds_the_log(stack: &Stack) -> Vec<StreamMessage> {
    let messages = stack.relayed().await;
    let positions: Vec<_> = messages
        .iter()
        .map(|message| cursor(&message.headers).unwrap().position)
        .collect();
    assert_eq!(positions, (1..=stack.head().await).collect::<Vec<_>>());
    messages
}

async fn copy(stack: &Stack, from: &str, to: &str) {
    let _ = fs::remove_dir_all(stack.path(to));
    run(tokio::process::Command::new("cp")
        .arg("-a")
        .args([stack.path(from), stack.path(to)]))
    .await
    .ok();
}

#[tokio::test]
async fn a_writer_that_stalls_among_many_is_not_skipped() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other_node = stack.node("", &[]).await;
    let mut kitchen = t.kitchen().await;
    // The first payment has its position, and then waits before it commits.
    let stall = stack
        .session(
            "create function stall() returns trigger language plpgsql as
                 'begin perform pg_advisory_xact_lock(7); return null; end';
             create trigger stall after insert on event_store.events
                 for each row when (new.type = 'PaymentRecorded') execute function stall();
             select pg_advisory_lock(7)",
        )
        .await;
    let tills = [t.clone(), t.at(&other_node)];
    tokio::join!(join_all((0..8).map(|n| tills[n % 2].serve(3))), async {
        stack
            .sql_becomes(
                "select count(*) from pg_locks where locktype = 'advisory' and not granted",
                1,
            )
            .await;
        stack.projected().await;
        drop(stall);
    });
    stack.has_sold(24).await;
    kitchen.expect_rounds(24).await;
    jetstream_holds_the_log(&stack).await;
}

#[tokio::test]
async fn an_idle_transaction_holds_nothing_up() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let idle = "begin isolation level repeatable read; select pg_current_xact_id(), count(*) from analytics.payments";
    let _idle = stack.session(idle).await;
    t.serve(3).await;
    stack.has_sold(3).await;
}

#[tokio::test]
async fn two_projectors_whose_connections_are_killed_at_random_keep_exact_totals() {
    let stack = Stack::start().await;
    let node = stack.node("api,gateway", &[]).await;
    let _workers = [
        stack.node("projector,relay", &[]).await,
        stack.node("projector,relay", &[]).await,
    ];
    let t = stack.tenant(&node, "ceiba").await;
    let mut random = fastrand::Rng::with_seed(1);
    let mut killed = 0;
    let kill = async {
        for _ in 0..2000 {
            let kill = "select pg_terminate_backend(pid) from (select pid from pg_stat_activity
                        where application_name = 'bitacora' order by state = 'idle', random() limit 1) one";
            killed += stack.sql(kill).await.lines().count();
            tokio::time::sleep(std::time::Duration::from_millis(random.u64(20..100))).await;
        }
    };
    tokio::select! {
        _ = join_all((0..4).map(|_| t.serve(10))) => {}
        () = kill => panic!("the service did not end"),
    }
    assert!(killed > 3);
    stack.has_sold(40).await;
    assert_eq!(
        stack
            .sql("select count(*) from projections.dead_letters")
            .await,
        "0"
    );
    jetstream_holds_the_log(&stack).await;
}

#[tokio::test]
async fn delivery_resumes_unaided_when_nats_is_stopped_rolled_back_or_wiped() {
    let (mut stack, node, t) = Stack::with_tenant().await;
    let mut kitchen = t.kitchen().await;
    jetstream_holds_the_log(&stack).await;

    stack.stop_nats();
    copy(&stack, "nats/jetstream", "earlier").await;
    t.serve(2).await;
    kitchen.expect_rounds(2).await;
    let health = node.anonymous().get("/health/detailed").await.is(200);
    assert_eq!(
        json!([health["status"], health["nats"]]),
        json!(["degraded", "down"])
    );
    stack.start_nats();
    jetstream_holds_the_log(&stack).await;

    for wipe in [false, true] {
        stack.stop_nats();
        copy(&stack, "earlier", "nats/jetstream").await;
        if wipe {
            fs::remove_dir_all(stack.path("nats/jetstream")).unwrap();
        }
        stack.start_nats();
        t.serve(2).await;
        kitchen.expect_rounds(2).await;
        jetstream_delivers(&node, &t).await;
        jetstream_holds_the_log(&stack).await;
    }
    stack.has_sold(6).await;
}

#[tokio::test]
async fn events_published_again_have_no_second_effect() {
    let (stack, node, t) = Stack::with_tenant().await;
    let mut kitchen = t.kitchen().await;
    t.serve(2).await;
    jetstream_delivers(&node, &t).await;
    let messages = jetstream_holds_the_log(&stack).await;
    let jetstream = stack.jetstream().await;
    for message in messages {
        let mut headers = async_nats::HeaderMap::new();
        for name in ["Bitacora-Epoch", "Bitacora-Position"] {
            headers.insert(name, message.headers.get(name).unwrap().as_str());
        }
        jetstream
            .publish_with_headers(message.subject, headers, message.payload)
            .await
            .unwrap()
            .await
            .unwrap();
    }
    t.serve(1).await;
    jetstream_delivers(&node, &t).await;
    stack.has_sold(3).await;
    kitchen.expect_rounds(3).await;
}

#[tokio::test]
async fn a_deleted_consumer_or_stream_is_made_again() {
    let (stack, node, t) = Stack::with_tenant().await;
    jetstream_delivers(&node, &t).await;
    let jetstream = stack.jetstream().await;
    let stream = jetstream.get_stream(STREAM).await.unwrap();
    for name in stream
        .consumer_names()
        .try_collect::<Vec<_>>()
        .await
        .unwrap()
    {
        stream.delete_consumer(&name).await.unwrap();
    }
    t.serve(1).await;
    stack.has_sold(1).await;
    jetstream_delivers(&node, &t).await;

    jetstream.delete_stream(STREAM).await.unwrap();
    t.serve(1).await;
    stack.has_sold(2).await;
    jetstream_delivers(&node, &t).await;
    jetstream_holds_the_log(&stack).await;
}

#[tokio::test]
async fn an_oversized_event_is_refused_or_delivered_and_never_blocks_the_next() {
    let (mut stack, node, t) = Stack::with_tenant().await;
    let mut kitchen = t.kitchen().await;
    let mut draft = t.draft();
    draft["paginas"][0]["campos"][0]["config"]["note"] = json!("x".repeat(1 << 20));
    t.admin
        .post("/forms", draft)
        .await
        .refused(413, "too_large");

    // The largest round there is, first on a default server, and then on one that allows too little for it.
    let largest = json!({
        "items": vec![json!({"product_id": t.product, "qty": 99, "notes": "\u{1}".repeat(500)}); 200],
    });
    for settings in ["", "max_payload: 64KB"] {
        stack.stop_nats();
        fs::write(stack.path("nats/extra.conf"), settings).unwrap();
        stack.start_nats();
        jetstream_delivers(&node, &t).await;
        t.advance(
            &t.place(&t.party().await, largest.clone()).await,
            "SUBMITTED",
        )
        .await
        .is(200);
        let next = t.submit().await;
        assert_eq!(
            list(&kitchen.expect("ROUND_SUBMITTED").await["entity"]["items"]).len(),
            200
        );
        assert_eq!(
            kitchen.expect("ROUND_SUBMITTED").await["entity"]["id"],
            next
        );
        stack.relayed().await;
    }
    let messages = jetstream_holds_the_log(&stack).await;
    assert_eq!(
        messages
            .iter()
            .filter(|message| message.payload.len() > 600_000)
            .count(),
        1
    );
    assert_eq!(
        messages
            .iter()
            .filter(|message| message.payload.is_empty())
            .count(),
        1
    );
}

#[tokio::test]
async fn polling_catches_up_when_the_listener_is_killed_or_deaf() {
    let stack = Stack::start().await;
    let node = stack.node("api", &[]).await;
    let _worker = stack.node("relay,projector", &[]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let kill = "select count(pg_terminate_backend(pid)) > 0 from pg_stat_activity where query ilike 'listen %'";
    stack.sql_becomes(kill, "t").await;
    t.serve(1).await;
    stack.has_sold(1).await;

    let silence = "do $$ begin execute replace(pg_get_functiondef('event_store.append'::regproc), 'pg_notify', 'concat'); end $$";
    stack.sql(silence).await;
    t.serve(1).await;
    stack.has_sold(2).await;
}

#[tokio::test]
async fn a_database_restored_from_a_disk_snapshot_voids_caches_messages_and_cursors() {
    let (mut stack, _node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    stack.stop_postgres();
    copy(&stack, "postgres/data", "snapshot").await;
    stack.start_postgres();
    t.place(&session, t.order()).await;
    t.serve(3).await;
    stack.has_sold(3).await;
    let epoch = stack.sql("select epoch from event_store.head").await;

    stack.stop_postgres();
    copy(&stack, "snapshot", "postgres/data").await;
    stack.start_postgres();
    stack
        .sql_becomes(
            &format!("select epoch <> '{epoch}' from event_store.head"),
            "t",
        )
        .await;
    let placed = t
        .admin
        .insist(&format!("/api/waiter/sessions/{session}/rounds"), t.order())
        .await;
    assert_eq!(placed.is(201)["round_number"], 1);
    t.serve(1).await;
    stack.has_sold(1).await;
    jetstream_holds_the_log(&stack).await;
    let (_, snapshot) = Screen::open(
        &t.admin,
        &format!("{}&since=1&epoch={epoch}", t.socket("kitchen")),
    )
    .await;
    assert_ne!(snapshot["epoch"], epoch);
}
