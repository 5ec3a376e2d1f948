//! A superuser changes history in every way that they can, and each is caught.

use std::io::{Read, Write};

use event_store::{chain, read};
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use crate::harness::*;

const EDIT: &str =
    "update event_store.events set data = replace(data::text, '750', '1')::json where position = 5";

async fn recompute_chain(stack: &Stack) {
    let mut hash = chain::Hash::default();
    for event in read::page(&stack.pool, 0, i64::MAX).await.unwrap() {
        hash = chain::link(&hash, &event);
        let hash = hex::encode(hash);
        let position = event.position;
        stack
            .tamper(&format!(
                "update event_store.events set hash = '\\x{hash}' where position = {position}"
            ))
            .await;
    }
}

#[tokio::test]
async fn each_of_six_ways_is_caught_at_its_position() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    t.serve(2).await;
    node.kill().await;
    let head = stack.head().await;
    let key = text(
        &stack
            .cli("log checkpoint --tenant ceiba --out kept --json")
            .await
            .json()["public_key"],
    );
    let with_checkpoint = format!("log verify --tenant ceiba --checkpoint kept --public-key {key}");
    stack
        .sql("create table original as table event_store.events; truncate event_store.checkpoints")
        .await;
    let undo = "delete from event_store.events; insert into event_store.events table original";
    let shift = |column: &str| {
        format!(
            "update event_store.events set {column} = -{column} - 1 where {column} >= 9;
             update event_store.events set {column} = -{column} where {column} < 0;"
        )
    };
    let insert = format!(
        "{}{} insert into event_store.events select 9, tenant_id, 9, 'table-x', 1, type, 1, data, metadata, recorded_at, hash
         from original where position = 8",
        shift("position"),
        shift("tenant_seq")
    );
    let swap = "update event_store.events set position = -position where position in (10, 11);
                update event_store.events set position = 21 + position where position < 0";

    for (sql, position) in [
        (EDIT, 5),
        ("delete from event_store.events where position = 7", 7),
        (&insert, 9),
        (swap, 10),
    ] {
        stack.tamper(sql).await;
        for verify in ["log verify", "log verify --tenant ceiba", &with_checkpoint] {
            stack
                .cli(verify)
                .await
                .fails(1, &format!("not intact at position {position}:"));
        }
        stack.tamper(undo).await;
    }

    stack
        .tamper(&format!(
            "delete from event_store.events where position > {}",
            head - 3
        ))
        .await;
    stack.cli("log verify").await.ok();
    stack
        .cli(&with_checkpoint)
        .await
        .fails(1, &format!("position {}: the tail was cut", head - 2));

    stack.tamper(&format!("{undo}; {EDIT}")).await;
    recompute_chain(&stack).await;
    stack.cli("log verify").await.ok();
    stack
        .cli(&with_checkpoint)
        .await
        .fails(1, "the chain was rewritten");
    // The forger signs the new chain with a key of their own, or puts its hash in the old checkpoint.
    let mut forge = stack.command("log checkpoint --tenant ceiba --out kept --json");
    let forged = run(forge.env("SIGNING_KEY", Uuid::new_v4().simple().to_string()))
        .await
        .json();
    stack
        .cli(&with_checkpoint)
        .await
        .fails(1, "not a pinned key");
    std::fs::write(
        stack.path("kept"),
        forged
            .to_string()
            .replace(&text(&forged["public_key"]), &key),
    )
    .unwrap();
    stack
        .cli(&with_checkpoint)
        .await
        .fails(1, "signature is wrong");
}

#[tokio::test]
async fn the_server_signs_on_a_schedule_and_verify_uses_that() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let _reactor = stack.node("reactor", &[("CHECKPOINT_SECONDS", "1")]).await;
    t.serve(1).await;
    let latest =
        async || t.admin.get("/api/audit/checkpoints").await.is(200)[0]["position"].clone();
    eventually(latest, json!(stack.head().await)).await;
    stack.tamper(EDIT).await;
    recompute_chain(&stack).await;
    stack
        .cli("log verify")
        .await
        .fails(1, "the chain was rewritten");
    assert_eq!(
        t.admin.get("/api/audit/verify").await.is(200)["intact"],
        false
    );
}

