//! Checkouts and notices. A notice only says where to look: the state always comes from the provider's API.

mod mercado_pago;
mod notice;
mod refunds;

use std::time::Duration;

use chrono::{TimeDelta, Utc};
use commands::restaurant::PaymentAccount;
use domain::restaurant::{Checkout, OnlineStatus, TableSession};
use domain::{CheckoutId, Refusal, SessionId, TenantId};

pub use self::mercado_pago::MercadoPago;
pub use self::notice::Notice;
use crate::jobs::{Job, Next};
use crate::{Error, Integrations, Result};

/// A payment that was started in time can still appear after its checkout has expired.
const UNPAID_IS_POLLED: TimeDelta = TimeDelta::days(1);
/// As long as refunds and chargebacks can come.
const PAID_IS_POLLED: TimeDelta = TimeDelta::days(180);
const TRIES_FOR_UNKNOWN_PAYMENT: i32 = 5;

impl Integrations {
    /// The tenant's own, or else the deployment's.
    pub async fn account(&self, tenant: TenantId) -> Result<Option<PaymentAccount>> {
        let own = PaymentAccount::of(tenant, self.store.pool(), &self.vault).await?;
        Ok(own.or_else(|| self.mercado_pago.default_account.clone()))
    }

    pub async fn require_account(&self, tenant: TenantId) -> Result<PaymentAccount> {
        let account = self.account(tenant).await?;
        Ok(account.ok_or(Refusal::NotConfigured("Mercado Pago"))?)
    }

    /// Whether a check in this currency can be paid online now.
    pub async fn offers_payment(&self, tenant: TenantId, currency: &str) -> Result<bool> {
        let Some(account) = self.account(tenant).await? else {
            return Ok(false);
        };
        Ok(self.mercado_pago.settles_in(&account, currency).await)
    }

    /// The tenant's account, if it settles in this currency.
    pub async fn require_account_in(
        &self,
        tenant: TenantId,
        currency: &str,
    ) -> Result<PaymentAccount> {
        let account = self.require_account(tenant).await?;
        self.mercado_pago
            .require_currency(&account, currency)
            .await?;
        Ok(account)
    }

    /// The URL where the diner pays. Asking again for the same checkout gives the same URL.
    pub async fn open_checkout(
        &self,
        tenant: TenantId,
        session: &TableSession,
        checkout: &Checkout,
        server: &str,
    ) -> Result<String> {
        let account = self.require_account_in(tenant, &session.currency).await?;
        self.mercado_pago
            .create_preference(&account, tenant, session, checkout, server)
            .await
    }

    /// Returns once a signed notice is durable. The provider is not called.
    pub async fn take_notice(&self, tenant: TenantId, notice: &Notice<'_>) -> Result<()> {
        let account = self.require_account(tenant).await?;
        if !notice.is_signed_with(&account.webhook_secret) {
            return Err(Error::Forged);
        }
        let Some(payment) = notice.payment_id() else {
            return Ok(());
        };

        let job = Job::Notice { payment };
        let stale_at = Utc::now() + PAID_IS_POLLED;
        job.enqueue(self.store.pool(), tenant, stale_at).await
    }

    pub(crate) async fn follow_notice(
        &self,
        tenant: TenantId,
        payment: &str,
        failures: i32,
    ) -> Result<Next> {
        let account = self.require_account(tenant).await?;
        match self.sync_payment(&account, payment).await {
            Ok(()) => Ok(Next::Done),
            Err(Error::Declined { status: 404, .. }) if failures >= TRIES_FOR_UNKNOWN_PAYMENT => {
                Ok(Next::Done)
            }
            Err(error) => Err(error),
        }
    }

    /// Fetches a payment from the provider, and records its state in the session that it pays.
    async fn sync_payment(&self, account: &PaymentAccount, payment: &str) -> Result<()> {
        let found = self.mercado_pago.payment(account, payment).await?;
        let Some((tenant, checkout, report)) = found else {
            return Ok(());
        };

        // Anybody can put any reference on a payment to themselves. It counts only in that tenant's own account.
        let Some(tenants_account) = self.account(tenant).await? else {
            return Ok(());
        };
        if tenants_account.access_token != account.access_token {
            return Ok(());
        }

        match self.record(tenant, &report, &checkout).await {
            Err(Error::Command(commands::Error::Refused(Refusal::NotFound { .. }))) => {
                tracing::warn!(
                    payment, %tenant, %checkout,
                    "a payment names a checkout that is not in the log"
                );
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Finds payments whose notices were lost. The older the checkout, the less often it is polled.
    pub(crate) async fn poll(
        &self,
        tenant: TenantId,
        session: SessionId,
        id: CheckoutId,
    ) -> Result<Next> {
        let account = self.require_account(tenant).await?;
        for payment in self.mercado_pago.payments_of(&account, tenant, id).await? {
            self.sync_payment(&account, &payment).await?;
        }

        let session = self.auth.current::<TableSession>(tenant, session).await?;
        let online = &session.online;
        let Some(checkout) = online.checkouts.iter().find(|checkout| checkout.id == id) else {
            return Ok(Next::Done);
        };
        let mut payments = online
            .payments
            .iter()
            .filter(|payment| payment.checkout_id == id);
        let may_change = payments.any(|payment| {
            payment.report.status == OnlineStatus::Pending
                || payment.received_cents > payment.returned_cents
        });

        let age = Utc::now() - checkout.started_at.utc();
        let max_age = if may_change {
            PAID_IS_POLLED
        } else {
            UNPAID_IS_POLLED
        };
        if age > max_age {
            return Ok(Next::Done);
        }
        let pause = (age / 4).to_std().unwrap_or(Duration::ZERO);
        Ok(Next::RunAgainAfter(
            pause.max(self.mercado_pago.poll_period),
        ))
    }
}
