use commands::restaurant::{NewWriteOff, ReopenCheck, WithdrawDiscount, WithdrawWriteOff};
use domain::restaurant::{ChangeMethod, NewDiscount, Split};

use super::till::{Party, Till, by_day, fields};
use crate::harness::*;

async fn owed(till: &Till, party: &Party) -> Value {
    till.check(party).await["remaining_cents"].take()
}

/// A party with one dish at this price.
async fn party_owing(till: &Till, cents: i64) -> Party {
    let party = till.seat().await;
    let dish = till
        .t
        .dish(&Uuid::new_v4().to_string(), cents, json!({}))
        .await;
    till.order(&party, &dish, 1).await;
    party
}

async fn by_method(stack: &Stack) -> String {
    stack.projected().await;
    stack
        .sql(
            "select business_day, method, net_cents from analytics.day_close_methods order by 1, 2",
        )
        .await
}

#[tokio::test]
async fn refunding_and_voiding_one_dish_leaves_the_other_owed() {
    let (_stack, _node, till) = Till::start().await;
    let steak = till.t.dish("Steak", 6000, json!({})).await;
    let wine = till.t.dish("Wine", 4000, json!({})).await;
    for (is_line_named, is_steak_first) in [(true, true), (true, false), (false, true)] {
        let party = till.seat().await;
        if !is_steak_first {
            till.order(&party, &wine, 1).await;
        }
        let line = till.order(&party, &steak, 1).await;
        if is_steak_first {
            till.order(&party, &wine, 1).await;
        }
        let naming = if is_line_named {
            json!({"item_ids": [line.id]})
        } else {
            json!({})
        };
        let payment = till.pay(&party, 6000, naming).await;
        assert_eq!(till.void(&line, 1).await, Err("already_paid".into()));

        till.refund(&payment, json!({"amount_cents": 6000}))
            .await
            .unwrap();
        till.void(&line, 1).await.unwrap();
        assert_eq!(owed(&till, &party).await, 4000);
        assert_eq!(till.close(&party).await, Err("money_owed".into()));
    }
}

#[tokio::test]
async fn a_refund_and_a_void_count_on_their_own_day_and_reverse_once() {
    let (stack, _node, mut till) = Till::start().await;
    let taxes = json!({"taxes": [{"name": "IVA", "rate_bp": 2100, "included": true}]});
    till.t.change("branches", &till.t.branch, taxes).await;
    let party = till.seat().await;
    let line = till
        .order(&party, &till.t.dish("Asado", 12100, json!({})).await, 1)
        .await;
    let payment = till.pay(&party, 12100, json!({})).await;
    till.close(&party).await.unwrap();
    let columns = "sales_cents, net_sales_cents, tax_cents, void_cents, refund_cents";

    till.next_day();
    till.refund(&payment, json!({"amount_cents": 12100}))
        .await
        .unwrap();
    assert_eq!(
        by_day(&stack, columns).await,
        "12100|12100|2100|0|0\n0|-12100|-2100|0|12100"
    );
    till.void(&line, 1).await.unwrap();
    assert_eq!(
        by_day(&stack, columns).await,
        "12100|12100|2100|0|0\n-12100|-12100|-2100|12100|12100"
    );
    assert_eq!(
        stack
            .sql("select business_day, actor_id from analytics.voids")
            .await,
        format!("2026-03-03|{}", till.user)
    );
}

#[tokio::test]
async fn a_payment_taken_by_mistake_returns_its_tip() {
    let (stack, _node, till) = Till::start().await;
    let party = party_owing(&till, 10_000).await;
    let cash = till.pay(&party, 10_000, json!({"tip_cents": 1000})).await;
    till.refund(&cash, json!({"amount_cents": 10_000, "reopens": true}))
        .await
        .unwrap();
    till.pay(
        &party,
        10_000,
        json!({"tip_cents": 1000, "manual_method": "CARD"}),
    )
    .await;

    assert_eq!(
        by_day(&stack, "sales_cents, net_sales_cents, tip_cents").await,
        "10000|10000|1000"
    );
    assert_eq!(
        by_method(&stack).await,
        "2026-03-02|CARD|11000\n2026-03-02|CASH|0"
    );
}

#[tokio::test]
async fn a_wrong_method_is_one_correction_after_closing_and_nothing_is_cooked_again() {
    let (stack, _node, mut till) = Till::start().await;
    let methods = json!({"payment_methods": [{"name": "Débito", "method": "CARD"}]});
    till.t.change("branches", &till.t.branch, methods).await;
    let party = party_owing(&till, 10_000).await;
    let payment = till.pay(&party, 10_000, json!({})).await;
    till.close(&party).await.unwrap();

    till.correct::<ChangeMethod>(
        &payment,
        json!({"manual_method": "CARD", "method_name": "débito"}),
    )
    .await
    .unwrap();
    assert_eq!(by_method(&stack).await, "2026-03-02|CARD|10000");
    let payments = "select business_day, method, method_name, amount_cents from analytics.payments order by 1, 2";
    assert_eq!(stack.sql(payments).await, "2026-03-02|CARD|Débito|10000");

    till.next_day();
    till.correct::<ChangeMethod>(&payment, json!({"manual_method": "TRANSFER"}))
        .await
        .unwrap();
    assert_eq!(
        by_method(&stack).await,
        "2026-03-02|CARD|10000\n2026-03-03|CARD|-10000\n2026-03-03|TRANSFER|10000"
    );
    assert_eq!(
        stack.sql(payments).await,
        "2026-03-02|CARD|Débito|10000\n2026-03-03|CARD|Débito|-10000\n2026-03-03|TRANSFER||10000"
    );
    assert_eq!(
        by_day(&stack, "sales_cents, payment_cents").await,
        "10000|10000\n0|0"
    );
    assert_eq!(till.session(&party).await.rounds.len(), 1);
}

