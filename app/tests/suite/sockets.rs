use futures_util::StreamExt;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;

use crate::harness::*;

#[tokio::test]
async fn a_socket_hears_only_its_tenant_and_its_branch() {
    let (stack, node, t) = Stack::with_tenant().await;
    let stranger = stack.tenant(&node, "other").await;
    let port = t.in_new_branch("port").await;
    let [(cook, _), (manager, _), (waiter, _)] = [
        t.hire("KITCHEN").await,
        t.hire("MANAGER").await,
        t.hire("WAITER").await,
    ];
    for (client, path, code) in [
        (&node.anonymous(), t.socket("kitchen"), 4001),
        (&cook.bearing("junk"), "/ws/forms".into(), 4001),
        (&cook, port.socket("kitchen"), 4003),
        (&cook, t.socket("admin"), 4003),
        (&cook, "/ws/forms".into(), 4003),
        (&cook, "/ws/kitchen".into(), 4003),
        (&waiter, t.socket("kitchen"), 4003),
        (&manager, port.socket("admin"), 4003),
        (&stranger.admin, t.socket("admin"), 4003),
    ] {
        assert_eq!(
            Screen::connect(client, &path).await.next().await,
            Err(code),
            "{path}"
        );
    }

    // Another tenant may even choose the same id for a branch of its own.
    let twin = json!({
        "id": t.branch,
        "name": "Twin",
        "slug": "twin",
        "timezone": "UTC",
        "currency": "USD",
    });
    stranger
        .admin
        .post("/api/admin/branches", twin)
        .await
        .is(201);
    let (mut spy, _) = Screen::open(&stranger.admin, &t.socket("admin")).await;
    let (mut kitchen, _) = Screen::open(&cook, &t.socket("kitchen")).await;
    let (mut forms, _) = Screen::open(&manager, "/ws/forms").await;
    for tenant in [&stranger, &port] {
        tenant.submit().await;
    }
    stranger
        .admin
        .post(
            "/forms/entries",
            t.entry(&stranger.form().await, json!({"lote": "theirs"})),
        )
        .await
        .is(201);

    let round = t.submit().await;
    assert_eq!(
        kitchen.expect("ROUND_SUBMITTED").await["entity"]["id"],
        round
    );
    t.admin
        .post(
            "/forms/entries",
            t.entry(&t.form().await, json!({"lote": "ours"})),
        )
        .await
        .is(201);
    forms.expect("FORM_PUBLISHED").await;
    assert_eq!(
        forms.expect("ENTRY_CAPTURED").await["entity"]["answers"]["lote"],
        "ours"
    );
    let table = Tenant {
        branch: t.branch.clone(),
        ..stranger.clone()
    }
    .table()
    .await;
    assert_eq!(spy.expect("ENTITY_CREATED").await["entity"]["id"], table);

    let (_, snapshot) = Screen::open(&manager, &t.socket("admin")).await;
    assert_eq!(
        json!(
            list(&snapshot["entity"]["sessions"])
                .iter()
                .map(|it| each(&it["rounds"], "id"))
                .collect::<Vec<_>>()
        ),
        json!([[round]])
    );
    assert_eq!(
        list(&Screen::open(&manager, "/ws/forms").await.1["entity"]["entries"]).len(),
        1
    );
    let mut resumed =
        Screen::connect(&stranger.admin, &format!("{}&since=1", t.socket("admin"))).await;
    assert_eq!(
        resumed.expect("ENTITY_CREATED").await["entity"]["name"],
        "Twin"
    );
    assert_eq!(
        resumed.expect("ENTITY_CREATED").await["entity"]["id"],
        table
    );
}

#[tokio::test]
async fn a_screen_that_joins_under_load_misses_and_repeats_nothing() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let submit = join_all((0..4).map(async |_| {
        for _ in 0..10 {
            t.submit().await;
        }
    }));
    let join = async {
        let mut screens = Vec::new();
        while screens.len() < 12 {
            screens.push(Screen::open(&t.admin, &t.socket("kitchen")).await);
            t.table().await;
        }
        screens
    };
    for (mut screen, snapshot) in tokio::join!(submit, join).1 {
        let mut rounds = list(&each(&snapshot["entity"]["rounds"], "id")).to_vec();
        while rounds.len() < 40 {
            let id = screen.expect("ROUND_SUBMITTED").await["entity"]["id"].take();
            assert!(!rounds.contains(&id));
            rounds.push(id);
        }
    }
}

