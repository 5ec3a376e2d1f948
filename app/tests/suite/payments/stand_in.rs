//! The stand-in refuses what Mercado Pago's documentation says that it refuses.

use crate::harness::*;

struct Account {
    client: Client,
    outside: Outside,
    _stack: Stack,
}

impl Account {
    async fn in_site(site: &str) -> Self {
        let mut stack = Stack::start().await;
        let outside = Outside::beside(&mut stack).await;
        let client = Client::new(&stack.env["MERCADOPAGO_URL"]);
        Self {
            client: client.bearing(&format!("TEST-house-{site}")),
            outside,
            _stack: stack,
        }
    }

    fn with_new_key(&self) -> Client {
        self.client.with("x-idempotency-key", Uuid::new_v4())
    }

    async fn charge(&self, currency: &str, price: Value) -> Answer {
        let item = json!({
            "title": "Mesa 1",
            "quantity": 1,
            "currency_id": currency,
            "unit_price": price,
        });
        let preference = json!({
            "items": [item],
            "external_reference": "a",
            "notification_url": "",
            "expiration_date_to": "2100-01-01T00:00:00.000+00:00",
        });
        let client = self.with_new_key();
        client.post("/checkout/preferences", preference).await
    }
}

#[tokio::test]
async fn it_takes_its_own_currency_in_whole_pesos_and_converts_dollars() {
    let account = Account::in_site("MCO").await;
    account.charge("COP", json!(10_000)).await.is(201);
    account.charge("COP", json!(10_000.5)).await.is(400);
    account.charge("GTQ", json!(15)).await.is(400);
    account.charge("MXN", json!(15)).await.is(400);

    let converted = account.charge("USD", json!(15)).await.is(201);
    assert_eq!(converted["items"][0]["currency_id"], "COP");
}

#[tokio::test]
async fn a_refund_in_contingency_gets_400_without_the_header_and_is_still_in_process() {
    let account = Account::in_site("MLB").await;
    account.charge("BRL", json!(100)).await.is(201);
    let control = &account.outside.control;
    let pix = json!({"in_contingency": true});
    let payment = control.post("/checkout/0", pix).await.is(200);

    let refunds = format!("/v1/payments/{}/refunds", payment["id"]);
    let refund = json!({"amount": 20});
    let plain = account.with_new_key();
    plain.post(&refunds, refund.clone()).await.is(400);
    let rendering = account.with_new_key();
    let rendering = rendering.with("x-render-in-process-refunds", "true");
    rendering.post(&refunds, refund).await.is(201);

    let listed = rendering.get(&refunds).await.is(200);
    assert_eq!(each(&listed, "status"), json!(["in_process", "in_process"]));
}
