mod currencies;
mod refunds;
mod stand_in;

use crate::harness::*;

const PREFERENCE: &str = "/api/billing/mercadopago/preference";
/// Polls come too seldom to hide a notice that was not followed.
const ACCOUNT: [(&str, &str); 3] = [
    ("MERCADOPAGO_ACCESS_TOKEN", "TEST-house"),
    ("MERCADOPAGO_WEBHOOK_SECRET", "secret-TEST-house"),
    ("PAYMENT_POLL_SECONDS", "3600"),
];

struct Shop {
    stack: Stack,
    node: Node,
    t: Tenant,
    outside: Outside,
}

/// A diner who owes 1500.
struct Table {
    diner: Diner,
    check: String,
}

impl Table {
    async fn of(t: &Tenant) -> Self {
        let diner = t.qr(&t.table().await).await.join("Ana", None).await;
        t.place(&diner.get("session_id"), t.order()).await;
        Self {
            check: t.check(&diner.get("session_id")).await,
            diner,
        }
    }
}

impl Shop {
    async fn open() -> Self {
        let mut stack = Stack::start().await;
        let outside = Outside::beside(&mut stack).await;
        let node = stack.node("", &ACCOUNT).await;
        let tenant = stack.tenant(&node, "ceiba").await;
        Self {
            t: tenant.in_new_branch_using("ceiba-mx", "MXN").await,
            stack,
            node,
            outside,
        }
    }

    /// Returns its path at the stand-in, once the first poll has found it unpaid.
    async fn checkout(&self, table: &Table, share: Value) -> String {
        let opened = table.diner.phone.post(PREFERENCE, share).await.is(201);
        let polled = format!(
            "select due_at > now() + '10 min' from integrations.jobs where job -> 'Poll' ->> 'checkout' = '{}'",
            text(&opened["checkout_id"])
        );
        self.stack.sql_becomes(&polled, "t").await;
        url::Url::parse(&text(&opened["init_point"]))
            .unwrap()
            .path()
            .into()
    }

    /// Returns the payment's path at the stand-in. No notice is sent.
    async fn pay(&self, checkout: &str, payment: Value) -> String {
        format!(
            "/payments/{}",
            self.outside.control.post(checkout, payment).await.is(200)["id"]
        )
    }

    async fn notice(&self, payment: &str, how: Value) -> Value {
        self.outside
            .control
            .post(&format!("{payment}/notice"), how)
            .await
            .is(200)
    }

    /// Changes the payment at their end, and waits until the notice of it has been followed.
    async fn tell(&self, payment: &str, change: Value) {
        self.outside.control.put(payment, change).await.is(200);
        assert_eq!(self.notice(payment, json!({})).await, 200);
        self.stack.jobs_done().await;
    }

    async fn bill(&self, table: &Table) -> Value {
        self.stack.projected().await;
        self.t
            .admin
            .get(&format!("/api/billing/check/{}", table.check))
            .await
            .is(200)
    }

    /// What was paid, what was refunded, what remains, and what is overpaid.
    async fn balance(&self, table: &Table) -> [i64; 4] {
        let bill = self.bill(table).await;
        let sum = |items: &Value, field| {
            list(&each(items, field))
                .iter()
                .map(|it| it.as_i64().unwrap())
                .sum()
        };
        [
            sum(&bill["payments"], "amount_cents"),
            sum(&bill["refunds"], "amount_cents"),
            bill["remaining_cents"].as_i64().unwrap(),
            sum(&bill["online"]["payments"], "overpaid_cents"),
        ]
    }

    async fn refund(&self, table: &Table, cents: i64) -> Answer {
        let id = text(&self.bill(table).await["online"]["payments"][0]["id"]);
        let refund = json!({"amount_cents": cents, "reason": "frío"});
        self.t
            .admin
            .post(&format!("/api/billing/payments/{id}/refunds"), refund)
            .await
    }

    async fn unsettled(&self) -> Value {
        self.stack.projected().await;
        self.t
            .admin
            .get(&format!(
                "/api/admin/reports/unsettled?branch_id={}",
                self.t.branch
            ))
            .await
            .is(200)
    }

