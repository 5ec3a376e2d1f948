use crate::harness::*;

#[tokio::test]
async fn a_party_goes_from_seating_to_closing_with_each_role_doing_its_part() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let [(waiter, _), (manager, _), (cook, _)] = [
        t.hire("WAITER").await,
        t.hire("MANAGER").await,
        t.hire("KITCHEN").await,
    ];
    let table = t.table().await;
    let (mut office, _) = Screen::open(&manager, &t.socket("admin")).await;
    let (mut kitchen, _) = Screen::open(&cook, &t.socket("kitchen")).await;
    let activate = format!("/api/waiter/tables/{table}/activate");
    let close = format!("/api/waiter/tables/{table}/close");

    cook.post(&activate, json!({"diner_count": 9}))
        .await
        .refused(403, "forbidden");
    let session = text(
        &waiter
            .post(&activate, json!({"diner_count": 9}))
            .await
            .is(201)["session_id"],
    );
    let placed = waiter
        .post(&format!("/api/waiter/sessions/{session}/rounds"), t.order())
        .await
        .is(201);
    assert_eq!(
        json!([
            placed["round_number"],
            placed["status"],
            placed["total_cents"]
        ]),
        json!([1, "CONFIRMED", 1500])
    );
    let in_kitchen = format!("/api/kitchen/rounds?branch_id={}", t.branch);
    assert_eq!(t.admin.get(&in_kitchen).await.is(200), json!([]));

    let status = format!("/api/kitchen/rounds/{}/status", text(&placed["round_id"]));
    cook.post(&status, json!({"status": "READY"}))
        .await
        .refused(409, "wrong_round_status");
    for (step, may, may_not) in [
        ("SUBMITTED", &manager, &waiter),
        ("IN_KITCHEN", &cook, &waiter),
        ("READY", &cook, &waiter),
        ("SERVED", &waiter, &cook),
    ] {
        may_not
            .post(&status, json!({"status": step}))
            .await
            .refused(403, "forbidden");
        let moved = may.post(&status, json!({"status": step})).await;
        let message = kitchen.expect(&format!("ROUND_{step}")).await;
        assert_eq!(
            (&message["entity"], &message["position"]),
            (&moved.body, &json!(moved.position()))
        );
        assert_eq!(
            json!([
                message["branch_id"],
                message["table_id"],
                message["session_id"]
            ]),
            json!([t.branch, table, session])
        );
        let listed = cook
            .with("x-min-position", moved.position())
            .get(&in_kitchen)
            .await
            .is(200);
        assert_eq!(
            listed,
            if step == "SERVED" {
                json!([])
            } else {
                json!([moved.body])
            }
        );
    }

    waiter
        .post(&close, json!({}))
        .await
        .refused(409, "money_owed");
    let check = t.check(&session).await;
    assert_eq!(t.check(&session).await, check);
    let tipped =
        json!({"check_id": check, "amount_cents": 1000, "manual_method": "CARD", "tip_cents": 150});
    assert_eq!(
        waiter
            .post("/api/waiter/payments/manual", tipped)
            .await
            .is(201)["check_remaining_cents"],
        500
    );
    t.pay(&check, 501)
        .await
        .refused(409, "overpayment")
        .naming(&["amount_cents"]);
    assert_eq!(t.pay(&check, 500).await.is(201)["check_status"], "PAID");
    waiter.post(&close, json!({})).await.is(200);
    waiter
        .post(&close, json!({}))
        .await
        .refused(409, "table_free");
    waiter
        .post(&format!("/api/waiter/sessions/{session}/rounds"), t.order())
        .await
        .refused(409, "session_closed");

    let bill = waiter
        .get(&format!("/api/billing/check/{check}"))
        .await
        .is(200);
    assert_eq!(
        json!([
            bill["total_cents"],
            bill["paid_cents"],
            bill["items"][0]["notes"]
        ]),
        json!([1500, 1500, "sin cebolla"])
    );
    let heard = "TABLE_SESSION_STARTED ROUND_CONFIRMED ROUND_SUBMITTED ROUND_IN_KITCHEN ROUND_READY ROUND_SERVED
                 CHECK_REQUESTED PAYMENT_APPROVED PAYMENT_APPROVED CHECK_PAID";
    for type_name in heard.split_whitespace() {
        office.expect(type_name).await;
    }
    let stored = waiter
        .get(&format!("/api/waiter/sessions/{session}"))
        .await
        .is(200);
    assert_eq!(office.expect("TABLE_CLEARED").await["entity"], stored);
    let payments = "select method, amount_cents, tip_cents,
                           business_day = (paid_at at time zone (select timezone from analytics.branches) - interval '5 hours')::date
                    from analytics.payments order by paid_at";
    assert_eq!(stack.sql(payments).await, "CARD|1000|150|t\nCASH|500|0|t");
    t.seat(&table).await;
}

