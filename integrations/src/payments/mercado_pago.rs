//! Mercado Pago's Checkout Pro, as its reference describes it.

use std::time::Duration;

use chrono::{SecondsFormat, TimeDelta};
use commands::restaurant::PaymentAccount;
use domain::restaurant::{Checkout, OnlineStatus, RefundRequest, Report, TableSession};
use domain::{Cents, CheckoutId, Refusal, TenantId, minor_digits};
use moka::sync::Cache;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Number, Value, json};

use crate::provider::Provider;
use crate::{Error, Result};

const CHECKOUT_LIFETIME: TimeDelta = TimeDelta::minutes(30);
const SEARCH_LIMIT: usize = 50;
const REMEMBERED_ACCOUNTS: u64 = 10_000;
/// How long an account whose country could not be read is not offered, or asked for again.
const UNUSABLE_FOR: Duration = Duration::from_secs(10);

/// Each country's `site_id`, and the one currency that its accounts settle in.
const SITES: [(&str, &str); 7] = [
    ("MLA", "ARS"),
    ("MLB", "BRL"),
    ("MLC", "CLP"),
    ("MCO", "COP"),
    ("MLM", "MXN"),
    ("MPE", "PEN"),
    ("MLU", "UYU"),
];

/// Without it, a Pix refund that is in process is answered with 400, although it may still be made.
const RENDER_IN_PROCESS: &str = "X-Render-In-Process-Refunds";

pub struct MercadoPago {
    provider: Provider,
    url: String,
    pub default_account: Option<PaymentAccount>,
    pub(super) poll_period: Duration,
    /// By access token. `None` where the token may not read its account's country.
    currencies: Cache<String, Option<&'static str>>,
    unusable_tokens: Cache<String, ()>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum RefundStatus {
    Made,
    InProcess,
    Rejected,
}

/// A refund as the provider has it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct ProviderRefund {
    pub amount_cents: Cents,
    pub status: RefundStatus,
}

#[derive(Deserialize)]
struct Refund {
    id: u64,
    amount: f64,
    status: Option<String>,
}

impl Refund {
    fn status(&self) -> RefundStatus {
        match self.status.as_deref() {
            Some("approved") | None => RefundStatus::Made,
            Some("rejected" | "cancelled") => RefundStatus::Rejected,
            Some(_) => RefundStatus::InProcess,
        }
    }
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
            currencies: Cache::new(REMEMBERED_ACCOUNTS),
            unusable_tokens: Cache::builder()
                .max_capacity(REMEMBERED_ACCOUNTS)
                .time_to_live(UNUSABLE_FOR)
                .build(),
        }
    }

    async fn get<T: DeserializeOwned>(&self, account: &PaymentAccount, path: &str) -> Result<T> {
        let url = format!("{}{path}", self.url);
        let request = |http: &reqwest::Client| {
            http.get(&url)
                .bearer_auth(&account.access_token)
                .header(RENDER_IN_PROCESS, "true")
        };
        self.provider.json(request).await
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
                .header(RENDER_IN_PROCESS, "true")
                .json(&body)
        };
        self.provider.json(request).await
    }

    /// Refuses a currency that the account would not take, or would convert into its own.
    pub(super) async fn require_currency(
        &self,
        account: &PaymentAccount,
        currency: &str,
    ) -> Result<()> {
        let all = SITES.map(|(_, currency)| currency);
        if !all.contains(&currency) {
            return Err(not_settled(currency, &all.join(", ")));
        }
        match self.currency_of(account).await? {
            Some(own) if own != currency => Err(not_settled(currency, own)),
            _ => Ok(()),
        }
    }

    /// Anyone may ask, so a failure is remembered for a while and not passed on to the provider each time.
    pub(super) async fn settles_in(&self, account: &PaymentAccount, currency: &str) -> bool {
        let token = &account.access_token;
        if self.unusable_tokens.contains_key(token) {
            return false;
        }
        match self.require_currency(account, currency).await {
            Ok(()) => true,
            Err(error @ (Error::Unavailable { .. } | Error::Declined { .. })) => {
                tracing::warn!(%error, "online payment is not offered: the account could not be read");
                self.unusable_tokens.insert(token.clone(), ());
                false
            }
            Err(_) => false,
        }
    }

    /// An account never changes its country, so it is asked for once.
    async fn currency_of(&self, account: &PaymentAccount) -> Result<Option<&'static str>> {
        #[derive(Deserialize)]
        struct User {
            site_id: Option<String>,
        }

        if let Some(currency) = self.currencies.get(&account.access_token) {
            return Ok(currency);
        }
        let site_id = match self.get::<User>(account, "/users/me").await {
            Ok(user) => user.site_id,
            Err(Error::Declined {
                status: 403 | 404, ..
            }) => None,
            Err(error) => return Err(error),
        };
        let site = SITES.iter().find(|(id, _)| site_id.as_deref() == Some(id));
        let currency = site.map(|(_, currency)| *currency);
        self.currencies
            .insert(account.access_token.clone(), currency);
        Ok(currency)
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
            #[serde(default)]
            items: Vec<Item>,
        }
        #[derive(Deserialize)]
        struct Item {
            currency_id: Option<String>,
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

        // A converted price would be charged and pay nothing, so nobody is sent to it.
        for item in preference.items {
            if let Some(charged) = item.currency_id
                && charged != session.currency
            {
                return Err(not_settled(&session.currency, &charged));
            }
        }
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
            results: Vec<Listed>,
        }
        #[derive(Deserialize)]
        struct Listed {
            id: Number,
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

    /// A payment's refunds, whoever asked for them, oldest first.
    pub(super) async fn refunds_of(
        &self,
        account: &PaymentAccount,
        payment: &Report,
    ) -> Result<Vec<ProviderRefund>> {
        let path = format!("/v1/payments/{}/refunds", payment.provider_id);
        let mut refunds: Vec<Refund> = match self.get(account, &path).await {
            Ok(refunds) => refunds,
            // It means "no refunds" only if the payment itself is found.
            Err(Error::Declined { status: 404, .. }) => {
                self.payment(account, &payment.provider_id).await?;
                Vec::new()
            }
            Err(error) => return Err(error),
        };
        refunds.sort_by_key(|refund| refund.id);

        let refunds = refunds.iter().map(|refund| ProviderRefund {
            amount_cents: cents(refund.amount, &payment.currency),
            status: refund.status(),
        });
        Ok(refunds.collect())
    }

    /// The request's id is the idempotency key.
    pub(super) async fn refund(
        &self,
        account: &PaymentAccount,
        payment: &Report,
        request: &RefundRequest,
    ) -> Result<RefundStatus> {
        let path = format!("/v1/payments/{}/refunds", payment.provider_id);
        let amount = decimal(request.amount_cents, &payment.currency);
        let first: Refund = self
            .post(account, &path, request.id.0, json!({"amount": amount}))
            .await?;
        if first.status() != RefundStatus::InProcess {
            return Ok(first.status());
        }

        // A repeated request gets the first answer again, even if the refund's status has changed.
        let path = format!("{path}/{}", first.id);
        match self.get::<Refund>(account, &path).await {
            Ok(current) => Ok(current.status()),
            Err(_) => Ok(RefundStatus::InProcess),
        }
    }

    pub(super) fn unavailable(&self, cause: &str) -> Error {
        self.provider.unavailable(cause)
    }
}

fn not_settled(currency: &str, settled: &str) -> Error {
    let refusal = Refusal::CurrencyNotSettled {
        currency: currency.into(),
        settled: settled.into(),
    };
    refusal.into()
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
