//! A refund's money goes back once.

use super::{Shop, Table};
use crate::harness::*;

impl Shop {
    /// A table that has paid its 1500 online, and the payment's path at the stand-in.
    async fn paid_table(&self, payment: Value) -> (Table, String) {
        let table = Table::of(&self.t).await;
        let checkout = self.checkout(&table, json!({})).await;
        let payment = self.pay(&checkout, payment).await;
        self.tell(&payment, json!({})).await;
        (table, payment)
    }

    /// Waits until the refund's job has run once more without reaching an outcome.
    async fn refund_stays_pending(&self) {
        let failures =
            "select coalesce(max(failures), 0) from integrations.jobs where job ? 'Refund'";
        let before = self.stack.sql(failures).await;
        let has_run_again = format!("select ({failures}) > {before}");
        self.stack.hurry_jobs().await;
        self.stack.sql_becomes(&has_run_again, "t").await;
    }

    async fn end_refund(&self, number: usize, status: &str) {
        let path = format!("/refunds/{number}");
        let change = json!({"status": status});
        self.outside.control.put(&path, change).await.is(200);
        self.stack.hurry_jobs().await;
    }

    /// A refund that the provider has, and that no answer has told of.
    async fn refund_in_silence(&self, payment: &str, amount: i64, status: &str) {
        let path = format!("{payment}/refunds");
        let refund = json!({"amount": amount, "status": status});
        self.outside.control.post(&path, refund).await.is(200);
    }

    async fn fail_to_refund(&self, table: &Table, cents: i64) {
        let refusal = json!([{"method": "POST", "path": "/v1", "status": 400}]);
        self.outside.fail(refusal).await;
        self.refund(table, cents).await.is(201);
        self.stack.jobs_done().await;
        self.outside.fail(json!([])).await;
    }

    /// The amount of each unfinished refund that the manager sees, and whether it has failed.
    async fn unfinished(&self) -> Vec<(i64, bool)> {
        let mut unfinished = Vec::new();
        for visit in list(&self.unsettled().await) {
            for request in list(&visit["online"]["refunds"]) {
                let cents = request["amount_cents"].as_i64().unwrap();
                unfinished.push((cents, request["failure"].is_string()));
            }
        }
        unfinished
    }

    async fn refunds_at_provider(&self) -> Value {
        each(&self.outside.seen("refunds").await, "amount")
    }
}

#[tokio::test]
async fn a_refund_in_process_stays_pending_bars_another_and_is_made_once() {
    let shop = Shop::open().await;
    let (table, _) = shop.paid_table(json!({"in_contingency": true})).await;
    shop.refund(&table, 200).await.is(201);
    shop.refund_stays_pending().await;
    assert_eq!(shop.unfinished().await, [(200, false)]);
    assert_eq!(shop.balance(&table).await, [1500, 0, 0, 0]);
    let again = shop.refund(&table, 200).await;
    again.refused(409, "refund_in_process");

    let control = &shop.outside.control;
    control.post("/expire-keys", json!({})).await.is(200);
    shop.refund_stays_pending().await;
    let revoked = json!([{"path": "/v1", "status": 401}]);
    shop.outside.fail(revoked).await;
    shop.refund_stays_pending().await;
    shop.outside.fail(json!([])).await;
    assert_eq!(shop.unfinished().await, [(200, false)]);

    shop.end_refund(1, "approved").await;
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&table).await, [1500, 200, 0, 0]);
    assert_eq!(shop.bill(&table).await["refunds"][0]["reason"], "frío");
    assert_eq!(shop.unsettled().await, json!([]));
    assert_eq!(shop.refunds_at_provider().await, json!([2]));
}

#[tokio::test]
async fn a_refund_that_is_rejected_later_fails_and_its_retry_clears_it() {
    let shop = Shop::open().await;
    let (table, payment) = shop.paid_table(json!({"in_contingency": true})).await;
    shop.refund(&table, 200).await.is(201);
    shop.refund_stays_pending().await;
    shop.end_refund(1, "rejected").await;
    shop.stack.jobs_done().await;
    assert_eq!(shop.unfinished().await, [(200, true)]);

    shop.tell(&payment, json!({"in_contingency": false})).await;
    shop.refund(&table, 200).await.is(201);
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&table).await, [1500, 200, 0, 0]);
    assert_eq!(shop.unsettled().await, json!([]));

    // The same amount once more is a new refund.
    shop.refund(&table, 200).await.is(201);
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&table).await, [1500, 400, 0, 0]);
    let statuses = each(&shop.outside.seen("refunds").await, "status");
    assert_eq!(statuses, json!(["rejected", "approved", "approved"]));
}

#[tokio::test]
async fn a_refund_that_is_answered_with_400_and_made_anyway_is_not_called_failed() {
    let shop = Shop::open().await;
    let (table, _) = shop.paid_table(json!({})).await;
    let fault = json!([{"method": "POST", "path": "/v1", "status": 400, "late": true}]);
    shop.outside.fail(fault).await;
    shop.refund(&table, 200).await.is(201);
    shop.stack.jobs_done().await;

    assert_eq!(shop.balance(&table).await, [1500, 200, 0, 0]);
    let failed = "select count(*) from event_store.events where type = 'OnlineRefundFailed'";
    assert_eq!(shop.stack.sql(failed).await, "0");
}

#[tokio::test]
async fn retrying_a_failed_refund_that_the_provider_is_still_making_sends_no_other() {
    let shop = Shop::open().await;
    let (table, payment) = shop.paid_table(json!({})).await;
    shop.fail_to_refund(&table, 200).await;
    shop.refund_in_silence(&payment, 2, "in_process").await;

    shop.refund(&table, 150).await.is(201);
    shop.stack.jobs_done().await;
    let bill = shop.bill(&table).await;
    assert!(text(&bill["online"]["refunds"][1]["failure"]).contains("another refund"));

    shop.refund(&table, 200).await.is(201);
    shop.refund_stays_pending().await;
    shop.end_refund(1, "approved").await;
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&table).await, [1500, 200, 0, 0]);
    assert_eq!(shop.unsettled().await, json!([]));
    assert_eq!(shop.refunds_at_provider().await, json!([2]));
}

#[tokio::test]
async fn a_failed_refund_shrinks_and_disappears_as_its_money_goes_back_at_the_provider() {
    let shop = Shop::open().await;
    let (table, payment) = shop.paid_table(json!({})).await;
    shop.fail_to_refund(&table, 500).await;
    assert_eq!(shop.unfinished().await, [(500, true)]);

    shop.refund_in_silence(&payment, 2, "approved").await;
    shop.tell(&payment, json!({})).await;
    assert_eq!(shop.unfinished().await, [(300, true)]);

    shop.refund_in_silence(&payment, 3, "approved").await;
    shop.tell(&payment, json!({})).await;
    assert_eq!(shop.unsettled().await, json!([]));
    assert_eq!(shop.balance(&table).await, [1500, 500, 0, 0]);
}
