use crate::harness::*;

#[tokio::test]
async fn show_finds_who_did_what_by_every_filter() {
    let (stack, node, t) = Stack::with_tenant().await;
    stack.tenant(&node, "other").await.serve(1).await;
    let (waiter, _) = t.hire("WAITER").await;
    let session = t.party().await;
    let before = stack
        .sql("select to_json(clock_timestamp()) #>> '{}'")
        .await;
    let placed = waiter
        .with("x-correlation-id", "=1+1")
        .post(&format!("/api/waiter/sessions/{session}/rounds"), t.order())
        .await;
    let position = placed.position();
    let round = text(&placed.is(201)["round_id"]);
    t.advance(&round, "SUBMITTED").await.is(200);

    let show = async |filter: &str| {
        stack
            .cli(&format!("log show --json {filter}"))
            .await
            .json_lines()
    };
    for filter in [
        "--actor WAITER@ceiba.example".into(),
        "--correlation-id =1+1".into(),
        "--tenant ceiba --type roundplaced".into(),
        format!("--from {position} --to {position}"),
        format!("--since {before} --limit 1"),
        format!("--stream {round} --type RoundPlaced,RoundServed"),
    ] {
        let found = show(&filter).await;
        assert_eq!(
            (each(&found, "position"), &found[0]["actor_name"]),
            (json!([position]), &json!("Ixchel Batzibal")),
            "{filter}"
        );
    }
    assert_eq!(
        each(
            &show(&format!("--tenant ceiba --stream session --until {before}")).await,
            "type"
        ),
        json!(["SessionOpened"])
    );
    let page = stack
        .cli(&format!("log show --stream session-{session} --limit 1"))
        .await;
    assert!(
        page.out.contains("SessionOpened") && page.err.contains(&format!("--from {position}")),
        "{page:?}"
    );
    let csv = stack
        .cli("log show --correlation-id =1+1 --format csv")
        .await
        .ok();
    assert!(
        csv.starts_with("\u{feff}position,") && csv.contains(",'=1+1,"),
        "{csv}"
    );

    for (args, code, cause) in [
        ("show --since 03/04/2026", 1, "day or the month"),
        ("show --until soon", 1, "is not a date"),
        ("show --tz Mars/Olympus", 2, "not an IANA time zone"),
        ("show --type RoundPlace", 1, "no event type"),
        ("replay session-1", 1, "there is no stream"),
        (
            &format!("replay {session} --as-of 1"),
            1,
            "did not exist yet",
        ),
        (
            &format!("replay {session} --as-of 99999"),
            1,
            "the log ends at",
        ),
        (
            "verify --checkpoint nowhere.json",
            1,
            "cannot read nowhere.json",
        ),
        (
            "export --tenant ceiba --out no/folder",
            1,
            "cannot write no/folder",
        ),
    ] {
        stack.cli(&format!("log {args}")).await.fails(code, cause);
    }
}

#[tokio::test]
async fn a_stream_and_the_whole_schema_can_be_seen_as_they_stood() {
    let (stack, _node, t) = Stack::with_tenant().await;
    t.serve(2).await;
    let then = stack.head().await;
    let time = stack
        .sql("select to_json(clock_timestamp()) #>> '{}'")
        .await;
    t.serve(1).await;
    t.admin
        .patch(
            &format!("/api/admin/products/{}", t.product),
            json!({"name": "Pepián"}),
        )
        .await
        .is(200);

    let now = stack
        .cli(&format!("log replay product-{} --json", t.product))
        .await
        .json();
    assert_eq!(
        now["steps"][1]["changes"],
        json!([{"path": "name", "before": "Jocón", "after": "Pepián"}])
    );
    for (as_of, schema) in [(then.to_string(), "by_position"), (time, "by_time")] {
        let earlier = stack
            .cli(&format!("log replay {} --as-of {as_of} --json", t.product))
            .await
            .json();
        assert_eq!(earlier["state"]["name"], "Jocón");
        stack
            .cli(&format!(
                "projections rebuild --as-of {as_of} --into {schema}"
            ))
            .await
            .ok();
        assert_eq!(
            stack
                .sql(&format!("select sum(amount_cents) from {schema}.payments"))
                .await,
            "3000"
        );
    }
    let views =
        |schema| format!("select viewname from pg_views where schemaname = '{schema}' order by 1");
    assert_eq!(
        stack.sql(&views("by_time")).await,
        stack.sql(&views("analytics")).await
    );
    stack.has_sold(3).await;

    stack
        .cli("projections rebuild --into by_time")
        .await
        .fails(1, "projections drop");
    stack
        .cli("projections rebuild --into analytics")
        .await
        .fails(1, "choose another");
    stack
        .cli("projections rebuild --into a;b")
        .await
        .fails(1, "name must be");
    stack
        .cli("projections rebuild --as-of 3")
        .await
        .fails(2, "--into");
    stack
        .cli("projections drop event_store")
        .await
        .fails(1, "is not a schema that");
    stack.cli("projections drop by_time").await.ok();
    assert_eq!(
        stack
            .sql("select count(*) from pg_namespace where nspname ~ 'by_time|scratch'")
            .await,
        "0"
    );
}

