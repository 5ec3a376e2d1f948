use super::till::{Till, by_day};
use crate::harness::*;

/// A branch with two included rates, and a dish at each that holds 10000 without its tax.
async fn two_rates(t: &Tenant) -> [String; 2] {
    let taxes = json!([{"name": "IVA", "rate_bp": 2100, "included": true}, {"name": "Reducido", "rate_bp": 1050, "included": true}]);
    t.change("branches", &t.branch, json!({"taxes": taxes}))
        .await;
    let at = |cents: i64, tax: &str| json!({"branch_prices": [{"branch_id": t.branch, "price_cents": cents, "tax": tax}]});
    [
        t.dish("Vino", 0, at(12100, "IVA")).await,
        t.dish("Pan", 0, at(11050, "Reducido")).await,
    ]
}

#[tokio::test]
async fn a_promotion_is_taxed_at_the_rate_of_each_of_its_products() {
    let (stack, _node, till) = Till::start().await;
    let items = two_rates(&till.t)
        .await
        .map(|id| json!({"product_id": id, "qty": 1}));
    let promotion = json!({"name": "Combo", "price_cents": 23150, "branch_ids": [till.t.branch], "items": items});
    let promotion = till
        .t
        .admin
        .post("/api/admin/promotions", promotion)
        .await
        .id();
    let party = till.seat().await;
    till.try_order(&party, json!({"promotion_id": promotion, "qty": 1}))
        .await
        .unwrap();

    assert_eq!(
        each(&till.check(&party).await["taxes"], "tax_cents"),
        json!([2100, 1050])
    );
    assert_eq!(by_day(&stack, "sales_cents, tax_cents").await, "23150|3150");
}

#[tokio::test]
async fn renaming_a_rate_changes_nothing_and_removing_one_stops_its_products() {
    let (stack, _node, till) = Till::start().await;
    let t = &till.t;
    let [_, bread] = two_rates(t).await;
    let full = json!({"name": "IVA", "rate_bp": 2100, "included": true});
    let renamed = json!({"name": "IVA 10,5", "rate_bp": 1050, "included": true});
    t.change("branches", &t.branch, json!({"taxes": [full, renamed]}))
        .await;
    let party = till.seat().await;
    till.order(&party, &bread, 1).await;
    assert_eq!(by_day(&stack, "tax_cents").await, "1050");

    t.change("branches", &t.branch, json!({"taxes": [full]}))
        .await;
    let refused = till
        .try_order(&party, json!({"product_id": bread, "qty": 1}))
        .await;
    assert_eq!(refused.unwrap_err(), "tax_removed");
}

#[tokio::test]
async fn nobody_is_charged_a_price_that_they_were_not_shown() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let dish = t.dish("Lomo", 5000, json!({})).await;
    let diner = t.qr(&t.table().await).await.join("Ana", None).await;
    let seen = diner.add(&dish, 1).await;
    t.change(
        "products",
        &dish,
        json!({"branch_prices": [{"branch_id": t.branch, "price_cents": 8000}]}),
    )
    .await;

    let as_seen = json!({"version": seen["version"]});
    diner
        .post("cart/proposal", as_seen.clone())
        .await
        .refused(409, "price_changed");
    diner.post("cart/proposal", as_seen).await.is(409);
    let cart = diner.phone.get("/api/diner/cart").await.is(200);
    assert_eq!(cart["items"][0]["unit_price_cents"], 8000);
    diner
        .post("cart/proposal", json!({"version": cart["version"]}))
        .await
        .is(200);
    assert_eq!(
        diner.post("check", json!({})).await.is(200)["total_cents"],
        8000
    );
}

#[tokio::test]
async fn an_order_that_no_waiter_has_accepted_is_no_sale() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let diner = t.qr(&t.table().await).await.join("Ana", None).await;
    diner.add(&t.product, 2).await;
    let round = text(&diner.propose().await.is(200)["round_id"]);
    stack.projected().await;
    let path = format!("/api/admin/reports/day-close?branch_id={}", t.branch);
    let close = t.admin.get(&path).await.is(200);
    assert_eq!(close["sales_cents"], 0);
    assert_eq!(each(&close["open_checks"], "pending_cents"), json!([1500]));
    assert_eq!(
        stack
            .sql("select count(*) from analytics.top_products")
            .await,
        "0"
    );

    t.advance(&round, "CONFIRMED").await.is(200);
    let close = t.admin.get(&path).await.is(200);
    assert_eq!(close["sales_cents"], 1500);
    assert_eq!(each(&close["open_checks"], "pending_cents"), json!([0]));
}
