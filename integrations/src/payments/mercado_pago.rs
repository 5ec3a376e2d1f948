//! Mercado Pago's Checkout Pro, as its reference describes it.

use std::time::Duration;

use chrono::{SecondsFormat, TimeDelta};
use commands::restaurant::PaymentAccount;
use domain::restaurant::{Checkout, OnlineStatus, RefundRequest, Report, TableSession};
use domain::{Cents, CheckoutId, TenantId, minor_digits};
use ring::hmac;
use serde::Deserialize;
use serde_json::{Number, Value, json};

use crate::Result;
use crate::provider::Provider;

const CHECKOUT_LASTS: TimeDelta = TimeDelta::minutes(30);
const PAGE: usize = 50;

pub struct MercadoPago {
    provider: Provider,
    url: String,
    pub default_account: Option<PaymentAccount>,
    pub(super) poll_period: Duration,
}

#[derive(Deserialize)]
struct Identified {
    id: Number,
    status: Option<String>,
}

impl MercadoPago {
    pub fn new(
        url: &str,
        default_account: Option<PaymentAccount>,
        poll_period: Duration,
        timeout: Duration,
    ) -> Self {
        Self {
            provider: Provider::new("Mercado Pago", timeout),
            url: url.into(),
            default_account,
            poll_period,
        }
    }

    async fn get<T: serde::de::DeserializeOwned>(
        &self,
        account: &PaymentAccount,
        path: &str,
    ) -> Result<T> {
        self.provider
            .json(|http| {
                http.get(format!("{}{path}", self.url))
                    .bearer_auth(&account.access_token)
            })
            .await
    }

    async fn post<T: serde::de::DeserializeOwned>(
        &self,
        account: &PaymentAccount,
        path: &str,
        key: uuid::Uuid,
        body: Value,
    ) -> Result<T> {
        let post = |http: &reqwest::Client| {
            let request = http
                .post(format!("{}{path}", self.url))
                .bearer_auth(&account.access_token);
            request
                .header("X-Idempotency-Key", key.to_string())
                .json(&body)
        };
        self.provider.json(post).await
    }

    pub(super) async fn create_preference(
        &self,
        account: &PaymentAccount,
        tenant: TenantId,
        TableSession {
            table_code,
            currency,
            ..
        }: &TableSession,
        checkout: &Checkout,
        server: &str,
    ) -> Result<String> {
        #[derive(Deserialize)]
        struct Preference {
            init_point: String,
        }
        let back = format!("{server}/menu/check");
        let price = decimal(checkout.amount_cents + checkout.tip_cents, currency);
        let preference = json!({
            "items": [{"id": checkout.id, "title": format!("Mesa {table_code}"), "quantity": 1, "currency_id": currency, "unit_price": price}],
            "external_reference": reference(tenant, checkout.id),
            "notification_url": format!("{server}/api/billing/webhook?source_news=webhooks&tenant={tenant}"),
            "back_urls": {"success": back, "pending": back, "failure": back},
            "auto_return": "approved",
            // Vouchers are paid days later, at a shop.
            "payment_methods": {"excluded_payment_types": [{"id": "ticket"}, {"id": "atm"}]},
            "expires": true,
            "expiration_date_to": (checkout.started_at.utc() + CHECKOUT_LASTS).to_rfc3339_opts(SecondsFormat::Millis, false),
        });
        Ok(self
            .post::<Preference>(account, "/checkout/preferences", checkout.id.0, preference)
            .await?
            .init_point)
    }

