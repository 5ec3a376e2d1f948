//! Online payment is offered only where it settles, in amounts that Mercado Pago takes.

use super::{PREFERENCE, Shop, Table};
use crate::harness::*;

impl Shop {
    async fn use_account(&self, token: &str) {
        let account = json!({"access_token": token, "webhook_secret": format!("secret-{token}")});
        let path = "/api/admin/payment-account";
        self.t.admin.put(path, account).await.is(200);
    }

    /// The branch's slug is its currency, in lower case.
    async fn move_to_branch_using(&mut self, currency: &str) {
        let slug = currency.to_lowercase();
        self.t = self.t.in_new_branch_using(&slug, currency).await;
    }

    async fn features(&self, slug: &str) -> Value {
        self.stack.projected().await;
        let path = format!("/api/public/features?branch_slug={slug}");
        self.node.anonymous().get(&path).await.is(200)
    }

    async fn table_owing(&self, cents: i64) -> Table {
        let dish = self
            .t
            .dish(&format!("Ajiaco {cents}"), cents, json!({}))
            .await;
        let qr = self.t.qr(&self.t.table().await).await;
        let diner = qr.join("Ana", None).await;
        let session = diner.get("session_id");
        let order = json!({"items": [{"product_id": dish, "qty": 1}]});
        self.t.place(&session, order).await;
        let check = self.t.check(&session).await;
        Table { diner, check }
    }

    async fn pay_online(&self, table: &Table, share: Value) {
        let checkout = self.checkout(table, share).await;
        let payment = self.pay(&checkout, json!({})).await;
        self.tell(&payment, json!({})).await;
    }

    async fn charged(&self) -> Value {
        each(&self.outside.seen("payments").await, "transaction_amount")
    }
}

#[tokio::test]
async fn a_currency_that_the_account_does_not_settle_in_is_neither_offered_nor_charged() {
    let mut shop = Shop::open().await;
    assert_eq!(shop.features("ceiba-mx").await["online_payments"], true);

    let all = "ARS, BRL, CLP, COP, MXN, PEN, UYU";
    for (currency, settled) in [("GTQ", all), ("USD", all), ("BRL", "MXN")] {
        shop.move_to_branch_using(currency).await;
        let features = shop.features(&currency.to_lowercase()).await;
        assert_eq!(features["online_payments"], false, "{currency}");

        let table = Table::of(&shop.t).await;
        let answer = table.diner.phone.post(PREFERENCE, json!({})).await;
        answer.refused(409, "currency_not_settled");
        let cause = format!("in {currency}, and Mercado Pago settles here only in {settled}.");
        assert!(text(&answer.body["detail"]).contains(&cause), "{answer:?}");
        assert_eq!(shop.bill(&table).await["online"]["checkouts"], json!([]));
    }
    assert_eq!(shop.outside.calls("POST /checkout").await, 0);
    assert_eq!(shop.outside.calls("GET /users/me").await, 1);

    shop.use_account("TEST-ceiba-MLB").await;
    assert_eq!(shop.features("brl").await["online_payments"], true);
    assert_eq!(shop.features("ceiba-mx").await["online_payments"], false);
    let table = Table::of(&shop.t).await;
    shop.pay_online(&table, json!({})).await;
    assert_eq!(shop.balance(&table).await, [1500, 0, 0, 0]);
}

#[tokio::test]
async fn a_refused_token_is_not_offered_and_one_that_cannot_read_its_country_still_pays() {
    let mut shop = Shop::open().await;
    let table = Table::of(&shop.t).await;
    shop.use_account("mistyped").await;
    for _ in 0..3 {
        assert_eq!(shop.features("ceiba-mx").await["online_payments"], false);
    }
    assert_eq!(shop.outside.calls("GET /users/me").await, 1);
    let answer = table.diner.phone.post(PREFERENCE, json!({})).await;
    answer.refused(409, "provider_declined");

    let forbidden = json!([{"path": "/users/me", "status": 403}]);
    shop.outside.fail(forbidden).await;
    shop.use_account("TEST-narrow").await;
    assert_eq!(shop.features("ceiba-mx").await["online_payments"], true);
    assert_eq!(shop.features("ceiba").await["online_payments"], false);
    shop.pay_online(&table, json!({})).await;
    assert_eq!(shop.balance(&table).await, [1500, 0, 0, 0]);

    shop.move_to_branch_using("BRL").await;
    let table = Table::of(&shop.t).await;
    let answer = table.diner.phone.post(PREFERENCE, json!({})).await;
    answer.refused(409, "provider_declined");
}

#[tokio::test]
async fn colombian_pesos_are_charged_and_returned_whole_and_the_check_ends_paid() {
    let mut shop = Shop::open().await;
    shop.use_account("TEST-ceiba-MCO").await;
    shop.move_to_branch_using("COP").await;
    assert_eq!(shop.features("cop").await["online_step_cents"], 100);

    let table = shop.table_owing(1_000_050).await;
    let share = json!({"amount_cents": 333_350, "tip_cents": 33_335});
    let opened = table.diner.phone.post(PREFERENCE, share.clone()).await;
    assert_eq!(opened.is(201)["charge_cents"], 366_700);
    shop.pay_online(&table, share).await;
    shop.pay_online(&table, json!({})).await;
    assert_eq!(shop.charged().await, json!([3667, 6667]));
    assert_eq!(shop.balance(&table).await, [1_000_050, 0, 0, 0]);
    assert_eq!(shop.bill(&table).await["tip_cents"], 33_350);

    let with_centavos = shop.refund(&table, 10_050).await;
    with_centavos
        .refused(422, "invalid")
        .naming(&["amount_cents"]);
    shop.refund(&table, 10_000).await.is(201);
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&table).await, [1_000_050, 10_000, 0, 0]);

    // Cash with centavos comes in while the diner is at the checkout.
    let table = shop.table_owing(500_000).await;
    let checkout = shop.checkout(&table, json!({})).await;
    shop.t.pay(&table.check, 200_025).await.is(201);
    let payment = shop.pay(&checkout, json!({})).await;
    shop.tell(&payment, json!({})).await;
    assert_eq!(shop.balance(&table).await, [500_000, 0, 0, 200_000]);
    assert_eq!(shop.bill(&table).await["tip_cents"], 25);
    shop.refund(&table, 200_000).await.is(201);
    shop.stack.jobs_done().await;
    assert_eq!(shop.unsettled().await, json!([]));
}

#[tokio::test]
async fn chilean_pesos_are_charged_as_they_are() {
    let mut shop = Shop::open().await;
    shop.use_account("TEST-ceiba-MLC").await;
    shop.move_to_branch_using("CLP").await;
    let table = shop.table_owing(12_345).await;
    shop.pay_online(&table, json!({"tip_cents": 1234})).await;
    assert_eq!(shop.charged().await, json!([13_579]));
    assert_eq!(shop.balance(&table).await, [12_345, 0, 0, 0]);
}
