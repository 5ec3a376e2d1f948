use jsonwebtoken::{EncodingKey, Header};

use crate::harness::*;

const ADMIN: &str = "admin@ceiba.example";

async fn refresh(client: &Client, token: &Value) -> Answer {
    client
        .post("/auth/refresh", json!({"refreshToken": token}))
        .await
}

async fn me(client: &Client) -> u16 {
    client.get("/api/auth/me").await.status
}

/// The same token with other times, signed with `secret`.
fn resigned(token: &str, secret: &str, expires_in: i64) -> String {
    let mut claims: Value = jsonwebtoken::dangerous::insecure_decode_claims(token).unwrap();
    assert_eq!(
        claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(),
        900
    );
    claims["exp"] = json!(chrono::Utc::now().timestamp() + expires_in);
    jsonwebtoken::encode(
        &Header::default(),
        &claims,
        &EncodingKey::from_secret(secret.as_bytes()).unwrap(),
    )
    .unwrap()
}

#[tokio::test]
async fn a_browser_logs_in_refreshes_by_cookie_and_logs_out() {
    let (_stack, node, t) = Stack::with_tenant().await;
    let login = node
        .anonymous()
        .post(
            "/api/auth/login",
            json!({"nombre_usuario": " Admin@CEIBA.example", "password": PASSWORD}),
        )
        .await;
    let cookie = login.header("set-cookie").to_owned();
    assert!(
        ["HttpOnly", "Secure", "SameSite=Strict", "Max-Age=604800"]
            .iter()
            .all(|part| cookie.contains(part)),
        "{cookie}"
    );
    let body = login.is(200);
    assert_eq!(
        json!([body["expires_in"], body["token_type"], body["refreshToken"]]),
        json!([900, "Bearer", null])
    );
    let user = &body["user"];
    assert_eq!(
        json!([
            user["email"],
            user["tenant_id"],
            user["roles"],
            user["branch_ids"]
        ]),
        json!([ADMIN, t.id, ["ADMIN"], [t.branch]])
    );

    let with_cookie = |cookie: &str| {
        node.anonymous().with(
            "cookie",
            format!("other=1; {}", cookie.split(';').next().unwrap()),
        )
    };
    let refreshed = with_cookie(&cookie)
        .send("POST", "/api/auth/refresh", "")
        .await
        .unwrap();
    assert_ne!(refreshed.header("set-cookie"), cookie);
    let browser =
        with_cookie(refreshed.header("set-cookie")).bearing(&text(&refreshed.body["access_token"]));
    assert_eq!(browser.get("/api/auth/me").await.is(200), *user);

    assert!(
        browser
            .post("/api/auth/logout", json!({}))
            .await
            .header("set-cookie")
            .contains("Max-Age=0")
    );
    assert_eq!(
        [
            me(&browser).await,
            me(&browser.bearing(&text(&body["access_token"]))).await,
            me(&t.admin).await
        ],
        [401, 401, 200]
    );
    browser
        .post("/api/auth/refresh", json!({}))
        .await
        .refused(401, "invalid_token");
}

#[tokio::test]
async fn a_refresh_token_may_be_repeated_for_a_minute_and_later_revokes_its_family() {
    let (stack, node, t) = Stack::with_tenant().await;
    let phone = node.anonymous();
    let first = phone.try_login(ADMIN, PASSWORD).await.is(200)["refreshToken"].take();
    let seconds = join_all((0..10).map(|_| refresh(&phone, &first))).await;
    let second = &seconds[0].body["refreshToken"];
    assert!(
        *second != first
            && seconds
                .iter()
                .all(|answer| answer.status == 200 && answer.body["refreshToken"] == *second)
    );
    let third = refresh(&phone, second).await.is(200);
    assert_eq!(
        refresh(&phone, &first).await.is(200)["refreshToken"],
        *second
    );

    stack
        .sql("update auth.refresh_tokens set used_at = used_at - interval '61 seconds'")
        .await;
    refresh(&phone, &first).await.refused(401, "invalid_token");
    refresh(&phone, &third["refreshToken"])
        .await
        .refused(401, "invalid_token");
    assert_eq!(
        [
            me(&phone.bearing(&text(&third["accessToken"]))).await,
            me(&t.admin).await
        ],
        [401, 200]
    );

    let unused = phone.try_login(ADMIN, PASSWORD).await.is(200)["refreshToken"].take();
    refresh(&phone, &json!(text(&unused).replace(".1.", ".2.")))
        .await
        .refused(401, "invalid_token");
    stack
        .sql("update auth.refresh_tokens set issued_at = issued_at - interval '7 days'")
        .await;
    refresh(&phone, &unused).await.refused(401, "invalid_token");
}