    async fn restart(&mut self) {
        self.node.kill().await;
        self.outside.fail(json!([])).await;
        self.stack.hurry_jobs().await;
        self.node = self.stack.node("", &ACCOUNT).await;
        self.t = self.t.at(&self.node);
    }
}

#[tokio::test]
async fn forged_repeated_parallel_and_late_notices_make_one_payment() {
    let shop = Shop::open().await;
    let table = Table::of(&shop.t).await;
    let _second_node = shop.stack.node("reactor", &ACCOUNT).await;
    let mut screen = table.diner.screen().await;
    let retried = table.diner.phone.with("idempotency-key", "once");
    let share = json!({"amount_cents": 1001, "tip_cents": 109});
    let opened = retried.post(PREFERENCE, share.clone()).await.is(201);
    assert_eq!(
        retried.post(PREFERENCE, share.clone()).await.is(201),
        opened
    );
    let preferences = shop.outside.seen("preferences").await;
    assert_eq!(
        (
            list(&preferences).len(),
            preferences[0]["items"][0]["unit_price"].to_string()
        ),
        (1, "11.1".into())
    );
    table
        .diner
        .phone
        .post(PREFERENCE, json!({"amount_cents": 1501}))
        .await
        .refused(409, "overpayment");

    let checkout = shop.checkout(&table, share).await;
    for (status, heard) in [
        ("rejected", "PAYMENT_REJECTED"),
        ("cancelled", "PAYMENT_FAILED"),
    ] {
        shop.tell(
            &shop.pay(&checkout, json!({"status": status})).await,
            json!({}),
        )
        .await;
        screen.expect(heard).await;
    }
    let payment = shop.pay(&checkout, json!({})).await;
    assert_eq!(
        shop.notice(&payment, json!({"secret": "guessed"})).await,
        401
    );
    let unsigned = shop
        .node
        .anonymous()
        .post("/api/billing/webhook?data.id=1&type=payment", json!({}))
        .await;
    unsigned.refused(401, "invalid_signature");
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&table).await, [0, 0, 1500, 0]);

    assert_eq!(
        join_all((0..20).map(|_| shop.notice(&payment, json!({})))).await,
        [200; 20]
    );
    assert_eq!(
        screen.hears_until("PAYMENT_APPROVED").await,
        "PAYMENT_UPDATED PAYMENT_APPROVED"
    );
    // An answer that was overtaken by a newer one.
    shop.tell(
        &payment,
        json!({"status": "in_process", "date_last_updated": "2020-01-01T00:00:00.000-04:00"}),
    )
    .await;
    assert_eq!(
        shop.bill(&table).await["online"]["payments"][2]["report"]["status"],
        "APPROVED"
    );
    shop.tell(&payment, json!({"status": "approved"})).await;
    assert_eq!(shop.balance(&table).await, [1001, 0, 499, 0]);
    let sold = "select method, amount_cents, tip_cents from analytics.payments";
    assert_eq!(shop.stack.sql(sold).await, "MERCADO_PAGO|1001|109");

    let calls = shop.outside.calls("").await;
    shop.stack.cli("projections rebuild --all").await.ok();
    shop.stack.jobs_done().await;
    assert_eq!(
        (shop.balance(&table).await, shop.outside.calls("").await),
        ([1001, 0, 499, 0], calls)
    );
    crate::events::assert_messages_fit_the_schema(&shop.stack).await;
}

