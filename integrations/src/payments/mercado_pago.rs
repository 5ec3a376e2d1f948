//! Mercado Pago's Checkout Pro, as its reference describes it.

use std::time::Duration;

use chrono::{SecondsFormat, TimeDelta};
use commands::restaurant::PaymentAccount;
use domain::restaurant::{Checkout, OnlineStatus, RefundRequest, Report, TableSession};
use domain::{Cents, CheckoutId, TenantId, minor_digits};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Number, Value, json};

use crate::Result;
use crate::provider::Provider;

const CHECKOUT_LIFETIME: TimeDelta = TimeDelta::minutes(30);
const SEARCH_LIMIT: usize = 50;

pub struct MercadoPago {
    provider: Provider,
    url: String,
    pub default_account: Option<PaymentAccount>,
    pub(super) poll_period: Duration,
}

/// A payment in a search's results, or a refund.
#[derive(Deserialize)]
struct Resource {
    id: Number,
    status: Option<String>,
}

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

impl Payment {
    fn into_report(self) -> Report {
        let detail = self.status_detail.unwrap_or_default();
        let status = match (self.status.as_str(), detail.as_str()) {
            ("approved", _) | ("charged_back", "reimbursed") => OnlineStatus::Approved,
            ("in_mediation", _) | ("charged_back", "in_process") => OnlineStatus::Disputed,
            ("charged_back", _) => OnlineStatus::ChargedBack,
            ("refunded", _) => OnlineStatus::Refunded,
            ("rejected", _) => OnlineStatus::Rejected,
            ("cancelled", _) => OnlineStatus::Canceled,
            _ => OnlineStatus::Pending,
        };
        let refunded = self.transaction_amount_refunded.unwrap_or(0.0);
        Report {
            provider_id: self.id.to_string(),
            status,
            detail,
            amount_cents: cents(self.transaction_amount, &self.currency_id),
            returned_cents: cents(refunded, &self.currency_id),
            currency: self.currency_id,
            updated_at: self.date_last_updated.into(),
        }
    }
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

    async fn get<T: DeserializeOwned>(&self, account: &PaymentAccount, path: &str) -> Result<T> {
        let url = format!("{}{path}", self.url);
        self.provider
            .json(|http| http.get(&url).bearer_auth(&account.access_token))
            .await
    }

    async fn post<T: DeserializeOwned>(
        &self,
        account: &PaymentAccount,
        path: &str,
        idempotency_key: uuid::Uuid,
        body: Value,
    ) -> Result<T> {
        let url = format!("{}{path}", self.url);
        let request = |http: &reqwest::Client| {
            http.post(&url)
                .bearer_auth(&account.access_token)
                .header("X-Idempotency-Key", idempotency_key.to_string())
                .json(&body)
        };
        self.provider.json(request).await
    }

    /// A preference is Mercado Pago's name for a checkout. Returns the URL where it is paid.
    pub(super) async fn create_preference(
        &self,
        account: &PaymentAccount,
        tenant: TenantId,
        session: &TableSession,
        checkout: &Checkout,
        server: &str,
    ) -> Result<String> {
        #[derive(Deserialize)]
        struct Preference {
            init_point: String,
        }

        let return_url = format!("{server}/menu/check");
        let webhook_url =
            format!("{server}/api/billing/webhook?source_news=webhooks&tenant={tenant}");
        let price = decimal(
            checkout.amount_cents + checkout.tip_cents,
            &session.currency,
        );
        let expires_at = checkout.started_at.utc() + CHECKOUT_LIFETIME;
        let body = json!({
            "items": [{
                "id": checkout.id,
                "title": format!("Mesa {}", session.table_code),
                "quantity": 1,
                "currency_id": session.currency,
                "unit_price": price,
            }],
            "external_reference": reference(tenant, checkout.id),
            "notification_url": webhook_url,
            "back_urls": {"success": return_url, "pending": return_url, "failure": return_url},
            "auto_return": "approved",
            // Vouchers are paid days later, at a shop.
            "payment_methods": {"excluded_payment_types": [{"id": "ticket"}, {"id": "atm"}]},
            "expires": true,
            "expiration_date_to": expires_at.to_rfc3339_opts(SecondsFormat::Millis, false),
        });

        let preference: Preference = self
            .post(account, "/checkout/preferences", checkout.id.0, body)
            .await?;
        Ok(preference.init_point)
    }