#[tokio::test]
async fn an_expired_or_forged_token_is_refused_and_expiry_closes_its_socket() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let token = |secret: &str, expires_in| {
        t.admin
            .bearing(&resigned(&t.admin.token, secret, expires_in))
    };
    let secret = &stack.env["JWT_SECRET"];
    assert_eq!(
        [
            me(&token(secret, 600)).await,
            me(&token(secret, -1)).await,
            me(&token("another", 600)).await
        ],
        [200, 401, 401]
    );
    assert_eq!(
        Screen::connect(&token(secret, 2), "/ws/forms")
            .await
            .close_code()
            .await,
        4001
    );
}

#[tokio::test]
async fn every_way_of_revoking_reaches_the_other_node_and_its_sockets() {
    let (stack, node, t) = Stack::with_tenant().await;
    let other_node = stack.node("api,gateway", &[]).await;
    let (_, id) = t.hire("KITCHEN").await;
    let email = "kitchen@ceiba.example";
    let staff = format!("/api/admin/staff/{id}");
    let mut password = PASSWORD;
    for way in ["logout", "change", "reset", "deactivate"] {
        let login = other_node
            .anonymous()
            .try_login(email, password)
            .await
            .is(200);
        let there = other_node
            .anonymous()
            .bearing(&text(&login["access_token"]));
        let here = there.at(&node);
        let (mut screen, _) = Screen::open(&there, &t.socket("kitchen")).await;
        match way {
            "logout" => here.post("/api/auth/logout", json!({})).await,
            "change" => {
                here.post(
                    "/api/auth/password",
                    json!({"current_password": password, "new_password": "by change"}),
                )
                .await
            }
            "reset" => {
                t.admin
                    .post(
                        &format!("{staff}/password"),
                        json!({"new_password": "by a reset"}),
                    )
                    .await
            }
            _ => t.admin.patch(&staff, json!({"is_active": false})).await,
        }
        .is(200);
        assert_eq!(me(&here).await, 401, "{way}");
        eventually(async || me(&there).await, 401).await;
        assert_eq!(screen.close_code().await, 4001);
        refresh(&there, &login["refreshToken"])
            .await
            .refused(401, "invalid_token");
        if way != "logout" {
            there
                .try_login(email, password)
                .await
                .refused(401, "wrong_credentials");
            password = if way == "change" {
                "by change"
            } else {
                "by a reset"
            };
        }
    }
    t.admin
        .patch(&staff, json!({"is_active": true}))
        .await
        .is(200);
    other_node
        .anonymous()
        .try_login(email, password)
        .await
        .is(200);
}

#[tokio::test]
async fn a_changed_role_holds_for_commands_at_once_and_closes_sockets() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other_node = stack.node("api,gateway", &[]).await;
    let (manager, id) = t.hire("MANAGER").await;
    let manager = manager.at(&other_node);
    let (mut screen, _) = Screen::open(&manager, &t.socket("admin")).await;
    manager
        .post("/api/admin/staff", t.new_staff("a@b.example", "ADMIN"))
        .await
        .refused(403, "forbidden");
    manager
        .post(
            &format!("/api/admin/staff/{id}/password"),
            json!({"new_password": PASSWORD}),
        )
        .await
        .refused(403, "forbidden");
    let change = json!({"current_password": "not this", "new_password": "whatever it is"});
    manager
        .post("/api/auth/password", change)
        .await
        .refused(422, "invalid")
        .naming(&["current_password"]);
    manager
        .post("/api/admin/staff", t.new_staff("a@b.example", "WAITER"))
        .await
        .is(201);
    assert_eq!(
        each(&manager.get("/api/admin/staff").await.is(200), "email"),
        json!(["manager@ceiba.example", "a@b.example"])
    );

    let demotion = json!({"branch_roles": [{"branch_id": t.branch, "role": "WAITER"}]});
    t.admin
        .patch(&format!("/api/admin/staff/{id}"), demotion)
        .await
        .is(200);
    manager
        .post(
            "/api/admin/tables",
            json!({"branch_id": t.branch, "code": "T", "capacity": 2}),
        )
        .await
        .refused(403, "forbidden");
    assert_eq!(screen.close_code().await, 4003);
}

