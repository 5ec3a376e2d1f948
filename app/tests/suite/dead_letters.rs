use crate::harness::*;

const COUNT: &str = "select count(*) from projections.dead_letters";

/// Makes the live table of rounds raise an error of this class for one session, counting its tries.
async fn poison(stack: &Stack, session: &str, code: &str) {
    let live = "select schema_name from projections.generations where projection = 'sessions' and state = 'live'";
    let sql = format!(
        "create sequence tries;
         create function poison() returns trigger language plpgsql as $$
         begin raise exception 'poisoned %', nextval('public.tries') using errcode = '{code}'; end $$;
         create trigger poison before insert on {}.rounds
         for each row when (new.session_id = '{session}') execute function poison()",
        stack.sql(live).await
    );
    stack.sql(&sql).await;
}

#[tokio::test]
async fn an_event_that_cannot_be_applied_stalls_its_stream_alone_until_it_is_retried() {
    let (stack, node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    stack.projected().await;
    poison(&stack, &session, "22000").await;
    let round = t.place(&session, t.order()).await;
    stack.sql_becomes(COUNT, 1).await;
    assert_eq!(stack.sql("select last_value from tries").await, "3");
    t.advance(&round, "SUBMITTED").await.is(200);
    t.serve(1).await;
    stack.has_sold(1).await;

    let path = format!("/api/waiter/sessions/{session}");
    t.admin.get(&path).await.refused(503, "entity_stalled");
    assert_eq!(
        t.admin.get("/health/detailed").await.is(200)["status"],
        "degraded"
    );
    assert_eq!(node.metric("bitacora_dead_letters").await, 1.0);
    let letter = stack.cli("projections dead-letters --json").await.json()[0].take();
    assert!(
        letter["type"] == "RoundPlaced" && text(&letter["error"]).contains("poisoned"),
        "{letter}"
    );
    assert!(
        stack
            .cli("projections status")
            .await
            .ok()
            .contains("poisoned")
    );
    stack
        .cli("projections retry --all")
        .await
        .fails(1, "still parked");
    stack
        .cli("projections retry 1")
        .await
        .fails(1, "no event is parked at position 1");

    let mut kitchen = t.kitchen().await;
    stack.sql("drop function poison cascade").await;
    stack
        .cli(&format!("projections retry {}", letter["position"]))
        .await
        .ok();
    assert_eq!(
        t.admin.get(&path).await.is(200)["rounds"][0]["status"],
        "SUBMITTED"
    );
    assert_eq!(
        kitchen.expect("SNAPSHOT").await["entity"]["rounds"][0]["id"],
        round
    );
    stack.cli("projections check").await.ok();
}

#[tokio::test]
async fn a_passing_fault_and_a_newer_releases_event_are_never_parked() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    poison(&stack, &session, "53100").await;
    t.place(&session, t.order()).await;
    stack
        .sql_becomes("select last_value > 5 from tries", "t")
        .await;
    stack.sql("drop function poison cascade").await;
    stack.projected().await;

    let position = stack
        .append(
            &t,
            &format!("session-{session}"),
            "PartyTeleported",
            json!({}),
            None,
        )
        .await;
    stack
        .sql_becomes(
            "select error like '%newer release%' from projections.checkpoint",
            "t",
        )
        .await;
    let status = stack.cli("projections status --json").await.json()[0].take();
    assert_eq!(
        json!([status["position"], status["lag_events"]]),
        json!([position - 1, 1])
    );
    assert_eq!(stack.sql(COUNT).await, "0");
}

#[tokio::test]
async fn check_reports_each_row_that_is_wrong_missing_or_extra() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.serve(2).await;
    stack.projected().await;
    let damage =
        "update read_models.payments set amount_cents = 1 where id = (select id from read_models.payments limit 1);
                  update read_models.tables set id = gen_random_uuid()";
    stack.sql(damage).await;
    let checked = stack.cli("projections check").await;
    checked.fails(1, "3 rows differ");
    for finding in [
        "amount_cents is 1, not 1500",
        "is missing",
        "should not exist",
    ] {
        assert!(checked.out.contains(finding), "{checked:?}");
    }
    stack.cli("projections rebuild --all").await.ok();
    assert_eq!(
        stack.cli("projections check --json").await.json()["clean"],
        true
    );
}

#[tokio::test]
async fn operators_and_no_tenant_see_and_retry_parked_events_over_http() {
    const TOKEN: &str = "9f2c41d7e0b85a36c1f4d9027be6a853";
    let (stack, unset, t) = Stack::with_tenant().await;
    let node = stack.node("api", &[("OPERATOR_TOKEN", TOKEN)]).await;
    let operator = node.anonymous().with("x-operator-token", TOKEN);
    for client in [
        t.admin.at(&node),
        t.admin.clone(),
        operator.at(&unset),
        node.anonymous().with("x-operator-token", ""),
    ] {
        client
            .get("/api/operations")
            .await
            .refused(401, "invalid_operator_token");
    }
    let session = t.party().await;
    stack.projected().await;
    poison(&stack, &session, "22000").await;
    t.place(&session, t.order()).await;
    stack.sql_becomes(COUNT, 1).await;

    let letter = operator.get("/api/operations").await.is(200)["dead_letters"][0].take();
    let retry = format!("/api/operations/dead-letters/{}/retry", letter["position"]);
    operator
        .post(&retry, json!({}))
        .await
        .refused(409, "still_parked");
    stack.sql("drop function poison cascade").await;
    assert_eq!(operator.post(&retry, json!({})).await.is(200), letter);
    operator
        .post(&retry, json!({}))
        .await
        .refused(404, "not_found");

    // An older transaction keeps the rebuild from ending.
    stack.projected().await;
    let reader = stack
        .session("begin isolation level repeatable read; select 1")
        .await;
    let mut rebuild = stack
        .command("projections rebuild sessions")
        .spawn()
        .unwrap();
    stack
        .sql_becomes(
            "select count(*) from projections.generations where state = 'shadow'",
            1,
        )
        .await;
    let all = operator.get("/api/operations").await.is(200);
    let rebuilding: Vec<_> = list(&all["projections"])
        .iter()
        .filter(|it| it["state"] == "rebuilding")
        .cloned()
        .collect();
    assert!(
        rebuilding.len() == 1 && rebuilding[0]["rebuilt_through"] == all["lag"]["position"],
        "{all}"
    );
    drop(reader);
    assert!(rebuild.wait().await.unwrap().success());
}
