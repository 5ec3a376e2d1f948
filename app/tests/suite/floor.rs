use tokio_tungstenite::tungstenite::client::IntoClientRequest;

use crate::harness::*;

#[tokio::test]
async fn a_waiter_sees_hears_and_changes_only_todays_sectors() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let (waiter, me) = t.hire("WAITER").await;
    let (_, manager) = t.hire("MANAGER").await;
    let [tables, assignment] =
        ["tables", "assignment"].map(|name| format!("/api/waiter/{name}?branch_id={}", t.branch));
    waiter.get(&assignment).await.is(200);
    let mut sectors = Vec::new();
    let mut places = Vec::new();
    for name in ["Barra", "Patio", "Salón"] {
        sectors.push(t.add("sectors", json!({"name": name})).await);
        places.push(t.add("tables", json!({"sector_id": sectors.last()})).await);
    }
    let seat = async |n: usize| {
        waiter
            .post(
                &format!("/api/waiter/tables/{}/activate", places[n]),
                json!({"diner_count": 1}),
            )
            .await
    };
    seat(0).await.refused(403, "not_assigned");
    waiter.get(&assignment).await.refused(403, "not_assigned");
    assert_eq!(
        Screen::connect(&waiter, &t.socket("waiter"))
            .await
            .close_code()
            .await,
        4003
    );

    // Nobody has the third sector, so everybody does.
    let pairs = json!([
        {"waiter_id": me, "sector_id": sectors[0]},
        {"waiter_id": manager, "sector_id": sectors[1]},
    ]);
    t.admin
        .put(
            "/api/admin/assignments",
            json!({"branch_id": t.branch, "date": "2026-01-05", "assignments": pairs}),
        )
        .await
        .is(200);
    seat(0).await.refused(403, "not_assigned");
    t.admin
        .post(
            "/api/admin/assignments/copy",
            json!({"branch_id": t.branch, "from": "2026-01-05"}),
        )
        .await
        .is(200);
    let (mut screen, _) = Screen::open(&waiter, &t.socket("waiter")).await;
    assert_eq!(
        each(&waiter.get(&tables).await.is(200), "code"),
        json!(["BAR-01", "SAL-01"])
    );
    seat(1).await.refused(403, "outside_your_sectors");
    let theirs = t.seat(&places[1]).await;
    waiter
        .post(&format!("/api/waiter/sessions/{theirs}/rounds"), t.order())
        .await
        .refused(403, "outside_your_sectors");
    seat(2).await.is(201);
    assert_eq!(
        screen.expect("TABLE_SESSION_STARTED").await["table_id"],
        places[2]
    );
    waiter
        .get(&format!("/api/waiter/sessions/{theirs}"))
        .await
        .refused(403, "outside_your_sectors");

    t.assign(&[(&me, &sectors[1]), (&manager, &sectors[0])])
        .await;
    let moved = screen.expect("SNAPSHOT").await;
    assert_eq!(
        each(&moved["entity"]["tables"], "code"),
        json!(["PAT-01", "SAL-01"])
    );
    screen.say("refresh_sectors").await;
    assert_eq!(screen.expect("SNAPSHOT").await["entity"], moved["entity"]);
    t.assign(&[]).await;
    assert_eq!(screen.next().await, Err(4003));
}

#[tokio::test]
async fn tables_get_free_codes_alone_or_in_bulk() {
    let (_stack, node, t) = Stack::with_tenant().await;
    t.add("tables", json!({"code": "m-02"})).await;
    let bulk = async |count| {
        t.admin
            .post(
                "/api/admin/tables/bulk",
                json!({"branch_id": t.branch, "count": count}),
            )
            .await
    };
    assert_eq!(
        each(&bulk(3).await.is(201)["tables"], "code"),
        json!(["M-01", "M-03", "M-04"])
    );
    assert_eq!(
        statuses(&join_all((0..5).map(|_| bulk(2))).await),
        [(201, 5)]
    );
    bulk(501).await.refused(422, "invalid").naming(&["count"]);
    assert_eq!(
        each(
            &node.anonymous().get("/api/public/branches").await.is(200),
            "slug"
        ),
        json!(["ceiba"])
    );
}