#[tokio::test]
async fn a_node_that_cannot_learn_of_revocations_accepts_no_token() {
    let (mut stack, node, t) = Stack::with_tenant().await;
    let mut screen = t.kitchen().await;
    // Everything else in the database still works.
    let lock = stack.session("begin; lock table auth.sessions").await;
    eventually(async || me(&t.admin).await, 503).await;
    assert_eq!(screen.close_code().await, 1013);
    drop(lock);
    eventually(async || me(&t.admin).await, 200).await;

    stack.stop_postgres();
    t.admin
        .post(
            "/api/admin/categories",
            json!({"branch_id": t.branch, "name": "X"}),
        )
        .await
        .refused(503, "database_unavailable");
    assert_eq!(
        node.anonymous().get("/health/detailed").await.is(503)["postgres"],
        "down"
    );
    node.anonymous().get("/health").await.is(200);
    stack.start_postgres();
    t.serve(1).await;
    stack.has_sold(1).await;
}

#[tokio::test]
async fn five_failures_block_one_account_from_one_address_and_nobody_else() {
    let (stack, node, t) = Stack::with_tenant().await;
    let behind_proxy = stack.node("api", &[("TRUSTED_PROXIES", "127.0.0.1")]).await;
    t.hire("WAITER").await;
    // This node has no proxy, so a changing header fools nobody.
    for n in 0..5 {
        let guesser = node
            .anonymous()
            .with("x-forwarded-for", format!("198.51.100.{n}"));
        guesser
            .try_login(ADMIN, "a guess")
            .await
            .refused(401, "wrong_credentials");
    }
    node.anonymous()
        .with("x-forwarded-for", "198.51.100.9")
        .try_login(&ADMIN.to_uppercase(), PASSWORD)
        .await
        .refused(429, "too_many_failures");
    behind_proxy
        .anonymous()
        .try_login(ADMIN, PASSWORD)
        .await
        .refused(429, "too_many_failures");
    behind_proxy
        .anonymous()
        .with("x-forwarded-for", "198.51.100.9")
        .try_login(ADMIN, PASSWORD)
        .await
        .is(200);

    let router = node.anonymous();
    assert_eq!(
        statuses(
            &join_all((0..12).map(|_| router.try_login("waiter@ceiba.example", PASSWORD))).await
        ),
        [(200, 12)]
    );
    let guesses = statuses(
        &join_all((0..30).map(|_| router.try_login("nobody@ceiba.example", "a guess"))).await,
    );
    assert!(
        matches!(guesses[..], [(401, 5..=12), (429, _)]),
        "{guesses:?}"
    );

    stack
        .sql("update auth.attempts set at = at - interval '1 minute'")
        .await;
    router.try_login(ADMIN, PASSWORD).await.is(200);
}

#[tokio::test]
async fn logins_wait_in_a_bounded_queue_of_their_own_while_commands_go_on() {
    let (stack, node, t) = Stack::with_tenant().await;
    // Each login that gets a turn now keeps it.
    let lock = stack.session("begin; lock table auth.attempts").await;
    let mut rush = tokio::task::JoinSet::new();
    for client in vec![node.anonymous(); 280] {
        rush.spawn(async move { client.try_login(ADMIN, PASSWORD).await });
    }
    rush.join_next()
        .await
        .unwrap()
        .unwrap()
        .refused(503, "overloaded");
    t.serve(1).await;
    stack.has_sold(1).await;
    drop((rush, lock));
}

#[tokio::test]
async fn names_emails_passwords_and_tokens_are_in_no_table_message_or_log() {
    let stack = Stack::start().await;
    let node = stack.node("", &[("RUST_LOG", "trace")]).await;
    let t = stack.tenant(&node, "ceiba").await;
    let (cook, _) = t.hire("KITCHEN").await;
    Screen::open(&cook, &t.socket("kitchen")).await;
    cook.try_login("kitchen@ceiba.example", "una clave mala")
        .await
        .is(401);
    cook.get("/no/such/Batzibal?token=Batzibal").await.is(404);
    assert_eq!(
        cook.get("/api/auth/me").await.is(200)["nombre"],
        "Ixchel Batzibal"
    );

    stack.projected().await;
    let messages: String = stack
        .relayed()
        .await
        .iter()
        .map(|message| String::from_utf8_lossy(&message.payload))
        .collect();
    let nats_password = url::Url::parse(&stack.env["NATS_URL"])
        .unwrap()
        .password()
        .unwrap()
        .to_owned();
    for secret in [
        "Ixchel",
        "Batzibal",
        "ceiba.example",
        "una clave",
        &cook.token,
        &nats_password,
    ] {
        assert_eq!(stack.tables_holding(secret).await, [""; 0], "{secret}");
        assert!(
            !messages.contains(secret) && !node.log().contains(secret),
            "{secret}"
        );
    }
    assert_eq!(
        stack.tables_holding("$argon2id$").await,
        ["event_store.side_rows"]
    );
}
