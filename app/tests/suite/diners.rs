use crate::harness::*;

#[tokio::test]
async fn a_table_opens_only_by_its_current_qr_code_and_is_joined_only_by_its_partys_code() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let table = t.table().await;
    let old = t.qr(&table).await;
    t.admin
        .post(&format!("/api/admin/tables/{table}/qr/rotate"), json!({}))
        .await
        .is(200);
    old.try_join(json!({})).await.refused(403, "wrong_qr_code");

    let qr = t.qr(&table).await;
    let scans = join_all((0..20).map(|_| qr.try_join(json!({})))).await;
    assert_eq!(statuses(&scans), [(201, 1), (409, 19)]);
    let first = &scans.iter().find(|it| it.status == 201).unwrap().body;
    let code = text(&first["join_code"]);
    let session = text(&first["session_id"]);
    assert_eq!(
        t.admin
            .get(&format!("/api/waiter/sessions/{session}/join-code"))
            .await
            .is(200)["join_code"],
        code
    );
    assert_eq!(
        old.try_join(json!({"join_code": code})).await.is(201)["session_id"],
        session
    );

    let wrong =
        |n| json!({"join_code": format!("{:04}", (code.parse::<u32>().unwrap() + n) % 10_000)});
    assert_eq!(
        statuses(&join_all((1..=12).map(|n| old.try_join(wrong(n)))).await),
        [(403, 5), (429, 7)]
    );
    old.try_join(json!({"join_code": code}))
        .await
        .refused(429, "too_many_failures");
    // A guesser from afar does not lock out whoever is at the table, and a phone that scans again is the same diner.
    qr.try_join(json!({"join_code": code, "color": "red"}))
        .await
        .refused(422, "invalid")
        .naming(&["color"]);
    let mut again = qr.clone();
    again.phone = qr
        .phone
        .with("x-device-token", text(&first["device_token"]));
    assert_eq!(
        again.try_join(json!({})).await.is(201)["diner_id"],
        first["diner_id"]
    );

    let forged = text(&first["table_token"]).replacen(&session, &Uuid::new_v4().to_string(), 1);
    qr.phone
        .with("x-table-token", forged)
        .get("/api/diner/cart")
        .await
        .refused(401, "invalid_token");
}

#[tokio::test]
async fn each_diner_edits_their_own_lines_and_a_change_undoes_agreement() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let qr = t.qr(&t.table().await).await;
    let ana = qr.join("Ana", None).await;
    let luis = qr.join("Luis", Some(&ana)).await;
    let eva = qr.join("Eva", Some(&ana)).await;
    ana.propose().await.refused(409, "cart_empty");

    join_all((0..10).map(|n| [&ana, &luis][n % 2].add(&t.product, 1))).await;
    let cart = ana
        .post(
            "cart/items",
            json!({"product_id": t.product, "qty": 1, "notes": "sin sal"}),
        )
        .await
        .is(201);
    assert_eq!(
        json!([cart["version"], each(&cart["items"], "qty")]),
        json!([11, [5, 5, 1]])
    );
    ana.post("cart/items", json!({"product_id": t.product, "qty": 95}))
        .await
        .refused(422, "invalid")
        .naming(&["qty"]);
    let line = format!("/api/diner/cart/items/{}", text(&cart["items"][2]["id"]));
    luis.phone
        .patch(&line, json!({"qty": 2}))
        .await
        .refused(403, "not_yours");
    luis.phone.delete(&line).await.refused(403, "not_yours");
    ana.phone
        .patch(&line, json!({"qty": 2, "version": 10}))
        .await
        .refused(409, "cart_changed");

    ana.propose().await.is(200);
    assert_eq!(
        list(&luis.agree().await.is(200)["proposal"]["agreed"]).len(),
        2
    );
    assert_eq!(
        ana.phone.delete(&line).await.is(200)["proposal"],
        Value::Null
    );
    eva.agree().await.refused(409, "no_proposal");
    ana.propose().await.is(200);
    luis.phone
        .delete("/api/diner/cart/proposal")
        .await
        .refused(403, "not_yours");
    assert_eq!(
        ana.phone.delete("/api/diner/cart/proposal").await.is(200)["proposal"],
        Value::Null
    );

    // Nobody waits for a diner who has left. The branch sends a confirmed round at once.
    let mut screen = eva.screen().await;
    eva.post("leave", json!({})).await.is(200);
    assert_eq!(
        (
            screen.hears_until("DINER_LEFT").await.as_str(),
            screen.next().await
        ),
        ("DINER_LEFT", Err(4001))
    );
    t.change("branches", &t.branch, json!({"auto_submit": true}))
        .await;
    ana.propose().await.is(200);
    let sent = luis.agree().await.is(200);
    assert_eq!(sent["items"], json!([]));
    let round = t
        .advance(&text(&sent["round_id"]), "CONFIRMED")
        .await
        .is(200);
    assert_eq!(
        json!([round["status"], round["total_cents"]]),
        json!(["SUBMITTED", 7500])
    );
}