#[tokio::test]
async fn money_that_the_check_has_no_room_for_is_shown_to_the_manager_and_can_be_returned() {
    let shop = Shop::open().await;
    for (wrong, overpaid) in [
        (json!({"transaction_amount": 1.5}), 150),
        (json!({"currency_id": "ARS"}), 1500),
    ] {
        let table = Table::of(&shop.t).await;
        shop.tell(
            &shop
                .pay(&shop.checkout(&table, json!({})).await, wrong)
                .await,
            json!({}),
        )
        .await;
        assert_eq!(shop.balance(&table).await, [0, 0, 1500, overpaid]);
        shop.refund(&table, overpaid).await.is(201);
        shop.stack.jobs_done().await;
    }
    let table = Table::of(&shop.t).await;
    let checkout = shop.checkout(&table, json!({"tip_cents": 100})).await;
    shop.tell(
        &shop
            .pay(&checkout, json!({"external_reference": "a-t-shirt"}))
            .await,
        json!({}),
    )
    .await;
    assert_eq!(shop.unsettled().await, json!([]));

    shop.t.pay(&table.check, 1500).await.is(201);
    let (mut manager, _) = Screen::open(&shop.t.admin, &shop.t.socket("admin")).await;
    shop.tell(&shop.pay(&checkout, json!({})).await, json!({}))
        .await;
    manager.hears_until("PAYMENT_OVERPAID").await;
    assert_eq!(shop.balance(&table).await, [1500, 0, 0, 1600]);
    assert_eq!(
        each(&shop.unsettled().await, "session_id"),
        json!([table.diner.get("session_id")])
    );
    shop.refund(&table, 1601)
        .await
        .refused(409, "refund_too_large");
    shop.refund(&table, 1600).await.is(201);
    shop.stack.jobs_done().await;
    assert_eq!(
        (shop.balance(&table).await, shop.unsettled().await),
        ([1500, 0, 0, 0], json!([]))
    );
    assert_eq!(
        each(&shop.outside.seen("refunds").await, "amount"),
        json!([1.5, 15, 16])
    );
}

#[tokio::test]
async fn a_lost_notice_and_a_crash_before_our_commit_each_end_in_one_payment_or_refund() {
    let mut shop = Shop::open().await;
    let lost = Table::of(&shop.t).await;
    let crashed = Table::of(&shop.t).await;
    shop.pay(&shop.checkout(&lost, json!({})).await, json!({}))
        .await;
    shop.stack.hurry_jobs().await;
    eventually(async || shop.balance(&lost).await, [1500, 0, 0, 0]).await;

    let payment = shop
        .pay(&shop.checkout(&crashed, json!({})).await, json!({}))
        .await;
    let stall = shop.stack.stall_appends().await;
    assert_eq!(shop.notice(&payment, json!({})).await, 200);
    shop.stack.an_append_is_waiting().await;
    shop.node.kill().await;
    shop.stack
        .sql("select pg_terminate_backend(pid, 60000) from pg_stat_activity where wait_event_type = 'Lock'")
        .await;
    drop(stall);
    assert_eq!(
        shop.stack
            .sql("select count(*) from event_store.events where type = 'PaymentRecorded'")
            .await,
        "1"
    );
    shop.restart().await;
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&crashed).await, [1500, 0, 0, 0]);

    // They return the money, and we die before we hear of it.
    shop.outside
        .fail(json!([{
            "method": "POST",
            "path": format!("/v1{payment}/refunds"),
            "late": true,
            "hold": true,
        }]))
        .await;
    shop.refund(&crashed, 400).await.is(201);
    eventually(async || shop.outside.seen("held").await, 1).await;
    shop.restart().await;
    shop.stack.jobs_done().await;
    assert_eq!(shop.balance(&crashed).await, [1500, 400, 0, 0]);
    assert_eq!(
        each(&shop.outside.seen("refunds").await, "amount"),
        json!([4])
    );
}