#[tokio::test]
async fn a_walk_out_is_written_off_and_may_come_back_to_pay() {
    let (stack, _node, mut till) = Till::start().await;
    let party = party_owing(&till, 8000).await;
    till.pay(&party, 3000, json!({})).await;
    let write_off = text(
        &till
            .correct::<NewWriteOff>(&party.session, json!({}))
            .await
            .unwrap()["id"],
    );
    till.close(&party).await.unwrap();
    assert_eq!(
        fields(
            &till.check(&party).await,
            "remaining_cents forgiven_cents written_off_cents discount_cents"
        ),
        json!([0, 5000, 5000, 0])
    );

    till.next_day();
    assert_eq!(
        till.correct::<WithdrawWriteOff>(&write_off, json!({}))
            .await,
        Err("session_closed".into())
    );
    till.correct::<ReopenCheck>(&party.session, json!({}))
        .await
        .unwrap();
    till.correct::<WithdrawWriteOff>(&write_off, json!({}))
        .await
        .unwrap();
    till.pay(&party, 5000, json!({})).await;
    till.close(&party).await.unwrap();
    assert_eq!(
        by_day(&stack, "sales_cents, write_off_cents, payment_cents").await,
        "8000|5000|3000\n0|-5000|5000"
    );
    let checks = format!(
        "/api/admin/reports/checks?branch_id={}&date=2026-03-03",
        till.t.branch
    );
    let checks = till.t.admin.get(&checks).await.is(200);
    assert_eq!(
        fields(
            &checks[0],
            "session_id total_cents remaining_cents is_closed"
        ),
        json!([party.session, 8000, 0, true])
    );
}

#[tokio::test]
async fn a_mistyped_discount_is_withdrawn() {
    let (stack, _node, till) = Till::start().await;
    let party = party_owing(&till, 5000).await;
    let mistake = text(
        &till
            .correct::<NewDiscount>(&party.check, json!({"percent": 100}))
            .await
            .unwrap()["id"],
    );
    assert_eq!(
        till.run::<WithdrawDiscount>(&mistake, json!({})).await,
        Err("invalid".into())
    );
    for _ in 0..2 {
        till.correct::<WithdrawDiscount>(&mistake, json!({}))
            .await
            .unwrap();
    }
    till.correct::<NewDiscount>(&party.check, json!({"percent": 10}))
        .await
        .unwrap();

    assert_eq!(owed(&till, &party).await, 4500);
    assert_eq!(
        by_day(&stack, "sales_cents, discount_cents").await,
        "4500|500"
    );
    assert_eq!(
        stack
            .sql("select sum(amount_cents) from analytics.discounts")
            .await,
        "500"
    );
}

#[tokio::test]
async fn a_tip_is_recorded_after_the_table_has_closed() {
    let (stack, _node, till) = Till::start().await;
    let party = party_owing(&till, 5000).await;
    till.pay(&party, 5000, json!({"manual_method": "CARD"}))
        .await;
    till.close(&party).await.unwrap();
    let tip = till.pay(&party, 0, json!({"tip_cents": 700})).await;
    assert_eq!(
        by_method(&stack).await,
        "2026-03-02|CARD|5000\n2026-03-02|CASH|700"
    );

    till.refund(&tip, json!({"tip_cents": 200})).await.unwrap();
    assert_eq!(
        by_day(&stack, "sales_cents, tip_cents, refund_cents").await,
        "5000|500|0"
    );
}

#[tokio::test]
async fn one_of_three_beers_is_split_paid_and_refunded() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    let beers = till
        .order(&party, &till.t.dish("Beer", 900, json!({})).await, 3)
        .await;
    let one = json!([{"item_id": beers.id, "qty": 1}]);
    let shares = till
        .run::<Split>(&party.check, json!({"lines": [one]}))
        .await
        .unwrap();
    assert_eq!(shares["shares_cents"], json!([900, 1800]));

    let payment = till.pay(&party, 2700, json!({})).await;
    till.refund(&payment, json!({"lines": one})).await.unwrap();
    till.void(&beers, 1).await.unwrap();
    assert_eq!(till.void(&beers, 1).await, Err("already_paid".into()));
    assert_eq!(
        fields(
            &till.check(&party).await,
            "total_cents refunded_cents remaining_cents"
        ),
        json!([1800, 900, 0])
    );
}

#[tokio::test]
async fn one_diners_money_never_pays_for_anothers_line() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    let qr = till.t.qr(&party.table).await;
    let ana = qr.join("Ana", None).await;
    let luis = qr.join("Luis", Some(&ana)).await;
    let mut lines = Vec::new();
    for (diner, cents) in [(&ana, 3000), (&luis, 7000)] {
        let dish = till
            .t
            .dish(&format!("Dish {cents}"), cents, json!({}))
            .await;
        let item = json!({"product_id": dish, "qty": 1, "diner_id": diner.get("diner_id")});
        lines.push(till.try_order(&party, item).await.unwrap());
    }
    let payment = till
        .pay(&party, 3000, json!({"diner_id": ana.get("diner_id")}))
        .await;

    assert_eq!(till.void(&lines[0], 1).await, Err("already_paid".into()));
    till.refund(&payment, json!({"amount_cents": 3000}))
        .await
        .unwrap();
    till.void(&lines[0], 1).await.unwrap();
    assert_eq!(
        each(&till.check(&party).await["balances"], "remaining_cents"),
        json!([0, 7000, 0])
    );
}
