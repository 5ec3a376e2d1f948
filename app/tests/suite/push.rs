use chrono::{TimeDelta, Utc};

use crate::harness::*;

const REGISTER: &str = "/api/devices/push-token";

async fn with_push() -> (Stack, Node, Tenant, Outside) {
    let mut stack = Stack::start().await;
    let outside = Outside::beside(&mut stack).await;
    std::fs::write(
        stack.path("fcm.json"),
        outside.control.get("/service-account").await.bytes,
    )
    .unwrap();
    let settings = [
        ("VAPID_SUBJECT", "mailto:ops@ceiba.example"),
        ("FCM_SERVICE_ACCOUNT_FILE", "fcm.json"),
        ("REMINDER_SECONDS", "1"),
    ];
    stack
        .env
        .extend(settings.map(|(name, value)| (name.into(), value.into())));
    let node = stack.node("", &[]).await;
    let t = stack.tenant(&node, "ceiba").await;
    (stack, node, t, outside)
}

async fn subscribe(outside: &Outside, phone: &Client, name: &str) -> Value {
    let key = phone.get("/api/public/features").await.is(200)["web_push_key"].take();
    let subscribed = outside
        .control
        .post(
            &format!("/subscribe/{name}"),
            json!({"applicationServerKey": key}),
        )
        .await;
    let registration = json!({"subscription": subscribed.is(200), "lang": "en"});
    phone
        .with("x-device-id", name)
        .put(REGISTER, registration.clone())
        .await
        .is(200);
    registration
}

async fn install(phone: &Client, token: &str) {
    phone
        .with("x-device-id", token)
        .put(REGISTER, json!({"push_token": token, "platform": "ios"}))
        .await
        .is(200);
}

/// Who got what, in alphabetical order.
async fn delivered(stack: &Stack, outside: &Outside) -> Vec<String> {
    stack.jobs_done().await;
    let line = |it: &Value| format!("{}: {}", text(&it["to"]), text(&it["body"]));
    let mut lines: Vec<_> = list(&outside.seen("pushes").await)
        .iter()
        .map(line)
        .collect();
    lines.sort();
    lines
}

async fn ready(t: &Tenant) -> String {
    let round = t.submit().await;
    t.advance(&round, "IN_KITCHEN").await.is(200);
    t.advance(&round, "READY").await.is(200);
    round
}

#[tokio::test]
async fn the_tables_waiter_hears_of_ready_rounds_and_calls_on_each_device_that_still_exists() {
    let (stack, _node, t, outside) = with_push().await;
    let (waiter, id) = t.hire("WAITER").await;
    let cook = t.hire("KITCHEN").await.0;
    let colleague = t
        .admin
        .post(
            "/api/admin/staff",
            t.new_staff("bar@ceiba.example", "WAITER"),
        )
        .await
        .id();
    let terrace = t.add("sectors", json!({"name": "Terraza"})).await;
    let bar = t.add("sectors", json!({"name": "Bar"})).await;
    t.assign(&[(&id, &terrace), (&colleague, &bar)]).await;
    subscribe(
        &outside,
        &t.admin.login("bar@ceiba.example").await,
        "colleague",
    )
    .await;
    subscribe(&outside, &cook, "cook").await;
    subscribe(&outside, &waiter, "expired").await;
    let mut registration = subscribe(&outside, &waiter, "browser").await;
    join_all(["app", "uninstalled"].map(|token| install(&waiter, token))).await;
    assert_eq!(stack.tables_holding("/push/browser").await, [""; 0]);
    registration["subscription"]["endpoint"] = json!("file:///push");
    let refusal = waiter
        .with("x-device-id", "odd")
        .put(REGISTER, registration)
        .await;
    refusal
        .refused(422, "invalid")
        .naming(&["subscription.endpoint"]);

    outside
        .fail(json!([{"path": "/push/expired", "status": 410}]))
        .await;
    let table = t
        .add("tables", json!({"sector_id": terrace, "code": "T-1"}))
        .await;
    let diner = t.qr(&table).await.join("Ana", None).await;
    stack.projected().await;
    diner.post("service-calls", json!({})).await.is(201);
    assert_eq!(
        delivered(&stack, &outside).await,
        ["app: Te están llamando.", "browser: They are calling you."]
    );
    let round = t.place(&diner.get("session_id"), t.order()).await;
    for status in ["SUBMITTED", "IN_KITCHEN", "READY"] {
        t.advance(&round, status).await.is(200);
    }
    assert_eq!(
        delivered(&stack, &outside).await,
        [
            "app: Te están llamando.",
            "app: Un pedido está listo.",
            "browser: An order is ready.",
            "browser: They are calling you."
        ]
    );
    for push in list(&outside.seen("pushes").await) {
        assert_eq!(
            push["url"],
            format!(
                "/waiter/?branch={}&session={}",
                t.branch,
                diner.get("session_id")
            )
        );
        assert!(
            text(&push["title"]).ends_with(" T-1") && push["ttl"].as_u64() <= Some(300),
            "{push}"
        );
    }
    let calls = join_all(
        ["POST /push/expired", "POST /token", "POST /v1/projects"].map(|it| outside.calls(it)),
    )
    .await;
    assert_eq!(calls, [1, 1, 3]);
}

