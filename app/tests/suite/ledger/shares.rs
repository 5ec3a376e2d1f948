//! A correction of one line, or of one unit, leaves the others as they were.

use commands::restaurant::WithdrawDiscount;
use domain::restaurant::NewDiscount;

use super::till::{Party, Till, fields};
use crate::harness::*;

#[tokio::test]
async fn a_percentage_leaves_out_a_line_that_was_paid_for() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    let wine = till
        .order(&party, &till.t.dish("Wine", 10000, json!({})).await, 1)
        .await;
    till.order(&party, &till.t.dish("Steak", 12100, json!({})).await, 1)
        .await;
    let lines = json!({"lines": [{"item_id": wine.id}]});
    let payment = till.pay(&party, 10000, lines.clone()).await;
    till.refund(&payment, lines).await.unwrap();

    till.correct::<NewDiscount>(&party.check, json!({"percent": 10}))
        .await
        .unwrap();
    till.void(&wine, 1).await.unwrap();
    assert_eq!(
        fields(
            &till.check(&party).await,
            "discount_cents total_cents remaining_cents"
        ),
        json!([1210, 10890, 10890])
    );
}

#[tokio::test]
async fn whichever_unit_was_refunded_can_be_voided() {
    let (_stack, _node, till) = Till::start().await;
    let beer = till.t.dish("Beer", 1000, json!({})).await;
    let shares = [967, 967, 966];
    for refunded in 0..3 {
        let party = till.seat().await;
        let line = till.order(&party, &beer, 3).await;
        till.correct::<NewDiscount>(&party.check, json!({"amount_cents": 100}))
            .await
            .unwrap();
        let one = json!({"lines": [{"item_id": line.id, "qty": 1}]});
        let mut payments = Vec::new();
        for cents in shares {
            payments.push(till.pay(&party, cents, one.clone()).await);
        }

        till.refund(&payments[refunded], one).await.unwrap();
        till.void(&line, 1).await.unwrap();
        assert_eq!(
            fields(&till.check(&party).await, "total_cents remaining_cents"),
            json!([2900 - shares[refunded], 0])
        );
        assert_eq!(till.void(&line, 1).await.unwrap_err(), "already_paid");
    }
}

#[tokio::test]
async fn a_unit_that_was_paid_for_takes_no_part_of_a_later_discount() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    let cakes = till
        .order(&party, &till.t.dish("Cake", 1000, json!({})).await, 4)
        .await;
    let one = json!({"lines": [{"item_id": cakes.id, "qty": 1}]});
    let figures = async || {
        fields(
            &till.check(&party).await,
            "total_cents remaining_cents refunded_cents",
        )
    };
    let early = till.pay(&party, 1000, one.clone()).await;
    till.correct::<NewDiscount>(&party.check, json!({"percent": 50}))
        .await
        .unwrap();
    assert_eq!(figures().await, json!([2500, 1500, 0]));

    till.void(&cakes, 1).await.unwrap();
    assert_eq!(figures().await, json!([2000, 1000, 0]));
    let late = till.pay(&party, 500, one.clone()).await;
    till.void(&cakes, 1).await.unwrap();
    assert_eq!(figures().await, json!([1500, 0, 0]));
    assert_eq!(till.void(&cakes, 1).await.unwrap_err(), "already_paid");

    till.refund(&early, one.clone()).await.unwrap();
    till.void(&cakes, 1).await.unwrap();
    assert_eq!(figures().await, json!([500, 0, 1000]));
    till.refund(&late, one).await.unwrap();
    assert_eq!(figures().await, json!([500, 0, 1500]));
}

#[tokio::test]
async fn the_tables_money_makes_way_for_a_payment_that_names_a_line() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    let cake = till
        .order(&party, &till.t.dish("Cake", 1000, json!({})).await, 1)
        .await;
    till.order(&party, &till.t.dish("Steak", 12100, json!({})).await, 1)
        .await;
    till.pay(&party, 5000, json!({})).await;
    let card = till.pay(&party, 1000, json!({"item_ids": [cake.id]})).await;

    let check = till.check(&party).await;
    assert_eq!(
        each(&check["items"][0]["allocations"], "payment_id"),
        json!([card])
    );
    assert_eq!(each(&check["items"], "remaining_cents"), json!([0, 7100]));
    assert_eq!(till.void(&cake, 1).await.unwrap_err(), "already_paid");
}