#[tokio::test]
async fn an_auditor_reads_one_tenant_over_http_and_a_socket() {
    let (stack, node, t) = Stack::with_tenant().await;
    let stranger = stack.tenant(&node, "other").await;
    let (auditor, _) = t.hire("AUDITOR").await;
    let (mut screen, snapshot) = Screen::open(&auditor, "/ws/audit").await;
    assert_eq!(snapshot["entity"]["events"][0]["type"], "UserRegistered");
    stranger.table().await;
    let table = t.table().await;
    let heard = screen.expect("EVENT_APPENDED").await;
    assert_eq!(heard["entity"]["data"]["id"], table);
    let mut resumed =
        Screen::connect(&auditor, &format!("/ws/audit?since={}", heard["position"])).await;
    assert_eq!(resumed.expect("EVENT_APPENDED").await, heard);
    assert_eq!(
        Screen::connect(&t.hire("MANAGER").await.0, "/ws/audit")
            .await
            .close_code()
            .await,
        4003
    );

    let mut from = json!(0);
    let mut sequence = Vec::new();
    while !from.is_null() {
        let mut page = auditor
            .get(&format!("/api/audit/events?limit=3&from={from}"))
            .await
            .is(200);
        sequence.extend(
            list(&page["events"])
                .iter()
                .map(|event| event["tenant_seq"].as_i64().unwrap()),
        );
        from = page["next"].take();
    }
    assert_eq!(sequence, (1..=8).collect::<Vec<_>>());
    auditor
        .get("/api/audit/events?since=never")
        .await
        .refused(422, "invalid")
        .naming(&["since"]);
    assert_eq!(
        auditor
            .get(&format!("/api/audit/streams/{table}"))
            .await
            .is(200)["state"]["capacity"],
        4
    );

    for name in ["export", "checkpoint"] {
        std::fs::write(
            stack.path(name),
            auditor.get(&format!("/api/audit/{name}")).await.bytes,
        )
        .unwrap();
    }
    assert_eq!(
        stack
            .cli("log verify --bundle export --checkpoint checkpoint --json")
            .await
            .json()["events"],
        8
    );
}

#[tokio::test]
async fn an_erased_person_is_found_nowhere_and_nothing_else_changes() {
    let (stack, node, t) = Stack::with_tenant().await;
    let (manager, id) = t.hire("MANAGER").await;
    Tenant {
        admin: manager.clone(),
        ..t.clone()
    }
    .serve(1)
    .await;
    stack.cli("projections rebuild --into earlier").await.ok();
    let other_node = stack.node("api", &[]).await;
    assert_eq!(
        manager.at(&other_node).get("/api/auth/me").await.is(200)["nombre"],
        "Ixchel Batzibal"
    );
    manager
        .post("/api/admin/erasures", json!({"person_id": id}))
        .await
        .refused(403, "forbidden");

    for _ in 0..2 {
        t.admin
            .post("/api/admin/erasures", json!({"person_id": id}))
            .await
            .is(200);
    }
    for needle in ["Ixchel", "Batzibal", "manager@ceiba"] {
        assert_eq!(stack.tables_holding(needle).await, [""; 0]);
        assert!(
            stack
                .relayed()
                .await
                .iter()
                .all(|message| !String::from_utf8_lossy(&message.payload).contains(needle))
        );
        assert!(
            !stack
                .cli(&format!("log replay {id}"))
                .await
                .ok()
                .contains(needle)
                && !node.log().contains(needle)
        );
    }
    let left = format!(
        "select kind from event_store.side_rows where id = '{id}' union all
         select 'receipt' from event_store.idempotency where subject = '{id}' union all
         select 'claim' from event_store.claims where stream = 'user-{id}' and key <> '{id}'"
    );
    assert_eq!(stack.sql(&left).await, "erased");
    assert_eq!(
        stack
            .cli(&format!("log show --actor {id} --limit 1 --json"))
            .await
            .json()["actor_name"],
        "erased"
    );
    eventually(
        async || manager.at(&other_node).get("/api/auth/me").await.status,
        401,
    )
    .await;
    t.admin
        .patch(
            &format!("/api/admin/staff/{id}"),
            json!({"is_active": true}),
        )
        .await
        .refused(409, "erased");
    stack.has_sold(1).await;
    // The email is free again.
    t.hire("MANAGER").await;
}

#[tokio::test]
async fn pages_from_the_newest_event_hold_the_same_events_in_reverse() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    t.serve(2).await;
    let mut expected = list(
        &t.admin
            .get("/api/audit/events?stream=session")
            .await
            .is(200)["events"],
    )
    .to_vec();
    expected.reverse();
    let mut read = Vec::new();
    let mut to = json!(i64::MAX);
    while !to.is_null() {
        let page = t
            .admin
            .get(&format!(
                "/api/audit/events?stream=session&newest_first=true&limit=3&to={to}"
            ))
            .await
            .is(200);
        read.extend(list(&page["events"]).to_vec());
        to = page["next"].clone();
    }
    assert!(read == expected && read.len() > 6);
}
