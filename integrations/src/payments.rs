//! Checkouts, notices and refunds. A notice only says where to look: the state always comes from the provider's API.

mod mercado_pago;

use std::time::Duration;

use chrono::{TimeDelta, Utc};
use commands::restaurant::{EndRefund, PaymentAccount};
use domain::restaurant::{Checkout, OnlineStatus, TableSession};
use domain::{CheckoutId, RefundId, Refusal, SessionId, TenantId};

pub use self::mercado_pago::{MercadoPago, Notice};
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
        Ok(self
            .account(tenant)
            .await?
            .ok_or(Refusal::NotConfigured("Mercado Pago"))?)
    }

    /// Where the diner pays. Asking again for one checkout gives the same place.
    pub async fn open_checkout(
        &self,
        tenant: TenantId,
        session: &TableSession,
        checkout: &Checkout,
        server: &str,
    ) -> Result<String> {
        self.mercado_pago
            .create_preference(
                &self.require_account(tenant).await?,
                tenant,
                session,
                checkout,
                server,
            )
            .await
    }

    /// Returns once a signed notice is durable. The provider is not called.
    pub async fn take_notice(&self, tenant: TenantId, notice: &Notice<'_>) -> Result<()> {
        if !notice.is_signed_with(&self.require_account(tenant).await?.webhook_secret) {
            return Err(Error::Forged);
        }
        let Some(payment) = notice.payment() else {
            return Ok(());
        };
        Job::Notice { payment }
            .queue(self.store.pool(), tenant, Utc::now() + PAID_IS_POLLED)
            .await
    }

    pub(crate) async fn follow_notice(
        &self,
        tenant: TenantId,
        payment: &str,
        failures: i32,
    ) -> Result<Next> {
        match self
            .look_at(&self.require_account(tenant).await?, payment)
            .await
        {
            Err(Error::Declined { status: 404, .. }) if failures >= TRIES_FOR_UNKNOWN_PAYMENT => {
                Ok(Next::Done)
            }
            outcome => outcome.map(|()| Next::Done),
        }
    }

    async fn look_at(&self, account: &PaymentAccount, payment: &str) -> Result<()> {
        let Some((tenant, checkout, report)) = self.mercado_pago.payment(account, payment).await?
        else {
            return Ok(());
        };
        // Anybody can put any reference on a payment to themselves. It counts only in that tenant's own account.
        if self
            .account(tenant)
            .await?
            .is_none_or(|theirs| theirs.access_token != account.access_token)
        {
            return Ok(());
        }
        match self.record(tenant, &report, &checkout).await {
            Err(Error::Command(commands::Error::Refused(Refusal::NotFound { .. }))) => {
                tracing::warn!(payment, %tenant, %checkout, "a payment names a checkout that is not in the log");
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Finds what no notice told of. The older the checkout, the less often.
    pub(crate) async fn poll(
        &self,
        tenant: TenantId,
        session: SessionId,
        id: CheckoutId,
    ) -> Result<Next> {
        let account = self.require_account(tenant).await?;
        for payment in self.mercado_pago.payments_of(&account, tenant, id).await? {
            self.look_at(&account, &payment).await?;
        }
        let online = &self
            .auth
            .current::<TableSession>(tenant, session)
            .await?
            .online;
        let age = online
            .checkouts
            .iter()
            .find(|it| it.id == id)
            .map_or(TimeDelta::MAX, |it| Utc::now() - it.started_at.utc());
        let mut payments = online.payments.iter().filter(|it| it.checkout_id == id);
        let may_change = payments.any(|it| {
            it.report.status == OnlineStatus::Pending || it.received_cents > it.returned_cents
        });
        if age
            > if may_change {
                PAID_IS_POLLED
            } else {
                UNPAID_IS_POLLED
            }
        {
            return Ok(Next::Done);
        }
        Ok(Next::After(
            (age / 4)
                .to_std()
                .unwrap_or(Duration::ZERO)
                .max(self.mercado_pago.poll_period),
        ))
    }

    pub(crate) async fn refund(
        &self,
        tenant: TenantId,
        session: SessionId,
        id: RefundId,
        failures: i32,
    ) -> Result<Next> {
        let account = self.require_account(tenant).await?;
        let session = self.auth.current::<TableSession>(tenant, session).await?;
        let request = session.online.pending_refunds().find(|it| it.id == id);
        let Some((request, payment)) =
            request.and_then(|it| Some((it, session.online.payment(it.payment_id)?)))
        else {
            return Ok(Next::Done);
        };
        let failure = match self
            .mercado_pago
            .refund(&account, &payment.report, request)
            .await
        {
            Ok(failure) => failure,
            // A token that stops working says nothing of what an earlier try did.
            Err(
                error @ Error::Declined {
                    status: 401 | 403, ..
                },
            ) if failures > 0 => return Err(error),
            Err(error @ Error::Declined { .. }) => {
                Some(error.to_string().chars().take(500).collect())
            }
            Err(error) => return Err(error),
        };
        self.record(tenant, &EndRefund { failure }, &id).await?;
        Ok(Next::Then(vec![Job::Notice {
            payment: payment.report.provider_id.clone(),
        }]))
    }
}