#[tokio::test]
async fn a_busy_service_is_given_the_time_it_asks_for_and_then_only_what_is_still_news() {
    let (stack, _node, t, outside) = with_push().await;
    subscribe(&outside, &t.hire("WAITER").await.0, "browser").await;
    stack.projected().await;
    outside
        .fail(json!([{"path": "/push", "status": 429, "headers": {"retry-after": "200"}}]))
        .await;
    let [served, stale, waiting] = [ready(&t).await, ready(&t).await, ready(&t).await];
    stack
        .sql_becomes(
            "select count(*) from integrations.jobs where due_at > now() + '100 s'",
            3,
        )
        .await;
    assert_eq!(outside.calls("POST /push").await, 3);

    t.advance(&served, "SERVED").await.is(200);
    stack
        .sql(&format!(
            "update integrations.jobs set stale_at = now() - '1 min'::interval where job::text like '%{stale}%'"
        ))
        .await;
    outside.fail(json!([])).await;
    stack.hurry_jobs().await;
    stack.jobs_done().await;
    assert_eq!(
        each(&outside.seen("pushes").await, "tag"),
        json!([waiting.replace('-', "")])
    );
}

#[tokio::test]
async fn a_restart_and_a_rebuild_repeat_no_reminder() {
    let (stack, mut node, t, outside) = with_push().await;
    subscribe(&outside, &t.hire("COLLECTOR").await.0, "browser").await;
    let remind = async |t: &Tenant, count: usize| {
        let mut new = t.draft();
        let since = (Utc::now() - TimeDelta::days(3)).date_naive();
        (new["nombre"], new["periodicidad"], new["aviso_horas"]) =
            (json!(format!("Riego {count}")), json!(7), json!(160));
        (new["disponibilidad"], new["acceso"]) =
            (json!({"desde": since}), json!({"roles": ["COLLECTOR"]}));
        let form = t.admin.post("/forms", new).await.is(201);
        stack
            .sql_becomes(
                "select count(*) from event_store.events where type = 'ReminderRecorded'",
                count,
            )
            .await;
        stack.jobs_done().await;
        format!("/field/?form={}", text(&form["id_formulario"]))
    };
    let first = remind(&t, 1).await;
    node.kill().await;
    let node = stack.node("", &[]).await;
    stack.cli("projections rebuild --all").await.ok();
    // The second shows that the new node has been over everything, and signs with the same key.
    let second = remind(&t.at(&node), 2).await;
    let pushes = outside.seen("pushes").await;
    assert_eq!(
        json!([each(&pushes, "url"), each(&pushes, "title")]),
        json!([[first, second], ["Riego 1", "Riego 2"]])
    );
}

#[tokio::test]
async fn a_token_beside_a_subscription_is_named_as_ignored() {
    let (_stack, _node, t, outside) = with_push().await;
    let mut both = subscribe(&outside, &t.admin, "phone").await;
    both["push_token"] = json!("unused");
    let phone = t.admin.with("x-device-id", "phone");
    let registered = phone.put(REGISTER, both).await.is(200);
    assert!(list(&registered["ignored_fields"]).contains(&json!("push_token")));
}

#[tokio::test]
async fn what_is_not_configured_says_so() {
    let (stack, node, t) = Stack::with_tenant().await;
    assert_eq!(
        node.anonymous()
            .get("/api/public/features?branch_slug=ceiba")
            .await
            .is(200),
        json!({"online_payments": false, "web_push_key": null, "native_push": false})
    );
    let subscription =
        json!({"subscription": {"endpoint": "", "keys": {"p256dh": "", "auth": ""}}});
    t.admin
        .with("x-device-id", "a")
        .put(REGISTER, subscription)
        .await
        .refused(409, "not_configured");
    for (name, value) in [
        ("VAPID_SUBJECT", "ops"),
        ("MERCADOPAGO_ACCESS_TOKEN", "TEST-1"),
        ("FCM_SERVICE_ACCOUNT_FILE", "missing.json"),
        ("ASSISTANT_CHAT_MODEL", "writer"),
    ] {
        run(stack.command("serve --listen 127.0.0.1:0").env(name, value))
            .await
            .fails(1, name);
    }
}