#[tokio::test]
async fn renaming_or_repricing_changes_the_menu_and_no_earlier_check() {
    let (stack, node, t) = Stack::with_tenant().await;
    // This node caches the old price, and is never told of the new one.
    let other_node = stack.node("api", &[]).await;
    let till = t.at(&other_node);
    let session = t.party().await;
    till.place(&session, t.order()).await;

    let product = format!("/api/admin/products/{}", t.product);
    let prices = |available: bool| {
        json!([
            {"branch_id": t.branch, "price_cents": 900, "is_available": available},
        ])
    };
    t.admin
        .patch(
            &product,
            json!({"name": "Jocón <b>", "branch_prices": prices(true)}),
        )
        .await
        .is(200);
    assert_eq!(
        t.admin.get(&product).await.is(200)["branch_prices"],
        prices(true)
    );
    let menu = node.anonymous().get("/api/public/menu/CEIBA").await.is(200);
    let category = &menu["categories"][0];
    let shown = &menu["categories"][0]["products"][0];
    assert_eq!(
        json!([category["id"], category["name"], category["subcategories"]]),
        json!([t.category, "Carta", []])
    );
    assert_eq!(
        json!([
            shown["id"],
            shown["name"],
            shown["price_cents"],
            shown["is_available"]
        ]),
        json!([t.product, "Jocón <b>", 900, true])
    );

    till.place(&session, t.order()).await;
    let bill = t
        .admin
        .get(&format!("/api/billing/check/{}", t.check(&session).await))
        .await
        .is(200);
    assert_eq!(
        each(&bill["items"], "product_name"),
        json!(["Jocón", "Jocón <b>"])
    );
    assert_eq!(each(&bill["items"], "unit_price_cents"), json!([750, 900]));

    // Nor does a refusal rest on its cache.
    let rounds = format!("/api/waiter/sessions/{session}/rounds");
    t.admin
        .patch(&product, json!({"branch_prices": prices(false)}))
        .await
        .is(200);
    till.admin
        .post(&rounds, t.order())
        .await
        .refused(409, "product_unavailable")
        .naming(&["items[0].product_id"]);
    t.admin
        .patch(&product, json!({"branch_prices": prices(true)}))
        .await
        .is(200);
    till.admin.post(&rounds, t.order()).await.is(201);
}

#[tokio::test]
async fn the_kitchen_is_told_of_a_cancellation_only_for_what_it_had() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let mut kitchen = t.kitchen().await;
    let unsent = t.place(&t.party().await, t.order()).await;
    t.advance(&unsent, "CANCELED").await.is(200);
    let cancel = json!({"status": "CANCELED", "reason": "se fueron"});
    t.admin
        .post(
            &format!("/api/kitchen/rounds/{}/status", t.submit().await),
            cancel,
        )
        .await
        .is(200);

    kitchen.expect("ROUND_SUBMITTED").await;
    let round = &kitchen.expect("ROUND_CANCELED").await["entity"];
    assert_eq!(
        json!([round["cancel_reason"], round["items"][0]["notes"]]),
        json!(["se fueron", "sin cebolla"])
    );
    assert_eq!(
        stack
            .sql("select status, count(*) from analytics.order_lines group by 1")
            .await,
        "CANCELED|2"
    );
}