#[tokio::test]
async fn what_happens_at_their_end_reaches_the_check() {
    let shop = Shop::open().await;
    let table = Table::of(&shop.t).await;
    let payment = shop
        .pay(
            &shop.checkout(&table, json!({"tip_cents": 200})).await,
            json!({}),
        )
        .await;
    for (change, balance, unsettled) in [
        (json!({"status": "in_process"}), [0, 0, 1500, 0], 0),
        (
            json!({"status": "approved", "transaction_amount_refunded": 3.0}),
            [1500, 300, 0, 0],
            0,
        ),
        (json!({"status": "in_mediation"}), [1500, 300, 0, 0], 1),
    ] {
        shop.tell(&payment, change).await;
        assert_eq!(
            (
                shop.balance(&table).await,
                list(&shop.unsettled().await).len()
            ),
            (balance, unsettled)
        );
    }
    shop.refund(&table, 100).await.is(201);
    shop.stack.jobs_done().await;
    assert!(
        text(&shop.bill(&table).await["online"]["refunds"][0]["failure"])
            .contains("current payment state")
    );
    for _ in 0..2 {
        shop.tell(
            &payment,
            json!({"status": "charged_back", "status_detail": "settled"}),
        )
        .await;
        assert_eq!(shop.balance(&table).await, [1500, 1500, 1200, 0]);
    }
    let close = shop
        .t
        .admin
        .get(&format!(
            "/api/admin/reports/day-close?branch_id={}",
            shop.t.branch
        ))
        .await
        .is(200);
    assert_eq!(each(&close["by_method"], "net_cents"), json!([0]));
}

#[tokio::test]
async fn a_tenants_own_account_is_sealed_and_only_money_in_it_pays_its_checks() {
    let shop = Shop::open().await;
    let other = shop.stack.tenant(&shop.node, "other").await;
    let other = other.in_new_branch_using("other-mx", "MXN").await;
    let account = "/api/admin/payment-account";
    for (t, token) in [(&shop.t, "TEST-ceiba"), (&other, "TEST-other")] {
        t.admin
            .put(
                account,
                json!({"access_token": token, "webhook_secret": format!("secret-{token}")}),
            )
            .await
            .is(200);
    }
    assert_eq!(shop.stack.tables_holding("TEST-ceiba").await, [""; 0]);
    let table = Table::of(&shop.t).await;
    let checkout = shop.checkout(&table, json!({})).await;
    let theirs = other.admin.get(account).await.is(200)["webhook_url"].take();
    let to_themselves = shop
        .pay(
            &checkout,
            json!({"account": "TEST-other", "notification_url": theirs}),
        )
        .await;
    shop.tell(&to_themselves, json!({})).await;
    assert_eq!(shop.balance(&table).await, [0, 0, 1500, 0]);
    let payment = shop.pay(&checkout, json!({})).await;
    assert_eq!(
        shop.notice(&payment, json!({"secret": "secret-TEST-house"}))
            .await,
        401
    );
    shop.tell(&payment, json!({})).await;
    assert_eq!(shop.balance(&table).await, [1500, 0, 0, 0]);

    let bare = shop.stack.node("api", &[]).await;
    let features = "/api/public/features?branch_slug=other-mx";
    assert_eq!(
        bare.anonymous().get(features).await.is(200)["online_payments"],
        true
    );
    other.admin.delete(account).await.is(200);
    assert_eq!(
        bare.anonymous().get(features).await.is(200)["online_payments"],
        false
    );
    Table::of(&other)
        .await
        .diner
        .phone
        .at(&bare)
        .post(PREFERENCE, json!({}))
        .await
        .refused(409, "not_configured");
}

#[tokio::test]
async fn a_provider_that_hangs_delays_no_command_and_one_that_keeps_failing_is_left_alone() {
    let shop = Shop::open().await;
    let table = Table::of(&shop.t).await;
    let payment = shop
        .pay(
            &shop.checkout(&table, json!({"amount_cents": 100})).await,
            json!({}),
        )
        .await;
    shop.outside
        .fail(json!([{"path": "/v1", "hold": true}]))
        .await;
    assert_eq!(shop.notice(&payment, json!({})).await, 200);
    eventually(async || shop.outside.seen("held").await != 0, true).await;
    shop.t.pay(&table.check, 200).await.is(201);

    shop.outside
        .fail(json!([{"path": "/v1", "status": 500}, {"path": "/checkout", "status": 500}]))
        .await;
    for _ in 0..8 {
        table
            .diner
            .phone
            .post(PREFERENCE, json!({}))
            .await
            .refused(503, "provider_unavailable");
    }
    assert!(
        shop.outside.calls("POST /checkout").await < 12,
        "each was tried twice"
    );
    shop.outside.fail(json!([])).await;
    eventually(async || shop.balance(&table).await, [300, 0, 1200, 0]).await;
}
