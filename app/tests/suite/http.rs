use nix::sys::signal::Signal;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::harness::*;

fn category(t: &Tenant) -> Value {
    json!({"branch_id": t.branch, "name": Uuid::new_v4()})
}

#[tokio::test]
async fn a_correlation_id_is_taken_or_made_and_then_echoed_logged_and_stored() {
    let (stack, node, t) = Stack::with_tenant().await;
    let actor = t.admin.get("/api/auth/me").await.is(200)["id"].take();
    for sent in ["till \"7\"", "", &"x".repeat(129)] {
        let answer = t
            .admin
            .with("x-correlation-id", sent)
            .post("/api/admin/categories", category(&t))
            .await;
        let id = answer.header("x-correlation-id");
        assert!(if sent.starts_with("till") {
            id == sent
        } else {
            id.parse::<Uuid>().is_ok()
        });
        let stored = "select metadata->>'correlation_id', metadata->>'actor' from event_store.events where position =";
        assert_eq!(
            stack.sql(&format!("{stored} {}", answer.position())).await,
            format!("{id}|{}", text(&actor))
        );
        let line = node
            .log_lines()
            .into_iter()
            .find(|line| line["correlation_id"] == id)
            .unwrap();
        assert_eq!(
            json!([line["route"], line["status"]]),
            json!(["/api/admin/categories", 201])
        );
    }
    assert_eq!(node.log_lines().len(), node.log().lines().count());
}

#[tokio::test]
async fn only_allowed_origins_get_cors_and_every_answer_has_security_headers() {
    let stack = Stack::start().await;
    let node = stack
        .node(
            "api",
            &[(
                "ALLOWED_ORIGINS",
                "https://pos.example/, http://localhost:5173",
            )],
        )
        .await;
    for (origin, allowed) in [
        ("https://pos.example", "https://pos.example"),
        ("https://pos.example.evil.example", ""),
    ] {
        let browser = node.anonymous().with("origin", origin);
        let asking = browser
            .with("access-control-request-method", "POST")
            .with("access-control-request-headers", "idempotency-key");
        let preflight = asking.send("OPTIONS", "/forms/entries", "").await.unwrap();
        let refusal = browser.get("/forms/tree").await;
        assert_eq!(
            (
                preflight.status,
                preflight.header("access-control-allow-headers")
            ),
            (200, "idempotency-key")
        );
        assert!(
            refusal
                .header("access-control-expose-headers")
                .contains("x-log-position")
        );
        for answer in [preflight, refusal, browser.get("/nothing").await] {
            assert_eq!(answer.header("access-control-allow-origin"), allowed);
            assert_eq!(
                [
                    answer.header("x-content-type-options"),
                    answer.header("cache-control")
                ],
                ["nosniff", "no-store"]
            );
            assert!(
                answer
                    .header("content-security-policy")
                    .contains("frame-ancestors 'none'")
            );
        }
    }
}

#[tokio::test]
async fn a_worker_serves_health_and_guarded_metrics_and_no_api() {
    let stack = Stack::start().await;
    let node = stack
        .node("projector,relay", &[("METRICS_TOKEN", "for prometheus")])
        .await;
    let client = node.anonymous();
    eventually(
        async || client.get("/api/health/detailed").await.is(200)["status"].take(),
        "ok",
    )
    .await;
    client
        .bearing("a guess")
        .get("/metrics")
        .await
        .refused(401, "invalid_token");
    let metrics = text(
        &client
            .bearing("for prometheus")
            .get("/metrics")
            .await
            .is(200),
    );
    for line in [
        r#"bitacora_projector_events_total{source="log"} 0"#,
        "bitacora_projector_lag_events 0",
        "bitacora_nats_up 1",
    ] {
        assert!(metrics.contains(line), "{line}");
    }
    client
        .try_login("admin@demo.com", "admin123")
        .await
        .refused(404, "no_route");
}

#[tokio::test]
async fn under_overload_the_excess_gets_503_at_once() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let small = stack.node("api", &[("MAX_REQUESTS", "4")]).await;
    let stall = stack.stall_appends().await;
    let mut requests = tokio::task::JoinSet::new();
    for (client, body) in (0..10).map(|_| (t.admin.at(&small), category(&t))) {
        requests.spawn(async move { client.post("/api/admin/categories", body).await });
    }
    for _ in 0..6 {
        requests
            .join_next()
            .await
            .unwrap()
            .unwrap()
            .refused(503, "overloaded");
    }
    small.anonymous().get("/health").await.is(200);
    drop(stall);
    assert_eq!(statuses(&requests.join_all().await), [(201, 4)]);
}

#[tokio::test]
async fn a_request_that_is_stuck_or_never_finished_times_out() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let hasty = stack.node("api", &[("REQUEST_TIMEOUT_SECONDS", "1")]).await;
    let _stall = stack.stall_appends().await;
    t.admin
        .at(&hasty)
        .post("/api/admin/categories", category(&t))
        .await
        .refused(503, "timeout");

    let mut connection = TcpStream::connect(&hasty.url["http://".len()..])
        .await
        .unwrap();
    let mut answer = String::new();
    connection
        .write_all(b"POST /auth/login HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\n{")
        .await
        .unwrap();
    tokio::time::timeout(PATIENCE, connection.read_to_string(&mut answer))
        .await
        .unwrap()
        .unwrap();
    assert!(answer.starts_with("HTTP/1.1 503"), "{answer}");
}

#[tokio::test]
async fn on_sigterm_it_answers_what_it_has_taken_and_says_goodbye_to_sockets() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    let mut kitchen = t.kitchen().await;
    let stall = stack.stall_appends().await;
    let (answer, ()) = tokio::join!(t.admin.post("/api/admin/categories", category(&t)), async {
        stack.an_append_is_waiting().await;
        signal(&node.child, Signal::SIGTERM);
        eventually(
            async || {
                TcpStream::connect(&node.url["http://".len()..])
                    .await
                    .is_err()
            },
            true,
        )
        .await;
        drop(stall);
    });
    answer.is(201);
    assert_eq!(kitchen.close_code().await, 1001);
    assert_eq!(node.child.wait().await.unwrap().code(), Some(0));
}