#[tokio::test]
async fn moving_or_splitting_cooks_nothing_again() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let [from, to, taken] = [
        t.table().await,
        t.add("tables", json!({"code": "B"})).await,
        t.table().await,
    ];
    let mut kitchen = t.kitchen().await;
    let session = t.seat(&from).await;
    let _ = t.seat(&taken).await;
    let round = t.place(&session, t.order()).await;
    t.advance(&round, "SUBMITTED").await.is(200);
    let move_to = async |table: &str| {
        t.admin
            .post(
                &format!("/api/waiter/sessions/{session}/move"),
                json!({"table_id": table}),
            )
            .await
    };
    move_to(&taken).await.refused(409, "table_occupied");
    move_to(&to).await.is(200);
    t.admin
        .post(
            &format!("/api/billing/check/{}/split", t.check(&session).await),
            json!({"parts": 2}),
        )
        .await
        .is(200);
    t.advance(&round, "IN_KITCHEN").await.is(200);

    let tickets = kitchen.expect("ROUND_SUBMITTED").await["entity"]["tickets"].take();
    let moved = kitchen.expect("ROUND_MOVED").await["entity"].take();
    assert_eq!(
        json!([moved["table_code"], moved["tickets"]]),
        json!(["B", tickets])
    );
    kitchen.expect("ROUND_IN_KITCHEN").await;
    assert_eq!(
        stack
            .sql("select count(*) from event_store.events where type = 'RoundSubmitted'")
            .await,
        "1"
    );
    t.seat(&from).await;
    t.admin
        .delete(&format!("/api/admin/tables/{to}"))
        .await
        .refused(409, "table_occupied");
}

#[tokio::test]
async fn a_socket_needs_an_allowed_origin_and_a_user_has_three() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let node = stack
        .node(
            "",
            &[
                ("ALLOWED_ORIGINS", "https://pos.example"),
                ("MAX_SOCKETS_PER_USER", ""),
            ],
        )
        .await;
    let url = format!(
        "{}/ws/forms?token={}",
        node.url.replace("http", "ws"),
        t.admin.token
    );
    let mut open = Vec::new();
    for (origin, outcome) in [
        ("https://evil.example", Err(4003)),
        ("null", Err(4003)),
        ("https://pos.example", Ok(())),
        (&node.url, Ok(())),
        (&node.url, Ok(())),
        (&node.url, Err(1013)),
    ] {
        let mut request = url.as_str().into_client_request().unwrap();
        request
            .headers_mut()
            .insert("origin", origin.parse().unwrap());
        let tcp = tokio::net::TcpStream::connect(node.url.trim_start_matches("http://"))
            .await
            .unwrap();
        let mut screen = Screen {
            socket: tokio_tungstenite::client_async(request, tcp)
                .await
                .unwrap()
                .0,
            position: 0,
        };
        assert_eq!(screen.next().await.map(drop), outcome, "{origin}");
        open.push(screen);
    }
    open.clear();
    eventually(
        async || {
            Screen::connect(&t.admin.at(&node), "/ws/forms")
                .await
                .next()
                .await
                .is_ok()
        },
        true,
    )
    .await;
}

#[tokio::test]
async fn a_late_close_leaves_the_next_party_seated() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let path = format!("/api/waiter/tables/{}", t.table().await);
    let seat = async || {
        t.admin
            .post(&format!("{path}/activate"), json!({"diner_count": 2}))
            .await
            .is(201)
    };
    let first = seat().await;
    let close = format!("{path}/close");
    t.admin
        .post(&close, json!({"session_id": first["session_id"]}))
        .await
        .is(200);
    seat().await;
    t.admin
        .post(&close, json!({"session_id": first["session_id"]}))
        .await
        .refused(409, "session_closed");
}