async fn discount(till: &Till, party: &Party, percent: u32) -> String {
    let granted = till.correct::<NewDiscount>(&party.check, json!({"percent": percent}));
    text(&granted.await.unwrap()["id"])
}

#[tokio::test]
async fn a_withdrawn_discount_leaves_the_others_and_charges_no_refunded_dish() {
    let (_stack, _node, till) = Till::start().await;
    let steak = till.t.dish("Steak", 10000, json!({})).await;
    let withdraw = async |id| {
        till.correct::<WithdrawDiscount>(id, json!({}))
            .await
            .unwrap()
    };

    let party = till.seat().await;
    let steaks = till.order(&party, &steak, 3).await;
    discount(&till, &party, 20).await;
    till.pay(
        &party,
        8000,
        json!({"lines": [{"item_id": steaks.id, "qty": 1}]}),
    )
    .await;
    let mistake = discount(&till, &party, 100).await;
    till.void(&steaks, 1).await.unwrap();
    withdraw(mistake).await;
    assert_eq!(
        fields(&till.check(&party).await, "discount_cents remaining_cents"),
        json!([4000, 8000])
    );

    let party = till.seat().await;
    let steaks = till.order(&party, &steak, 3).await;
    let mistake = discount(&till, &party, 20).await;
    let payment = till.pay(&party, 24000, json!({})).await;
    till.refund(
        &payment,
        json!({"lines": [{"item_id": steaks.id, "qty": 1}]}),
    )
    .await
    .unwrap();
    withdraw(mistake).await;
    assert_eq!(till.check(&party).await["remaining_cents"], 4000);
    discount(&till, &party, 10).await;
    assert_eq!(till.check(&party).await["remaining_cents"], 2000);
}

#[tokio::test]
async fn a_unit_that_the_table_paid_for_and_got_back_takes_no_part_of_a_discount() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    let wines = till
        .order(&party, &till.t.dish("Wine", 1000, json!({})).await, 3)
        .await;
    let one = json!({"lines": [{"item_id": wines.id, "qty": 1}]});
    let early = till.pay(&party, 1000, json!({})).await;
    till.refund(&early, one.clone()).await.unwrap();
    discount(&till, &party, 50).await;

    let late = till.pay(&party, 1000, json!({})).await;
    till.refund(&late, one).await.unwrap();
    till.void(&wines, 2).await.unwrap();
    assert_eq!(
        fields(
            &till.check(&party).await,
            "total_cents refunded_cents forgiven_cents"
        ),
        json!([500, 1500, 0])
    );
}

#[tokio::test]
async fn a_payment_and_its_refund_touch_only_the_unit_that_it_named() {
    let (_stack, _node, till) = Till::start().await;
    let party = till.seat().await;
    till.order(&party, &till.t.dish("Steak", 10000, json!({})).await, 1)
        .await;
    let wines = till
        .order(&party, &till.t.dish("Wine", 1000, json!({})).await, 3)
        .await;
    let payment = till
        .pay(
            &party,
            6000,
            json!({"lines": [{"item_id": wines.id, "qty": 1}]}),
        )
        .await;
    let remaining = async || each(&till.check(&party).await["items"], "remaining_cents");
    assert_eq!(remaining().await, json!([5000, 2000]));

    till.refund(&payment, json!({"amount_cents": 600}))
        .await
        .unwrap();
    till.void(&wines, 2).await.unwrap();
    assert_eq!(remaining().await, json!([5000, 0]));
}

