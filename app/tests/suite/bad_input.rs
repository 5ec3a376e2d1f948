use crate::harness::*;

#[tokio::test]
async fn bad_input_is_refused_by_field_and_appends_nothing() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let rounds = format!("/api/waiter/sessions/{}/rounds", t.party().await);
    let head = stack.head().await;
    let line = |rest: &str| format!(r#"{{"items":[{{"product_id":"{}",{rest}}}]}}"#, t.product);
    for (body, status, code, field) in [
        (r#"{"items":"#.into(), 422, "malformed_json", "items"),
        ("{} {}".into(), 422, "malformed_json", "body"),
        ("[]".into(), 422, "invalid", "body"),
        (String::new(), 422, "invalid", "items"),
        (r#"{"items":[]}"#.into(), 422, "invalid", "items"),
        (r#"{"items":{}}"#.into(), 422, "invalid", "items"),
        (
            r#"{"items":[{"product_id":"x","qty":1}]}"#.into(),
            422,
            "invalid",
            "items[0].product_id",
        ),
        (line(r#""notes":"x""#), 422, "invalid", "items[0].qty"),
        (line(r#""qty":"2""#), 422, "invalid", "items[0].qty"),
        (line(r#""qty":1.5"#), 422, "invalid", "items[0].qty"),
        (line(r#""qty":-1"#), 422, "invalid", "items[0].qty"),
        (
            line(r#""qty":99999999999999999999999"#),
            422,
            "invalid",
            "items[0].qty",
        ),
        (
            line(r#""qty":1e999"#),
            422,
            "malformed_json",
            "items[0].qty",
        ),
        (
            line(r#""qty":1,"notes":"a\u0000b""#),
            422,
            "invalid",
            "items[0].notes",
        ),
        (
            line(r#""qty":1,"ignored":{"a\u0000":1}"#),
            422,
            "invalid",
            r"items[0].ignored.a\0",
        ),
        (
            line(r#""qty":1,"notes":"\ud800""#),
            422,
            "malformed_json",
            "items[0].notes",
        ),
        (
            line(r#""qty":1,"ignored":"\udc00x""#),
            422,
            "malformed_json",
            "items[0].ignored",
        ),
        (
            line(&format!(r#""qty":1,"notes":"{}""#, "x".repeat(501))),
            422,
            "invalid",
            "items[0].notes",
        ),
        (
            json!({"items": vec![&t.order()["items"][0]; 201]}).to_string(),
            422,
            "invalid",
            "items",
        ),
        (
            line(&format!(r#""qty":1,"notes":"{}""#, "x".repeat(5 << 20))),
            413,
            "too_large",
            "body",
        ),
    ] {
        t.admin
            .send("POST", &rounds, body)
            .await
            .unwrap()
            .refused(status, code)
            .naming(&[field]);
    }
    t.admin
        .send("POST", &rounds, b"{\"items\":\"Ca\xf1a\"}")
        .await
        .unwrap()
        .refused(422, "malformed_json")
        .naming(&["items"]);
    t.admin
        .send("POST", &rounds, "[".repeat(100_000))
        .await
        .unwrap()
        .refused(422, "malformed_json");
    t.admin
        .with("content-type", "text/plain")
        .post(&rounds, t.order())
        .await
        .refused(415, "not_json");
    t.admin
        .with("idempotency-key", "k".repeat(256))
        .post(&rounds, t.order())
        .await
        .refused(422, "invalid")
        .naming(&["Idempotency-Key"]);

    let price = json!({
        "name": " ",
        "category_id": t.category,
        "branch_prices": [{"branch_id": t.branch, "price_cents": i64::MAX}],
    });
    t.admin
        .post("/api/admin/products", price)
        .await
        .refused(422, "invalid")
        .naming(&["name", "branch_prices[0].price_cents"]);
    let branch =
        json!({"name": "A", "slug": "a.b >", "timezone": "Mars/Olympus", "currency": "quetzal"});
    t.admin
        .post("/api/admin/branches", branch)
        .await
        .refused(422, "invalid")
        .naming(&["slug", "timezone", "currency"]);
    let staff = json!({
        "email": "ana",
        "password": "short",
        "first_name": "A",
        "branch_roles": [{"role": "WAITER"}],
    });
    let fields = ["email", "password", "branch_roles[0].branch_id"];
    t.admin
        .post("/api/admin/staff", staff)
        .await
        .refused(422, "invalid")
        .naming(&fields);
    t.admin
        .try_login("a\0b", PASSWORD)
        .await
        .refused(422, "invalid")
        .naming(&["email"]);

    for (path, status, code, field) in [
        ("/api/kitchen/rounds", 422, "invalid", "branch_id"),
        (
            "/api/kitchen/rounds?branch_id=1",
            422,
            "invalid",
            "branch_id",
        ),
        (
            "/api/kitchen/rounds?branch_id=%00",
            422,
            "invalid",
            "branch_id",
        ),
        ("/api/billing/check/1'--", 404, "not_found", "id"),
        ("/api/billing/check/%ff", 404, "not_found", "id"),
        ("/api/public/menu/a%00b", 404, "not_found", "branch_slug"),
    ] {
        t.admin
            .get(path)
            .await
            .refused(status, code)
            .naming(&[field]);
    }
    for position in ["soon", "999999"] {
        t.admin
            .with("x-min-position", position)
            .get("/forms/tree")
            .await
            .refused(422, "invalid")
            .naming(&["X-Min-Position"]);
    }
    t.admin.get("/api/nothing").await.refused(404, "no_route");
    t.admin
        .get("/api/waiter/payments/manual")
        .await
        .refused(405, "wrong_method");

    assert_eq!(stack.head().await, head);
    t.serve(1).await;
    stack.has_sold(1).await;
}

#[tokio::test]
async fn awkward_text_stays_text_all_the_way() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let mut kitchen = t.kitchen().await;
    let notes = "'); drop table x; -- \\u0000 \\ \"ñ\" 🌶 <img>\n\t=1+1 \u{2028} $1 %s";
    let order = json!({"items": [{"product_id": t.product, "qty": 1, "notes": notes}]});
    // With the byte-order mark that some Windows clients send.
    let rounds = format!("/api/waiter/sessions/{}/rounds", t.party().await);
    let placed = t
        .admin
        .send("POST", &rounds, format!("\u{feff}{order}"))
        .await
        .unwrap()
        .is(201);
    t.advance(&text(&placed["round_id"]), "SUBMITTED")
        .await
        .is(200);

    assert_eq!(
        kitchen.expect("ROUND_SUBMITTED").await["entity"]["items"][0]["notes"],
        notes
    );
    assert_eq!(
        stack.sql("select notes from analytics.order_lines").await,
        notes
    );
    stack.cli("log verify").await.ok();
}

#[tokio::test]
async fn json_that_could_not_be_read_back_is_refused() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.form().await;
    let head = stack.head().await;
    let nested = |depth| (0..depth).fold(json!(1), |inner, _| json!([inner]));
    let deep_text = "[".repeat(125) + &"]".repeat(125);
    for value in [
        nested(64),
        nested(120),
        json!({"$serde_json::private::RawValue": deep_text}),
        json!({"a": 1, "$serde_json::private::RawValue": 1}),
    ] {
        let fields = json!([field("lote", "string", json!({"x": value}))]);
        t.admin
            .post(&path(&form, "/versions"), draft(fields))
            .await
            .is(422);

        let mut entry = t.entry(&form, json!({"lote": "A"}));
        entry["form_json"] = json!({"x": value});
        t.admin.post("/forms/entries", entry).await.is(422);
    }
    assert_eq!(stack.head().await, head);
}