    pub(super) async fn payments_of(
        &self,
        account: &PaymentAccount,
        tenant: TenantId,
        checkout: CheckoutId,
    ) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Found {
            results: Vec<Identified>,
        }
        let query = format!(
            "external_reference={}&sort=date_created&criteria=desc&limit={PAGE}",
            reference(tenant, checkout)
        );
        let Found { results } = self
            .get(account, &format!("/v1/payments/search?{query}"))
            .await?;
        Ok(results
            .into_iter()
            .rev()
            .map(|it| it.id.to_string())
            .collect())
    }

    /// `None` for a payment that is not about a checkout: the account may sell other things too.
    pub(super) async fn payment(
        &self,
        account: &PaymentAccount,
        id: &str,
    ) -> Result<Option<(TenantId, CheckoutId, Report)>> {
        use OnlineStatus::*;
        #[derive(Deserialize)]
        struct Payment {
            id: Number,
            status: String,
            status_detail: Option<String>,
            external_reference: Option<String>,
            currency_id: String,
            transaction_amount: f64,
            transaction_amount_refunded: Option<f64>,
            date_last_updated: chrono::DateTime<chrono::Utc>,
        }
        let it: Payment = self.get(account, &format!("/v1/payments/{id}")).await?;
        let Some((tenant, checkout)) = it.external_reference.as_deref().and_then(read_reference)
        else {
            return Ok(None);
        };
        let detail = it.status_detail.unwrap_or_default();
        let status = match (&*it.status, &*detail) {
            ("approved", _) | ("charged_back", "reimbursed") => Approved,
            ("in_mediation", _) | ("charged_back", "in_process") => Disputed,
            ("charged_back", _) => ChargedBack,
            ("refunded", _) => Refunded,
            ("rejected", _) => Rejected,
            ("cancelled", _) => Canceled,
            _ => Pending,
        };
        let cents = |amount| cents(amount, &it.currency_id);
        let report = Report {
            provider_id: it.id.to_string(),
            status,
            detail,
            amount_cents: cents(it.transaction_amount),
            returned_cents: cents(it.transaction_amount_refunded.unwrap_or(0.0)),
            currency: it.currency_id,
            updated_at: it.date_last_updated.into(),
        };
        Ok(Some((tenant, checkout, report)))
    }

    /// Returns why it failed, if it did.
    pub(super) async fn refund(
        &self,
        account: &PaymentAccount,
        of: &Report,
        request: &RefundRequest,
    ) -> Result<Option<String>> {
        let path = format!("/v1/payments/{}/refunds", of.provider_id);
        let amount = decimal(request.amount_cents, &of.currency);
        let mut refund: Identified = self
            .post(account, &path, request.id.0, json!({"amount": amount}))
            .await?;
        if refund.status.as_deref() != Some("approved") {
            // A repeated request gets the first answer again, however the refund has fared since.
            refund = self.get(account, &format!("{path}/{}", refund.id)).await?;
        }
        match refund.status.as_deref() {
            Some("approved") | None => Ok(None),
            Some(status @ ("rejected" | "cancelled")) => {
                Ok(Some(format!("Mercado Pago {status} it")))
            }
            Some(_) => Err(self.provider.unavailable("the refund is still in process")),
        }
    }
}

/// At most 64 letters, digits, hyphens and underscores are allowed, and two ids fill that.
fn reference(tenant: TenantId, checkout: CheckoutId) -> String {
    format!("{}{}", tenant.0.simple(), checkout.0.simple())
}

fn read_reference(text: &str) -> Option<(TenantId, CheckoutId)> {
    let (tenant, checkout) = text.split_at_checked(32)?;
    Some((
        TenantId(tenant.parse().ok()?),
        CheckoutId(checkout.parse().ok()?),
    ))
}

/// A number of up to 15 digits is written back exactly, and a whole one has no point, as currencies without decimals need.
fn decimal(amount: Cents, currency: &str) -> Value {
    let unit = 10_i64.pow(minor_digits(currency));
    if amount.0 % unit == 0 {
        json!(amount.0 / unit)
    } else {
        json!(amount.0 as f64 / unit as f64)
    }
}

fn cents(amount: f64, currency: &str) -> Cents {
    Cents((amount * 10_f64.powi(minor_digits(currency) as i32)).round() as i64)
        .clamp(Cents::ZERO, Cents::MAX_TOTAL)
}

