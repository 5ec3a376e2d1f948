//! Clients on bad networks: answers that are lost, requests that are dropped, servers that restart.

use crate::harness::*;

#[tokio::test]
async fn a_retry_gets_the_first_answer_also_after_a_restart() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    let (waiter, _) = t.hire("WAITER").await;
    let rounds = format!("/api/waiter/sessions/{session}/rounds");
    let till = t.admin.with("idempotency-key", "order 1");
    let firsts = join_all((0..20).map(|_| till.post(&rounds, t.order()))).await;
    let first = &firsts[0];
    assert!(
        firsts
            .iter()
            .all(|answer| (answer.status, &answer.body, answer.position())
                == (201, &first.body, first.position()))
    );

    // By now the same request would be refused.
    let product = format!("/api/admin/products/{}", t.product);
    t.admin
        .patch(&product, json!({"branch_prices": []}))
        .await
        .is(200);
    node.kill().await;
    let node = stack.node("", &[]).await;
    let head = stack.head().await;
    let till = t.admin.at(&node).with("x-idempotency-key", "order 1");
    let respaced = serde_json::to_string_pretty(&t.order()).unwrap();
    assert_eq!(
        till.send("POST", &rounds, respaced).await.unwrap().is(201),
        first.body
    );

    let mut changed = t.order();
    changed["items"][0]["qty"] = json!(3);
    till.post(&rounds, changed)
        .await
        .refused(422, "idempotency_key_reused");
    till.post(&format!("/api/waiter/sessions/{session}/check"), json!({}))
        .await
        .refused(422, "idempotency_key_reused");
    assert_eq!(stack.head().await, head);

    // A key belongs to its caller, and a refusal does not use it up.
    let waiter = waiter.at(&node).with("idempotency-key", "order 1");
    waiter
        .post(&rounds, t.order())
        .await
        .refused(409, "product_unavailable");
    let prices = json!({"branch_prices": [{"branch_id": t.branch, "price_cents": 1}]});
    t.admin.at(&node).patch(&product, prices).await.is(200);
    assert_eq!(
        waiter.post(&rounds, t.order()).await.is(201)["round_number"],
        2
    );
}

#[tokio::test]
async fn a_command_whose_node_dies_before_answering_happens_once() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    let rounds = format!("/api/waiter/sessions/{}/rounds", t.party().await);
    let till = t.admin.with("idempotency-key", "order 1");
    let stall = stack.stall_appends().await;
    let (lost, ()) = tokio::join!(till.send("POST", &rounds, t.order().to_string()), async {
        stack.an_append_is_waiting().await;
        node.kill().await;
    });
    assert!(lost.is_err());
    drop(stall);

    let node = stack.node("", &[]).await;
    assert_eq!(
        till.at(&node).post(&rounds, t.order()).await.is(201)["round_number"],
        1
    );
    assert_eq!(
        stack
            .sql("select count(*) from event_store.events where type = 'RoundPlaced'")
            .await,
        "1"
    );
}

#[tokio::test]
async fn requests_dropped_in_mid_flight_leave_no_transaction_open() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    let mut random = fastrand::Rng::with_seed(1);
    let rounds = format!("/api/waiter/sessions/{session}/rounds");
    let read = format!("/api/waiter/sessions/{session}");
    for n in 0..60 {
        let till = t.admin.with("idempotency-key", n);
        let requests =
            async { tokio::join!(till.post(&rounds, t.order()), till.get(&read), t.kitchen()) };
        let _ = tokio::time::timeout(
            std::time::Duration::from_micros(random.u64(..8000)),
            requests,
        )
        .await;
    }
    // Whichever of them committed, the retries make sixty.
    for n in 0..60 {
        t.admin
            .with("idempotency-key", n)
            .post(&rounds, t.order())
            .await
            .is(201);
    }
    assert_eq!(list(&t.admin.get(&read).await.is(200)["rounds"]).len(), 60);
    stack
        .sql_becomes(
            "select count(*) from pg_stat_activity where state like 'idle in transaction%'",
            0,
        )
        .await;
}

#[tokio::test]
async fn a_query_waits_for_the_callers_writes_and_never_answers_without_them() {
    let stack = Stack::start().await;
    let node = stack.node("api", &[]).await;
    let other_node = stack.node("api", &[]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let tables = format!("/api/waiter/tables?branch_id={}", t.branch);
    let table = t.table().await;
    let position = stack.head().await;
    let elsewhere = t.admin.at(&other_node).with("x-min-position", position);
    for answer in join_all([t.admin.get(&tables), elsewhere.get(&tables)]).await {
        answer.refused(503, "read_model_behind");
    }

    let _projector = stack.node("projector", &[]).await;
    assert_eq!(
        each(&elsewhere.get(&tables).await.is(200), "id"),
        json!([table])
    );
    for count in 2..8 {
        t.table().await;
        assert_eq!(list(&t.admin.get(&tables).await.is(200)).len(), count);
    }
}

#[tokio::test]
async fn a_retry_after_an_erasure_does_not_run_again() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let once = t.admin.with("idempotency-key", "hire");
    let new = t.new_staff("itzel@example.com", "WAITER");
    let id = once.post("/api/admin/staff", new.clone()).await.id();
    stack.cli(&format!("erase --tenant ceiba {id}")).await.ok();

    let head = stack.head().await;
    once.post("/api/admin/staff", new)
        .await
        .refused(409, "answer_erased");
    assert_eq!(stack.head().await, head);
}
