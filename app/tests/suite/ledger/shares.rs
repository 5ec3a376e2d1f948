//! A correction of one line, or of one unit, leaves the others as they were.

use domain::restaurant::NewDiscount;

use super::till::{Till, fields};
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