/// A call to the webhook.
pub struct Notice<'a> {
    pub signature: &'a str,
    pub request_id: Option<&'a str>,
    /// `data.id` and `type`, from the query.
    pub data_id: Option<&'a str>,
    pub topic: Option<&'a str>,
    pub body: Value,
}

impl Notice<'_> {
    /// The age of `ts` is not checked, so its unit does not matter: an old notice only makes us look again.
    pub(super) fn is_signed_with(&self, secret: &str) -> bool {
        let mut parts = self
            .signature
            .split(',')
            .filter_map(|part| part.split_once('='));
        let ts = parts
            .clone()
            .find(|(name, _)| name.trim() == "ts")
            .map(|(_, ts)| ts.trim());
        let tag = parts
            .find(|(name, _)| name.trim() == "v1")
            .and_then(|(_, tag)| hex::decode(tag.trim()).ok());
        let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
        [self.data_id, self.data_id.map(str::to_lowercase).as_deref()]
            .into_iter()
            .any(|id| {
                let present = |(name, value): (&str, Option<&str>)| {
                    Some(format!("{name}:{};", value.filter(|it| !it.is_empty())?))
                };
                let manifest: String = [("id", id), ("request-id", self.request_id), ("ts", ts)]
                    .into_iter()
                    .filter_map(present)
                    .collect();
                tag.as_ref()
                    .is_some_and(|tag| hmac::verify(&key, manifest.as_bytes(), tag).is_ok())
            })
    }

    /// The payment that it is about. A chargeback's notice has that in its body.
    pub(super) fn payment(&self) -> Option<String> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
        let id = match self.topic.or(self.body["type"].as_str()) {
            Some("payment") | None => self
                .data_id
                .map_or_else(|| text(&self.body["data"]["id"]), Into::into),
            Some(_) => text(&self.body["data"]["payment_id"]),
        };
        id.parse::<u64>().ok().map(|id| id.to_string())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..Default::default() })]

        #[test]
        fn an_amount_is_written_exactly_and_read_back(amount in 1..2 * Cents::MAX_PRICE.0) {
            let written = decimal(Cents(amount), "ARS").to_string();
            let exact = format!("{}.{:02}", amount / 100, amount % 100);
            prop_assert_eq!(&written, exact.trim_end_matches('0').trim_end_matches('.'));
            prop_assert_eq!(cents(written.parse().unwrap(), "ARS"), Cents(amount));
            prop_assert_eq!(decimal(Cents(amount), "CLP").to_string(), amount.to_string());
        }
    }

    #[test]
    fn a_signature_covers_the_parts_that_are_present() {
        let key = hmac::Key::new(hmac::HMAC_SHA256, b"secret");
        for (manifest, data_id, request_id, ts, is_good) in [
            (
                "id:AB1;request-id:r;ts:1704908010;",
                Some("AB1"),
                Some("r"),
                "1704908010",
                true,
            ),
            (
                "id:ab1;request-id:r;ts:1704908010123;",
                Some("AB1"),
                Some("r"),
                "1704908010123",
                true,
            ),
            ("id:1;ts:5;", Some("1"), None, "5", true),
            ("request-id:r;ts:5;", None, Some("r"), "5", true),
            ("request-id:r;ts:5;", Some("1"), Some("r"), "5", false),
            ("id:1;request-id:r;ts:5;", Some("2"), Some("r"), "5", false),
            ("id:1;request-id:r;ts:5;", Some("1"), Some("r"), "6", false),
        ] {
            let signature = &format!(
                "ts={ts}, v1={}",
                hex::encode(hmac::sign(&key, manifest.as_bytes()))
            );
            let notice = Notice {
                signature,
                request_id,
                data_id,
                topic: None,
                body: Value::Null,
            };
            assert_eq!(
                (
                    notice.is_signed_with("secret"),
                    notice.is_signed_with("other")
                ),
                (is_good, false),
                "{manifest}"
            );
        }
    }
}