#[tokio::test]
async fn a_bundle_verifies_and_replays_alone_in_rust_and_in_python() {
    let (mut stack, node, t) = Stack::with_tenant().await;
    stack.tenant(&node, "other").await.serve(1).await;
    let (_, waiter) = t.hire("WAITER").await;
    let photo = stack
        .append(
            &t,
            "photo-1",
            "PhotoTaken",
            json!({"note": "ñ\u{2028}\"\\"}),
            Some(b"sealed bytes"),
        )
        .await;
    t.serve(1).await;
    let signed = stack
        .cli("log export --tenant ceiba --out bundle --json")
        .await
        .json();
    let live = stack
        .cli(&format!("log replay {} --json", t.product))
        .await
        .json();
    stack
        .tamper("update event_store.side_rows set value = 'other bytes' where kind = 'blob'")
        .await;
    stack
        .cli("log verify")
        .await
        .fails(1, &format!("position {photo}: one of its blobs"));
    stack.stop_postgres();

    let alone = async |args: &str| run(bitacora(args).current_dir(stack.path(""))).await;
    let in_python = async |file: &str| {
        let script = repository("app/tests/verify_bundle.py");
        run(python()
            .arg(script)
            .arg(stack.path(file))
            .arg(text(&signed["public_key"])))
        .await
    };
    assert_eq!(
        alone("log verify --bundle bundle --json").await.json()["events"],
        signed["tenant_seq"]
    );
    assert_eq!(in_python("bundle").await.json(), signed["tenant_seq"]);
    assert_eq!(
        alone(&format!("log replay {} --bundle bundle --json", t.product))
            .await
            .json()["state"],
        live["state"]
    );
    let user = alone(&format!("log replay user-{waiter} --bundle bundle --json"))
        .await
        .json();
    assert!(user["state"]["profile"]["first_name"]["sealed"].is_string());
    assert_eq!(
        list(
            &alone("log show --bundle bundle --type RoundServed --json")
                .await
                .json_lines()
        )
        .len(),
        1
    );
    alone("log verify --bundle bundle --tenant other")
        .await
        .fails(1, "another tenant's");

    let packed = std::fs::read(stack.path("bundle")).unwrap();
    let mut plain = String::new();
    GzDecoder::new(&packed[..])
        .read_to_string(&mut plain)
        .unwrap();
    assert!(!plain.contains("Ixchel") && !plain.contains("other"));
    let without = |needle| {
        plain
            .split_inclusive('\n')
            .filter(|line| !line.contains(needle))
            .collect::<String>()
    };
    let pack = |text: String| {
        let mut gzip = GzEncoder::new(Vec::new(), Default::default());
        gzip.write_all(text.as_bytes()).unwrap();
        gzip.finish().unwrap()
    };
    for (bytes, cause) in [
        (
            pack(plain.replace("Jocón", "Jamón")),
            "not intact at position 5",
        ),
        (pack(without("{\"blob\"")), "one of its blobs"),
        (pack(without("SessionClosed")), "the tail was cut"),
        (packed[..packed.len() / 2].into(), "damaged"),
        (packed[..packed.len() - 4].into(), "damaged"),
        (plain.clone().into(), "damaged"),
        (vec![], "damaged"),
    ] {
        std::fs::write(stack.path("bad"), bytes).unwrap();
        alone("log verify --bundle bad").await.fails(1, cause);
        let replayed = alone(&format!("log replay {} --bundle bad", t.product)).await;
        if cause == "one of its blobs" {
            assert!(replayed.err.starts_with("warning: "), "{replayed:?}");
            replayed.ok();
        } else {
            replayed.fails(1, cause);
        }
        assert_ne!(in_python("bad").await.code, 0, "{cause}");
    }
    alone("log verify --bundle missing")
        .await
        .fails(1, "cannot read missing");
}