#[tokio::test]
async fn since_resends_the_same_messages_even_after_a_restart() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    let (mut kitchen, snapshot) = Screen::open(&t.admin, &t.socket("kitchen")).await;
    t.serve(1).await;
    let mut heard = Vec::new();
    for _ in 0..4 {
        heard.push(kitchen.next().await.unwrap());
    }
    node.kill().await;
    let node = stack.node("", &[]).await;
    let t = t.at(&node);

    let since = |position: &Value, epoch: &str| {
        format!("{}&since={position}&epoch={epoch}", t.socket("kitchen"))
    };
    let epoch = text(&snapshot["epoch"]);
    let mut resumed = Screen::connect(&t.admin, &since(&heard[1]["position"], &epoch)).await;
    for message in &heard[1..] {
        assert_eq!(resumed.next().await.as_ref(), Ok(message));
    }
    let round = t.submit().await;
    assert_eq!(
        resumed.expect("ROUND_SUBMITTED").await["entity"]["id"],
        round
    );

    for path in [
        since(&json!(1), &Uuid::new_v4().to_string()),
        since(&json!(1_000_000), &epoch),
        since(&json!(-1), &epoch),
    ] {
        assert_eq!(
            each(
                &Screen::open(&t.admin, &path).await.1["entity"]["rounds"],
                "id"
            ),
            json!([round])
        );
    }
}

#[tokio::test]
async fn a_client_that_stops_reading_is_closed_alone_and_resumes_whole() {
    let stack = Stack::start().await;
    let node = stack.node("", &[("SOCKET_QUEUE_BYTES", "1000000")]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let mut stalled = t.kitchen().await;
    let mut healthy = t.kitchen().await;
    let large = json!({
        "items": vec![json!({"product_id": t.product, "qty": 1, "notes": "ñ".repeat(500)}); 200],
    });
    let mut sent = Vec::new();
    while node
        .metric(r#"bitacora_sockets_closed_total{code="4008"}"#)
        .await
        == 0.0
    {
        assert!(sent.len() < 400, "the queue has no bound");
        let round = t.place(&t.party().await, large.clone()).await;
        for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
            t.advance(&round, status).await.is(200);
            sent.push(healthy.expect(&format!("ROUND_{status}")).await);
        }
    }

    let mut heard = Vec::new();
    let code = loop {
        match stalled.next().await {
            Ok(message) => heard.push(message),
            Err(code) => break code,
        }
    };
    assert!(code == 4008 && heard.len() < sent.len());
    let mut resumed = Screen::connect(
        &t.admin,
        &format!("{}&since={}", t.socket("kitchen"), stalled.position + 1),
    )
    .await;
    while heard.len() < sent.len() {
        heard.push(resumed.next().await.unwrap());
    }
    assert!(heard == sent);
}

#[tokio::test]
async fn heartbeats_keep_a_live_socket_and_end_a_silent_one() {
    let stack = Stack::start().await;
    let node = stack.node("", &[("SOCKET_HEARTBEAT_SECONDS", "1")]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let _silent = t.kitchen().await;
    let mut live = t.kitchen().await;
    for _ in 0..5 {
        assert!(matches!(
            live.socket.next().await,
            Some(Ok(Message::Ping(_)))
        ));
    }
    live.say("ping").await;
    assert_eq!(live.next().await, Ok(json!({"type": "pong"})));
    eventually(
        async || {
            node.metric(r#"bitacora_sockets_closed_total{code="1001"}"#)
                .await
        },
        1.0,
    )
    .await;
}

#[tokio::test]
async fn a_socket_is_closed_past_each_limit() {
    let stack = Stack::start().await;
    let node = stack.node("", &[("MAX_SOCKETS", "2")]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let mut chatty = t.kitchen().await;
    let mut wordy = t.kitchen().await;
    assert_eq!(
        Screen::connect(&t.admin, "/ws/forms").await.next().await,
        Err(1013)
    );
    for _ in 0..100 {
        chatty.say("ping").await;
    }
    assert_eq!(chatty.close_code().await, 4029);
    wordy.say(&"x".repeat(5000)).await;
    eventually(
        async || {
            node.metric(r#"bitacora_sockets_closed_total{code="1009"}"#)
                .await
        },
        1.0,
    )
    .await;
}

#[tokio::test]
async fn the_token_may_come_in_a_header() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let mut request = format!("{}/ws/forms", node.url.replace("http", "ws"))
        .into_client_request()
        .unwrap();
    request.headers_mut().insert(
        "authorization",
        format!("Bearer {}", t.admin.token).parse().unwrap(),
    );
    let (mut socket, _) = tokio_tungstenite::connect_async(request).await.unwrap();
    assert!(
        socket
            .next()
            .await
            .unwrap()
            .unwrap()
            .to_text()
            .unwrap()
            .starts_with(r#"{"type":"SNAPSHOT""#)
    );
}