#[tokio::test]
async fn a_discount_never_takes_the_place_of_a_refund() {
    let (_stack, _node, till) = Till::start().await;
    let dish = till.t.dish("Soup", 1000, json!({})).await;
    let party = till.seat().await;
    till.order(&party, &dish, 4).await;
    let payment = till.pay(&party, 4000, json!({})).await;
    till.refund(&payment, json!({"amount_cents": 500}))
        .await
        .unwrap();
    let refused = async |percent: u32| {
        till.correct::<NewDiscount>(&party.check, json!({"percent": percent}))
            .await
            .unwrap_err()
    };
    assert_eq!(refused(10).await, "already_paid");

    till.order(&party, &dish, 1).await;
    assert_eq!(refused(25).await, "already_paid");
    let id = discount(&till, &party, 10).await;
    assert_eq!(till.check(&party).await["remaining_cents"], 550);
    till.correct::<WithdrawDiscount>(id, json!({}))
        .await
        .unwrap();
    assert_eq!(
        fields(&till.check(&party).await, "remaining_cents forgiven_cents"),
        json!([1000, 500])
    );
}

#[tokio::test]
async fn a_dish_that_several_paid_for_is_refunded_once_whoever_gets_it_back() {
    let (_stack, _node, till) = Till::start().await;
    let steak = till.t.dish("Steak", 12100, json!({})).await;
    for (first, second) in [(0, 1), (0, 2), (2, 1), (1, 0)] {
        let party = till.seat().await;
        let steaks = till.order(&party, &steak, 2).await;
        let mut payments = Vec::new();
        for cents in [8067, 8067, 8066] {
            payments.push(till.pay(&party, cents, json!({})).await);
        }
        for n in [first, second] {
            let one = json!({"lines": [{"item_id": steaks.id, "qty": 1}]});
            till.refund(&payments[n], one).await.unwrap();
        }
        till.void(&steaks, 1).await.unwrap();
        assert_eq!(
            fields(
                &till.check(&party).await,
                "refunded_cents forgiven_cents remaining_cents"
            ),
            json!([12100, 0, 0])
        );
    }
}

#[tokio::test]
async fn one_guests_refund_never_comes_out_of_anothers() {
    let (_stack, _node, till) = Till::start().await;
    let steak = till.t.dish("Steak", 12100, json!({})).await;
    let wine = till.t.dish("Wine", 1100, json!({})).await;
    for is_by_line in [true, false] {
        let party = till.seat().await;
        let steak = till.order(&party, &steak, 1).await;
        let wines = till.order(&party, &wine, 2).await;
        let cash = till.pay(&party, 2200, json!({})).await;
        let one_wine = if is_by_line {
            json!({"lines": [{"item_id": wines.id, "qty": 1}]})
        } else {
            json!({"amount_cents": 1100})
        };
        till.refund(&cash, one_wine).await.unwrap();

        let card = till
            .pay(&party, 12100, json!({"item_ids": [steak.id]}))
            .await;
        till.refund(&card, json!({"lines": [{"item_id": steak.id}]}))
            .await
            .unwrap();
        let check = till.check(&party).await;
        assert_eq!(
            each(&check["refunds"], "amount_cents"),
            json!([1100, 12100])
        );
        assert_eq!(
            each(&check["items"], "refunded_cents"),
            json!([12100, 1100])
        );
    }
}

#[tokio::test]
async fn a_void_takes_the_unit_that_was_paid_for_in_part_and_refunded() {
    let (_stack, _node, till) = Till::start().await;
    let dish = till.t.dish("Stew", 2000, json!({})).await;
    for way in 0..4 {
        let party = till.seat().await;
        let line = till.order(&party, &dish, 3).await;
        let one = json!({"lines": [{"item_id": line.id, "qty": 1}]});
        let paid_for = if way % 2 == 0 { one.clone() } else { json!({}) };
        let refund = if way < 2 {
            one
        } else {
            json!({"amount_cents": 1500})
        };

        let payment = till.pay(&party, 1500, paid_for).await;
        till.refund(&payment, refund).await.unwrap();
        till.void(&line, 1).await.unwrap();
        assert_eq!(
            fields(&till.check(&party).await, "remaining_cents forgiven_cents"),
            json!([4000, 0]),
            "{way}"
        );
    }
}