    /// The ids of a checkout's latest payments, oldest first.
    pub(super) async fn payments_of(
        &self,
        account: &PaymentAccount,
        tenant: TenantId,
        checkout: CheckoutId,
    ) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Found {
            results: Vec<Resource>,
        }
        let query = format!(
            "external_reference={}&sort=date_created&criteria=desc&limit={SEARCH_LIMIT}",
            reference(tenant, checkout)
        );
        let path = format!("/v1/payments/search?{query}");
        let found: Found = self.get(account, &path).await?;
        let oldest_first = found.results.iter().rev();
        Ok(oldest_first.map(|payment| payment.id.to_string()).collect())
    }

    /// `None` for a payment that is not about a checkout: the account may sell other things too.
    pub(super) async fn payment(
        &self,
        account: &PaymentAccount,
        id: &str,
    ) -> Result<Option<(TenantId, CheckoutId, Report)>> {
        let payment: Payment = self.get(account, &format!("/v1/payments/{id}")).await?;
        let reference = payment.external_reference.as_deref();
        let Some((tenant, checkout)) = reference.and_then(read_reference) else {
            return Ok(None);
        };
        Ok(Some((tenant, checkout, payment.into_report())))
    }

    /// Returns why it failed, if it did.
    pub(super) async fn refund(
        &self,
        account: &PaymentAccount,
        payment: &Report,
        request: &RefundRequest,
    ) -> Result<Option<String>> {
        let path = format!("/v1/payments/{}/refunds", payment.provider_id);
        let amount = decimal(request.amount_cents, &payment.currency);
        let mut refund: Resource = self
            .post(account, &path, request.id.0, json!({"amount": amount}))
            .await?;
        if refund.status.as_deref() != Some("approved") {
            // A repeated request gets the first answer again, even if the refund's status has changed.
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

/// A payment's `external_reference`. It may have at most 64 characters, so the two ids have no separator.
fn reference(tenant: TenantId, checkout: CheckoutId) -> String {
    format!("{}{}", tenant.0.simple(), checkout.0.simple())
}

fn read_reference(text: &str) -> Option<(TenantId, CheckoutId)> {
    let (tenant, checkout) = text.split_at_checked(32)?;
    let tenant = TenantId(tenant.parse().ok()?);
    let checkout = CheckoutId(checkout.parse().ok()?);
    Some((tenant, checkout))
}

/// An amount in the currency's main unit. A float writes up to 15 digits exactly. A whole amount is written with no
/// decimal point, which currencies without decimals require.
fn decimal(amount: Cents, currency: &str) -> Value {
    let unit = 10_i64.pow(minor_digits(currency));
    if amount.0 % unit == 0 {
        json!(amount.0 / unit)
    } else {
        json!(amount.0 as f64 / unit as f64)
    }
}

fn cents(amount: f64, currency: &str) -> Cents {
    let unit = 10_f64.powi(minor_digits(currency) as i32);
    let rounded = (amount * unit).round() as i64;
    Cents(rounded).clamp(Cents::ZERO, Cents::MAX_TOTAL)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(9),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn an_amount_is_written_exactly_and_read_back(amount in 1..2 * Cents::MAX_PRICE.0) {
            let written = decimal(Cents(amount), "ARS").to_string();
            let exact = format!("{}.{:02}", amount / 100, amount % 100);
            prop_assert_eq!(&written, exact.trim_end_matches('0').trim_end_matches('.'));
            prop_assert_eq!(cents(written.parse().unwrap(), "ARS"), Cents(amount));
            prop_assert_eq!(decimal(Cents(amount), "CLP").to_string(), amount.to_string());
        }
    }
}