#[tokio::test]
async fn a_withdrawn_option_cannot_be_ordered_from_a_cart_and_a_new_price_is_shown_first() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let groups = |has_cheese: bool| {
        let options = json!([
            {"name": "Queso", "price_cents": 50, "is_available": has_cheese},
            {"name": "Chile"},
        ]);
        json!({"modifier_groups": [{"name": "Extra", "min": 1, "max": 1, "options": options}]})
    };
    let taco = t.dish("Taco", 300, groups(true)).await;
    let ids = each(
        &t.admin
            .get(&format!("/api/admin/products/{taco}"))
            .await
            .is(200)["modifier_groups"][0]["options"],
        "id",
    );
    let ana = t.qr(&t.table().await).await.join("Ana", None).await;
    let add = async |ids: Value| {
        ana.post(
            "cart/items",
            json!({"product_id": taco, "qty": 1, "modifier_ids": ids}),
        )
        .await
    };
    add(json!([])).await.refused(409, "wrong_modifiers");
    add(ids.clone()).await.refused(409, "wrong_modifiers");
    add(json!([ids[1]])).await.is(201);
    assert_eq!(
        each(
            &add(json!([ids[0]])).await.is(201)["items"],
            "unit_price_cents"
        ),
        json!([300, 350])
    );

    t.change("products", &taco, groups(false)).await;
    let refused = ana.propose().await;
    refused
        .refused(409, "wrong_modifiers")
        .naming(&["items[1].modifier_ids"]);
    assert_eq!(refused.body["detail"], "Taco: Queso is not available.");
    t.change("products", &taco, groups(true)).await;
    t.change(
        "products",
        &taco,
        json!({"branch_prices": [{"branch_id": t.branch, "price_cents": 400}]}),
    )
    .await;
    let mut screen = ana.screen().await;
    ana.propose().await.refused(409, "price_changed");
    ana.propose().await.is(200);
    assert_eq!(
        screen.hears_until("CART_CLEARED").await,
        "CART_ITEM_UPDATED CART_ITEM_UPDATED CART_PROPOSED CART_CLEARED"
    );
    assert_eq!(
        ana.post("check", json!({})).await.is(200)["total_cents"],
        850
    );
}

#[tokio::test]
async fn a_proposal_expires_though_the_server_restarts() {
    let (stack, mut node, t) = Stack::with_tenant().await;
    t.change("branches", &t.branch, json!({"confirmation_seconds": 1}))
        .await;
    let api = stack.node("api", &[]).await;
    node.kill().await;
    let projector = stack.node("projector,gateway", &[]).await;
    let qr = t.at(&api).qr(&t.at(&api).table().await).await;
    let ana = qr.join("Ana", None).await;
    let luis = qr.join("Luis", Some(&ana)).await;
    ana.add(&t.product, 1).await;
    let mut screen = Diner {
        phone: ana.phone.at(&projector),
        device: ana.device.clone(),
        welcome: ana.welcome.clone(),
    }
    .screen()
    .await;
    ana.propose().await.is(200);
    stack
        .sql_becomes(
            "select count(*) from read_models.sessions where proposal_expires_at < now()",
            1,
        )
        .await;
    luis.agree().await.refused(409, "no_proposal");

    let _reactor = stack.node("reactor", &[]).await;
    assert_eq!(
        screen.hears_until("CART_PROPOSAL_EXPIRED").await,
        "CART_PROPOSED CART_PROPOSAL_EXPIRED"
    );
    assert_eq!(
        list(&luis.phone.get("/api/diner/cart").await.is(200)["items"]).len(),
        1
    );
}

#[tokio::test]
async fn a_diner_has_twenty_billing_calls_a_minute_and_a_token_for_three_hours() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let ana = t.qr(&t.table().await).await.join("Ana", None).await;
    assert_eq!(
        statuses(&join_all((0..22).map(|_| ana.post("check", json!({})))).await),
        [(200, 20), (429, 2)]
    );
    ana.add(&t.product, 1).await;

    let token = ana.get("table_token");
    let (ids, expiry) = token.rsplit_once('.').unwrap().0.rsplit_once('.').unwrap();
    let left = expiry.parse::<i64>().unwrap() - chrono::Utc::now().timestamp();
    assert!((10_800 - PATIENCE.as_secs() as i64..=10_800).contains(&left));
    let expiring_in = |seconds: i64| {
        let claims = format!("{ids}.{}", chrono::Utc::now().timestamp() + seconds);
        let key =
            jsonwebtoken::EncodingKey::from_secret(stack.env["TABLE_TOKEN_SECRET"].as_bytes())
                .unwrap();
        format!(
            "{claims}.{}",
            jsonwebtoken::crypto::sign(claims.as_bytes(), &key, jsonwebtoken::Algorithm::HS256)
                .unwrap()
        )
    };
    ana.phone
        .with("x-table-token", expiring_in(600))
        .get("/api/diner/cart")
        .await
        .is(200);
    ana.phone
        .with("x-table-token", expiring_in(0))
        .get("/api/diner/cart")
        .await
        .refused(401, "invalid_token");
    assert_eq!(
        Screen::connect(&ana.phone.bearing(&expiring_in(2)), "/ws/diner")
            .await
            .close_code()
            .await,
        4001
    );
}
