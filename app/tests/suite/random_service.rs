//! Seeded sequences of commands, most of them sensible and many not. Whatever is accepted must reconcile.

use fastrand::Rng;

use crate::harness::*;

fn cents(value: &Value) -> i64 {
    value.as_i64().unwrap_or(0)
}

fn sum(values: &Value, field: &str) -> i64 {
    list(values).iter().map(|value| cents(&value[field])).sum()
}

fn pick(random: &mut Rng, values: &Value) -> Value {
    random
        .choice(list(values))
        .cloned()
        .unwrap_or(json!({"id": Uuid::nil(), "items": [], "tickets": []}))
}

fn assert_reconciles(bill: &Value, seed: u64) {
    let total = cents(&bill["total_cents"]);
    let paid = cents(&bill["paid_cents"]);
    let refunded = cents(&bill["refunded_cents"]);
    let forgiven = cents(&bill["forgiven_cents"]);
    let left = cents(&bill["remaining_cents"]);
    let allocated: i64 = list(&bill["items"])
        .iter()
        .map(|item| sum(&item["allocations"], "amount_cents"))
        .sum();

    assert_eq!(sum(&bill["items"], "charge_cents"), total, "seed {seed}");
    assert_eq!(paid - refunded + forgiven + left, total, "seed {seed}");
    assert_eq!(allocated + left, total, "seed {seed}");
    assert_eq!(
        sum(&bill["balances"], "remaining_cents"),
        left,
        "seed {seed}"
    );
    assert!(left >= 0, "seed {seed}");
    assert!(refunded <= paid, "seed {seed}");
}

/// Returns the last check.
async fn play(t: &Tenant, dishes: &[String], seed: u64) -> Value {
    let random = &mut Rng::with_seed(seed);
    let table = t.table().await;
    let qr = t.qr(&table).await;
    let ana = qr.join("Ana", None).await;
    let luis = qr.join("Luis", Some(&ana)).await;
    let session = format!("/api/waiter/sessions/{}", ana.get("session_id"));
    let check_id = t.check(&ana.get("session_id")).await;
    let check = format!("/api/billing/check/{check_id}");
    let mut bill = Value::Null;
    for step in 0..60 {
        let state = t.admin.get(&session).await.is(200);
        let round = pick(random, &state["rounds"]);
        let amount = random.i64(1..900);
        let dish = &dishes[random.usize(..dishes.len())];
        let id = text(&round["id"]);
        let item = text(&pick(random, &round["items"])["id"]);
        let ticket = text(&pick(random, &round["tickets"])["id"]);
        let payment = text(&pick(random, &state["payments"])["id"]);
        let diner = [&ana, &luis][random.usize(..2)];
        let line = json!({"product_id": dish, "qty": random.u32(1..4)});
        let status = random.choice([
            "CONFIRMED",
            "SUBMITTED",
            "SUBMITTED",
            "IN_KITCHEN",
            "CANCELED",
        ]);
        let owed = cents(&bill["remaining_cents"]);
        let pay = |cents| {
            json!({
                "check_id": check_id,
                "amount_cents": cents,
                "manual_method": "CARD",
                "tip_cents": 7,
                "diner_id": diner.get("diner_id"),
            })
        };
        let (who, path, body) = match random.u32(..14) {
            _ if step == 50 => (&t.admin, "/api/waiter/payments/manual".into(), pay(owed)),
            _ if step == 51 => (
                &t.admin,
                format!("/api/waiter/tables/{table}/close"),
                json!({}),
            ),
            0 | 1 => (
                &t.admin,
                format!("{session}/rounds"),
                json!({"items": [line]}),
            ),
            2 => (&diner.phone, "/api/diner/cart/items".into(), line),
            3..=5 => (&diner.phone, "/api/diner/cart/proposal".into(), json!({})),
            6 | 7 => (
                &t.admin,
                format!("/api/kitchen/rounds/{id}/status"),
                json!({"status": status, "reason": "x"}),
            ),
            8 => (
                &t.admin,
                format!("/api/kitchen/tickets/{ticket}/status"),
                json!({"status": random.choice(["IN_PROGRESS", "READY"])}),
            ),
            9 => (
                &t.admin,
                format!("/api/waiter/rounds/{id}/items/{item}/void"),
                json!({"qty": 1, "reason": "x"}),
            ),
            10 => (
                &t.admin,
                format!("{check}/discounts"),
                json!({"amount_cents": amount / 4, "reason": "x"}),
            ),
            11 => (
                &t.admin,
                format!("/api/billing/payments/{payment}/refunds"),
                json!({"amount_cents": amount / 2, "reason": "x", "reopens": random.bool()}),
            ),
            _ => (&t.admin, "/api/waiter/payments/manual".into(), pay(amount)),
        };
        let answer = who.post(&path, body).await;
        assert!(answer.status < 500, "seed {seed}, {path}: {}", answer.body);
        let position = answer.header("x-log-position").parse().unwrap_or(0);
        let reader = t.admin.with("x-min-position", position);
        let before = bill;
        bill = reader.get(&check).await.is(200);
        assert!(
            answer.status < 300 || step == 0 || bill == before,
            "seed {seed}: {path} was refused, and changed the check"
        );

        assert_reconciles(&bill, seed);

        // A split is worked out on the write side, and the check above was read from the read models.
        let way = random
            .choice([
                json!({"parts": 7}),
                json!({"by": "diner"}),
                json!({"items": [[], []]}),
            ])
            .unwrap();
        let shares =
            t.admin.post(&format!("{check}/split"), way).await.is(200)["shares_cents"].take();
        assert_eq!(
            list(&shares).iter().map(cents).sum::<i64>(),
            cents(&bill["remaining_cents"]),
            "seed {seed}"
        );
    }

    // A round is no sale until a waiter accepts it.
    let state = t.admin.get(&session).await.is(200);
    for round in list(&state["rounds"]) {
        if round["status"] == "PENDING" {
            let accept = format!("/api/kitchen/rounds/{}/status", text(&round["id"]));
            t.admin
                .post(&accept, json!({"status": "CONFIRMED"}))
                .await
                .is(200);
        }
    }
    bill
}

#[tokio::test]
async fn money_reconciles_to_the_cent_and_a_rebuild_equals_the_live_read_models() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let taxes = json!([
        {"name": "IVA", "rate_bp": 1200, "included": true},
        {"name": "Licor", "rate_bp": 875, "included": false},
    ]);
    t.change("branches", &t.branch, json!({"taxes": taxes}))
        .await;
    let rum = json!({
        "station": "barra",
        "branch_prices": [{"branch_id": t.branch, "price_cents": 333, "tax": "Licor"}],
    });
    let dishes = [t.product.clone(), t.dish("Ron", 0, rum).await];
    let bills = json!(join_all((0..6).map(|seed| play(&t, &dishes, seed))).await);

    stack.projected().await;
    let totals = ["total", "discount", "paid", "tip", "refunded"]
        .map(|it| sum(&bills, &format!("{it}_cents")));
    assert!(totals.iter().all(|total| *total > 0), "{totals:?}");
    let close = "select sales_cents, discount_cents, payment_cents, tip_cents, refund_cents from analytics.day_close";
    assert_eq!(
        stack.sql(close).await,
        totals.map(|it| it.to_string()).join("|")
    );
    let live = crate::rebuilds::contents(&stack).await;
    stack.cli("projections rebuild --all").await.ok();
    assert_eq!(crate::rebuilds::contents(&stack).await, live);
}
