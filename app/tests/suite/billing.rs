use crate::harness::*;

#[tokio::test]
async fn the_days_close_accounts_for_tax_discounts_voids_tips_change_and_refunds() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let taxes = json!([
        {"name": "IVA", "rate_bp": 2500, "included": true},
        {"name": "Licor", "rate_bp": 1000, "included": false},
    ]);
    t.change("branches", &t.branch, json!({"taxes": taxes}))
        .await;
    let rum = t
        .dish(
            "Ron",
            0,
            json!({
                "branch_prices": [{"branch_id": t.branch, "price_cents": 1000, "tax": "Licor"}],
            }),
        )
        .await;
    let table = t.table().await;
    let session = t.seat(&table).await;
    let round = t.place(&session, t.order()).await;
    for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
        t.advance(&round, status).await.is(200);
    }
    let check = format!("/api/billing/check/{}", t.check(&session).await);
    t.place(&session, json!({"items": [{"product_id": rum, "qty": 1}]}))
        .await;
    let mistake = format!(
        "/api/kitchen/rounds/{}/status",
        t.place(&session, t.order()).await
    );
    t.admin
        .post(&mistake, json!({"status": "CANCELED"}))
        .await
        .refused(422, "invalid")
        .naming(&["reason"]);
    t.admin
        .post(
            &mistake,
            json!({"status": "CANCELED", "reason": "repetida"}),
        )
        .await
        .is(200);
    t.admin
        .post(&format!("{check}/discounts"), json!({"percent": 10}))
        .await
        .refused(422, "invalid")
        .naming(&["reason"]);
    t.admin
        .post(
            &format!("{check}/discounts"),
            json!({"percent": 10, "reason": "demora"}),
        )
        .await
        .is(201);

    // 1350 that holds 270 of tax, and 900 with 90 on top.
    let bill = t.admin.get(&check).await.is(200);
    assert_eq!(
        json!([bill["total_cents"], each(&bill["taxes"], "tax_cents")]),
        json!([2340, [270, 90]])
    );
    let lines = each(&bill["items"], "id");
    let shares = t
        .admin
        .post(
            &format!("{check}/split"),
            json!({"items": [[lines[0]], [lines[0], lines[1]]]}),
        )
        .await
        .is(200);
    assert_eq!(shares["shares_cents"], json!([675, 1665]));
    let cash = |tendered| {
        json!({
            "check_id": bill["check_id"],
            "amount_cents": 675,
            "tip_cents": 25,
            "manual_method": "CASH",
            "tendered_cents": tendered,
        })
    };
    t.admin
        .post("/api/waiter/payments/manual", cash(699))
        .await
        .refused(422, "invalid")
        .naming(&["tendered_cents"]);
    assert_eq!(
        t.admin
            .post("/api/waiter/payments/manual", cash(1000))
            .await
            .is(201)["change_cents"],
        300
    );
    let card = json!({"check_id": bill["check_id"], "amount_cents": 1665, "manual_method": "CARD"});
    let payment = text(
        &t.admin
            .post("/api/waiter/payments/manual", card)
            .await
            .is(201)["payment_id"],
    );
    t.admin
        .post(&format!("/api/waiter/tables/{table}/close"), json!({}))
        .await
        .is(200);

    // Twenty refunds at once, over two nodes, after closing: three fit.
    let other_node = stack.node("api", &[]).await;
    let tills = [t.admin.clone(), t.admin.at(&other_node)];
    let refunds = format!("/api/billing/payments/{payment}/refunds");
    let answers =
        join_all((0..20).map(|n| {
            tills[n % 2].insist(&refunds, json!({"amount_cents": 500, "reason": "frío"}))
        }))
        .await;
    assert_eq!(statuses(&answers), [(201, 3), (409, 17)]);

    stack.projected().await;
    let report = async |name: &str| {
        t.admin
            .get(&format!("/api/admin/reports/{name}?branch_id={}", t.branch))
            .await
            .is(200)
    };
    let mut close = report("day-close").await;
    close["business_day"].take();
    // The card's 1665 held 135 + 90 of tax, and 1500 of it went back.
    let returned_tax = 203;
    assert_eq!(
        close,
        json!({
            "business_day": null,
            "sales_cents": 2340,
            "net_sales_cents": 840,
            "refunded_sales_cents": 1500,
            "write_off_cents": 0,
            "overpaid_cents": 0,
            "pay_in_cents": 0,
            "pay_out_cents": 0,
            "over_short_cents": 0,
            "open_checks": [],
            "report_id": null,
            "tax_cents": 360 - returned_tax,
            "discount_cents": 250,
            "void_cents": 1500,
            "payment_cents": 2340,
            "tip_cents": 25,
            "refund_cents": 1500,
            "by_method": [
                {
                    "method": "CARD",
                    "payment_cents": 1665,
                    "tip_cents": 0,
                    "refund_cents": 1500,
                    "net_cents": 165,
                },
                {
                    "method": "CASH",
                    "payment_cents": 675,
                    "tip_cents": 25,
                    "refund_cents": 0,
                    "net_cents": 700,
                },
            ],
        })
    );
    assert_eq!(
        each(&report("daily-sales").await, "sales_cents"),
        json!([2340])
    );
    assert_eq!(
        each(&report("top-products").await, "total_cents"),
        json!([1350, 900])
    );
    assert_eq!(each(&report("kitchen-times").await, "rounds"), json!([1]));
    assert_eq!(
        stack
            .sql("select reason, total_cents, was_in_kitchen from analytics.voids")
            .await,
        "repetida|1500|f"
    );
}

#[tokio::test]
async fn a_split_loses_no_cent() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let session = t.party().await;
    t.place(
        &session,
        json!({"items": [{"product_id": t.dish("Menú", 1000, json!({})).await, "qty": 1}]}),
    )
    .await;
    let split = format!("/api/billing/check/{}/split", t.check(&session).await);
    assert_eq!(
        t.admin.post(&split, json!({"parts": 3})).await.is(200)["shares_cents"],
        json!([334, 333, 333])
    );
    for body in [
        json!({"parts": 0}),
        json!({"parts": 4_000_000_000u32}),
        json!({}),
    ] {
        t.admin
            .post(&split, body)
            .await
            .refused(422, "invalid")
            .naming(&["parts"]);
    }
}
