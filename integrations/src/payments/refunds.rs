//! Returning money once. The provider's list of refunds is read before one is sent, and again before one is called
//! failed: an answer can be lost, an idempotency key can expire, and a refund that was refused can still be made.

use commands::restaurant::{EndRefund, PaymentAccount};
use domain::restaurant::{OnlinePayment, RefundRequest, TableSession};
use domain::{Cents, RefundId, SessionId, TenantId};

use super::mercado_pago::{ProviderRefund, RefundStatus};
use crate::jobs::{Job, Next};
use crate::{Error, Integrations, Result};

const MAX_FAILURE_CHARS: usize = 500;
const ANOTHER_REFUND: &str = "Mercado Pago has another refund of this payment, made or in process. \
                              Check it before you refund more";

#[derive(Debug, PartialEq)]
enum Outcome {
    Made,
    InProcess,
    Failed(String),
}

impl Outcome {
    fn declined(error: &Error) -> Self {
        Self::Failed(error.to_string().chars().take(MAX_FAILURE_CHARS).collect())
    }
}

impl From<RefundStatus> for Outcome {
    fn from(status: RefundStatus) -> Self {
        match status {
            RefundStatus::Made => Self::Made,
            RefundStatus::InProcess => Self::InProcess,
            RefundStatus::Rejected => Self::Failed("Mercado Pago rejected it".into()),
        }
    }
}

impl Integrations {
    pub(crate) async fn refund(
        &self,
        tenant: TenantId,
        session: SessionId,
        id: RefundId,
        failures: i32,
    ) -> Result<Next> {
        let account = self.require_account(tenant).await?;
        let session = self.auth.current::<TableSession>(tenant, session).await?;
        let online = &session.online;
        let Some(request) = online.pending_refunds().find(|request| request.id == id) else {
            return Ok(Next::Done);
        };
        let Some(payment) = online.payment(request.payment_id) else {
            return Ok(Next::Done);
        };
        // An earlier release let a payment have several pending. At once, two could claim the same refund.
        if online.pending_refunds_of(payment.id).next() != Some(request) {
            return Err(self
                .mercado_pago
                .unavailable("an earlier refund is pending"));
        }

        let outcome = match self.find_outcome(&account, payment, request).await {
            Ok(Some(outcome)) => outcome,
            Ok(None) => self.send_refund(&account, payment, request).await?,
            // A try that failed may have sent it, so after one it stays pending until the list can be read.
            Err(error @ Error::Declined { .. }) if failures == 0 => Outcome::declined(&error),
            Err(error) => return Err(error),
        };
        let failure = match outcome {
            Outcome::Made => None,
            Outcome::Failed(cause) => Some(cause),
            Outcome::InProcess => {
                return Err(self
                    .mercado_pago
                    .unavailable("the refund is still in process"));
            }
        };
        self.record(tenant, &EndRefund { failure }, &id).await?;

        let fetch_payment = Job::Notice {
            payment: payment.report.provider_id.clone(),
        };
        Ok(Next::ReplaceWith(vec![fetch_payment]))
    }

    async fn send_refund(
        &self,
        account: &PaymentAccount,
        payment: &OnlinePayment,
        request: &RefundRequest,
    ) -> Result<Outcome> {
        let sent = self.mercado_pago.refund(account, &payment.report, request);
        match sent.await {
            Ok(status) => Ok(status.into()),
            Err(error @ Error::Declined { .. }) => {
                let found = self.find_outcome(account, payment, request).await?;
                Ok(found.unwrap_or_else(|| Outcome::declined(&error)))
            }
            Err(error) => Err(error),
        }
    }

    /// `None` if the provider has no refund beyond those that are recorded here.
    async fn find_outcome(
        &self,
        account: &PaymentAccount,
        payment: &OnlinePayment,
        request: &RefundRequest,
    ) -> Result<Option<Outcome>> {
        let refunds = self
            .mercado_pago
            .refunds_of(account, &payment.report)
            .await?;
        let unrecorded = unrecorded(refunds, payment.returned_cents);
        Ok(outcome_among(&unrecorded, request.amount_cents))
    }
}

/// Those that are made or in process, without the oldest ones that add up to what is recorded.
fn unrecorded(refunds: Vec<ProviderRefund>, mut recorded: Cents) -> Vec<ProviderRefund> {
    let mut unrecorded = Vec::new();
    for refund in refunds {
        match refund.status {
            RefundStatus::Rejected => {}
            RefundStatus::Made if refund.amount_cents <= recorded => {
                recorded -= refund.amount_cents;
            }
            RefundStatus::Made | RefundStatus::InProcess => unrecorded.push(refund),
        }
    }
    unrecorded
}

/// The provider's list does not say which request made a refund. So one of the same amount is taken to be this one,
/// and one of another amount is news that whoever asked did not have.
fn outcome_among(unrecorded: &[ProviderRefund], amount: Cents) -> Option<Outcome> {
    if unrecorded.is_empty() {
        return None;
    }
    match unrecorded
        .iter()
        .find(|refund| refund.amount_cents == amount)
    {
        Some(refund) => Some(refund.status.into()),
        None => Some(Outcome::Failed(ANOTHER_REFUND.into())),
    }
}