#[tokio::test]
async fn races_over_two_nodes_have_one_winner_and_lose_nothing() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other_node = stack.node("api", &[]).await;
    let tills = [t.admin.clone(), t.admin.at(&other_node)];
    let twenty = async |path: &str, body: Value| {
        join_all((0..20).map(|n| tills[n % 2].insist(path, body.clone()))).await
    };
    let table = t.table().await;

    let seated = twenty(
        &format!("/api/waiter/tables/{table}/activate"),
        json!({"diner_count": 2}),
    )
    .await;
    assert_eq!(statuses(&seated), [(201, 1), (409, 19)]);
    let session = seated
        .iter()
        .find_map(|answer| answer.body["session_id"].as_str())
        .unwrap();

    let placed = twenty(&format!("/api/waiter/sessions/{session}/rounds"), t.order()).await;
    let mut numbers: Vec<_> = placed
        .iter()
        .map(|answer| answer.body["round_number"].as_i64().unwrap())
        .collect();
    numbers.sort();
    assert_eq!(numbers, (1..=20).collect::<Vec<_>>());

    let status = format!(
        "/api/kitchen/rounds/{}/status",
        text(&placed[0].body["round_id"])
    );
    assert_eq!(
        statuses(&twenty(&status, json!({"status": "SUBMITTED"})).await),
        [(200, 20)]
    );
    assert_eq!(
        stack
            .sql("select count(*) from event_store.events where type = 'RoundSubmitted'")
            .await,
        "1"
    );

    let checks = twenty(&format!("/api/waiter/sessions/{session}/check"), json!({})).await;
    assert!(
        checks
            .iter()
            .all(|check| check.body == checks[0].body && check.body["total_cents"] == 30_000)
    );
    let payment = json!({
        "check_id": checks[0].body["check_id"],
        "amount_cents": 10_000,
        "manual_method": "CASH",
    });
    assert_eq!(
        statuses(&twenty("/api/waiter/payments/manual", payment).await),
        [(201, 3), (409, 17)]
    );
    assert_eq!(
        statuses(&twenty(&format!("/api/waiter/tables/{table}/close"), json!({})).await),
        [(200, 1), (409, 19)]
    );
    stack
        .sql_becomes("select sum(amount_cents) from analytics.payments", 30_000)
        .await;
}

#[tokio::test]
async fn names_and_chosen_ids_are_unique_where_they_should_be() {
    let (stack, node, t) = Stack::with_tenant().await;
    let other = stack.tenant(&node, "other").await;
    let id = Uuid::new_v4();
    let table = |t: &Tenant, id: Uuid, code: &str| {
        json!({
            "id": id,
            "branch_id": t.branch,
            "code": code,
            "capacity": 2,
        })
    };
    assert_eq!(
        t.admin
            .post("/api/admin/tables", table(&t, id, "T-1"))
            .await
            .id(),
        id.to_string()
    );
    t.admin
        .post("/api/admin/tables", table(&t, id, "T-2"))
        .await
        .refused(409, "taken")
        .naming(&["id"]);
    t.admin
        .post("/api/admin/tables", table(&t, Uuid::new_v4(), " t-1"))
        .await
        .refused(409, "taken")
        .naming(&["code"]);
    other
        .admin
        .post("/api/admin/tables", table(&other, id, "T-1"))
        .await
        .is(201);

    let branch = json!({"name": "B", "slug": "CEIBA", "timezone": "UTC", "currency": "USD"});
    other
        .admin
        .post("/api/admin/branches", branch)
        .await
        .refused(409, "taken")
        .naming(&["slug"]);
    let staff = other.new_staff("Admin@Ceiba.example", "WAITER");
    other
        .admin
        .post("/api/admin/staff", staff)
        .await
        .refused(409, "taken")
        .naming(&["email"]);

    let mut order = t.order();
    order["id"] = json!(Uuid::new_v4());
    assert_eq!(t.place(&t.party().await, order.clone()).await, order["id"]);
    t.admin
        .post(
            &format!("/api/waiter/sessions/{}/rounds", t.party().await),
            order,
        )
        .await
        .refused(409, "taken");
}
