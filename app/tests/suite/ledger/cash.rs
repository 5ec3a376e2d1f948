use super::till::fields;
use crate::harness::*;

async fn open_drawer(t: &Tenant) -> String {
    let opened = t
        .admin
        .post(
            "/api/billing/drawers",
            json!({"branch_id": t.branch, "float_cents": 20_000}),
        )
        .await;
    format!("/api/billing/drawers/{}", opened.id())
}

#[tokio::test]
async fn a_drawer_is_counted_blind_and_records_what_is_short() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let (waiter, _) = t.hire("WAITER").await;
    let drawer = open_drawer(&t).await;
    t.admin
        .post(
            "/api/billing/drawers",
            json!({"branch_id": t.branch, "float_cents": 0}),
        )
        .await
        .refused(409, "drawer_open");
    t.serve(2).await;
    let movement =
        |kind: &str, cents: i64| json!({"kind": kind, "amount_cents": cents, "reason": "hielo"});
    let movements = format!("{drawer}/movements");
    t.admin
        .post(&movements, movement("PAY_IN", 5000))
        .await
        .is(201);
    t.admin
        .post(&movements, movement("PAY_OUT", 1200))
        .await
        .is(201);
    waiter
        .post(&movements, movement("PAY_OUT", 1))
        .await
        .is(403);
    stack.projected().await;
    let drawers = waiter
        .get(&format!("/api/billing/drawers?branch_id={}", t.branch))
        .await
        .is(200);
    assert_eq!(each(&drawers, "expected_cents"), json!([null]));

    // 20000 + 2 × 1500 + 5000 − 1200
    let count = format!("{drawer}/count");
    for _ in 0..2 {
        let counted = waiter
            .post(&count, json!({"counted_cents": 26_000}))
            .await
            .is(200);
        assert_eq!(
            fields(&counted, "expected_cents over_short_cents"),
            json!([26_800, -800])
        );
    }
    waiter
        .post(&count, json!({"counted_cents": 26_800}))
        .await
        .refused(409, "drawer_counted");
    t.admin
        .post(&movements, movement("PAY_IN", 1))
        .await
        .refused(409, "drawer_counted");

    let recount = json!({"counted_cents": 26_900, "reason": "una moneda"});
    assert_eq!(
        t.admin
            .post(&format!("{drawer}/recount"), recount)
            .await
            .is(200)["over_short_cents"],
        100
    );
    stack
        .sql_becomes(
            "select pay_in_cents, pay_out_cents, over_short_cents from analytics.day_close",
            "5000|1200|100",
        )
        .await;
}

#[tokio::test]
async fn payments_that_race_a_count_and_a_close_are_each_on_one_side() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let other = stack.node("api", &[]).await;
    let drawer = open_drawer(&t).await;
    let mut checks = Vec::new();
    for _ in 0..8 {
        let session = t.party().await;
        t.place(&session, t.order()).await;
        checks.push(t.check(&session).await);
    }
    let books = t
        .admin
        .get(&format!("/api/billing/books?branch_id={}", t.branch))
        .await
        .is(200);

    let elsewhere = t.at(&other);
    let paying = checks.iter().map(async |check| {
        for _ in 0..15 {
            elsewhere.pay(check, 100).await.is(201);
        }
    });
    let closing = async {
        stack
            .sql_becomes(
                "select count(*) > 20 from event_store.events where type = 'PaymentRecorded'",
                "t",
            )
            .await;
        let counted = t
            .admin
            .insist(&format!("{drawer}/count"), json!({"counted_cents": 0}))
            .await
            .is(200);
        let day = json!({"branch_id": t.branch, "business_day": books["open_day"]});
        (
            counted,
            t.admin.insist("/api/admin/days/close", day).await.is(200),
        )
    };
    let (_, (counted, report)) = tokio::join!(join_all(paying), closing);

    stack.projected().await;
    let in_drawer = "select 20000 + sum(amount_cents) from analytics.ledger where kind = 'PAYMENT' and drawer_id is not null";
    assert_eq!(
        stack.sql(in_drawer).await,
        counted["expected_cents"].to_string()
    );
    let first_day = "select payment_cents from analytics.day_close order by business_day limit 1";
    assert_eq!(
        stack.sql(first_day).await,
        report["totals"]["payment_cents"].to_string()
    );
    assert_eq!(
        stack
            .sql("select sum(payment_cents) from analytics.day_close")
            .await,
        "12000"
    );
}
