//! No client, and no tenant, can take more than its share.

use std::io::Write;

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::harness::*;

#[tokio::test]
async fn a_tenant_that_fills_its_share_leaves_room_for_the_others() {
    let (stack, node, noisy) = Stack::with_tenant().await;
    let t = stack.tenant(&node, "other").await;
    let small = stack
        .node(
            "api",
            &[("MAX_REQUESTS", "16"), ("MAX_REQUESTS_PER_TENANT", "2")],
        )
        .await;
    let stall = stack.stall_appends().await;
    let mut flood = tokio::task::JoinSet::new();
    for (client, body) in (0..40).map(|n| {
        (
            noisy.admin.at(&small),
            json!({"branch_id": noisy.branch, "name": n.to_string()}),
        )
    }) {
        flood.spawn(async move { client.post("/api/admin/categories", body).await });
    }
    for _ in 0..32 {
        flood
            .join_next()
            .await
            .unwrap()
            .unwrap()
            .refused(503, "overloaded");
    }
    t.admin
        .at(&small)
        .get("/api/admin/categories")
        .await
        .is(200);
    drop(stall);
    assert_eq!(statuses(&flood.join_all().await), [(201, 8)]);
}

#[tokio::test]
async fn a_tenants_slow_queries_do_not_take_every_connection() {
    let (stack, node, noisy) = Stack::with_tenant().await;
    let t = stack.tenant(&node, "other").await;
    let mut flood = tokio::task::JoinSet::new();
    let patient = stack
        .node("api", &[("REQUEST_TIMEOUT_SECONDS", "90")])
        .await;
    let lock = stack.session("begin; lock table read_models.entries").await;
    for client in (0..40).map(|_| noisy.admin.at(&patient)) {
        flood.spawn(async move { client.get("/forms/entries").await });
    }
    stack
        .sql_becomes(
            "select count(*) from pg_stat_activity where wait_event_type = 'Lock'",
            4,
        )
        .await;
    t.at(&patient).serve(1).await;
    t.admin
        .at(&patient)
        .get("/api/admin/categories")
        .await
        .is(200);
    drop(lock);
    assert_eq!(statuses(&flood.join_all().await), [(200, 40)]);
}

#[tokio::test]
async fn headers_that_trickle_in_are_cut_off() {
    let stack = Stack::start().await;
    let node = stack.node("api", &[("REQUEST_TIMEOUT_SECONDS", "1")]).await;
    let (mut from, mut to) = tokio::net::TcpStream::connect(&node.url["http://".len()..])
        .await
        .unwrap()
        .into_split();
    let trickle = async {
        to.write_all(b"GET /health HTTP/1.1\r\nx: ").await.unwrap();
        // Shorter than an idle connection is kept.
        for _ in 0..600 {
            let _ = to.write_all(b"a").await;
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
    };
    let mut answer = [0];
    tokio::select! {
        () = trickle => panic!("it is still open"),
        read = from.read(&mut answer) => assert_eq!(read.unwrap_or(0), 0),
    }
}

#[tokio::test]
async fn input_past_each_limit_is_refused_by_name_under_a_cap_on_memory_and_processor_time() {
    let (stack, _node, t) = Stack::with_tenant().await;
    // The allocator would otherwise have reserved a gigabyte of addresses, which count towards the cap.
    let mut node = stack
        .node(
            "api",
            &[
                ("REQUEST_TIMEOUT_SECONDS", "90"),
                ("MIMALLOC_ARENA_RESERVE", "32MiB"),
            ],
        )
        .await;
    if cfg!(target_os = "linux") {
        let cap = [
            "--data=536870912",
            "--cpu=60",
            "--pid",
            &node.child.id().unwrap().to_string(),
        ];
        run(tokio::process::Command::new("prlimit").args(cap))
            .await
            .ok();
    }
    let mut bomb = zip::ZipWriter::new(std::io::Cursor::new(vec![]));
    bomb.start_file(
        "xl/workbook.xml",
        zip::write::SimpleFileOptions::default().compression_level(Some(1)),
    )
    .unwrap();
    for _ in 0..70 {
        bomb.write_all(&vec![b' '; 1 << 20]).unwrap();
    }
    let form = t
        .publish(json!([group(
            "g",
            (0..300)
                .map(|n| field(&format!("q{n}"), "number", json!({})))
                .collect()
        )]))
        .await;
    let json = |body: Value| body.to_string().into_bytes();
    let menu = format!("/api/admin/menu/import?branch_id={}", t.branch);
    let round = format!("/api/waiter/sessions/{}/rounds", t.party().await);
    let rows: String = (0..2001).map(|n| format!("Plato {n},1\n")).collect();
    let head = stack.head().await;
    for (path, body, status, cause) in [
        (
            "/api/admin/categories",
            vec![b' '; 3 << 20],
            413,
            "2097152 bytes",
        ),
        ("/forms/import", vec![b' '; 25 << 20], 413, "25165824 bytes"),
        (
            "/forms/entries",
            "[".repeat(100_000).into(),
            422,
            "recursion limit",
        ),
        (
            "/forms/entries",
            format!("{{\"a\":[{}0]}}", "{\"\":0},".repeat(2_000_000)).into(),
            413,
            "values",
        ),
        (
            "/forms/entries",
            json(t.entry(&form, json!({"g": vec![json!({"q1": 1}); 1000]}))),
            422,
            "200000 fields",
        ),
        (
            "/forms/entries/batch",
            format!("{{\"entries\":[{}0]}}", "0,".repeat(500)).into(),
            422,
            "500 elements",
        ),
        (
            "/forms",
            json(draft(
                (0..5001)
                    .map(|n| field(&format!("q{n}"), "date", json!({})))
                    .collect(),
            )),
            422,
            "5000 fields",
        ),
        (
            "/forms/import",
            bomb.finish().unwrap().into_inner(),
            422,
            "unpacks to more than",
        ),
        (
            "/api/admin/datasets?nombre=x",
            "a\n".repeat(1_000_001).into(),
            422,
            "1000000 cells",
        ),
        (&menu, format!("name,price\n{rows}").into(), 422, "2000"),
        (
            &round,
            json(json!({"items": vec![&t.order()["items"][0]; 201]})),
            422,
            "200 elements",
        ),
    ] {
        let detail = text(
            &t.admin
                .at(&node)
                .send("POST", path, body)
                .await
                .unwrap()
                .is(status)["detail"],
        );
        assert!(detail.contains(cause), "{path}: {detail}");
    }
    assert_eq!(
        (stack.head().await, node.child.try_wait().unwrap()),
        (head, None)
    );
}
