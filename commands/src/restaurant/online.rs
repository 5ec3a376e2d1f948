//! Paying through a provider. No command here calls it.

use commands_core::SideRowKind;
use domain::identity::{Permission, Tenant, TenantEvent};
use domain::restaurant::{Checkout, NewCheckout, Report, SessionEvent};
use domain::{CheckoutId, DinerId, Faults, RefundId, SessionId, TenantId};
use event_store::{Vault, read};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sessions::Party;
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

impl Command for NewCheckout {
    const EFFECT: Effect = Effect::Creates;
    type Target = (SessionId, DinerId);
    type Answer = Checkout;

    async fn run(&self, &(id, diner): &Self::Target, work: &mut Work) -> Result<Checkout> {
        let party = Party::served(work, id).await?;
        let checkout = party
            .session
            .start_checkout(new_id(), diner, self, work.now())?;
        let started = SessionEvent::CheckoutStarted {
            checkout: checkout.clone(),
        };
        party.emit(work, Ok(vec![started])).await?;
        Ok(checkout)
    }
}

impl Command for Report {
    type Target = CheckoutId;
    type Answer = Identified;

    async fn run(&self, &id: &CheckoutId, work: &mut Work) -> Result<Identified> {
        let party = Party::holding(work, id, "checkout", "id").await?;
        let decision = party
            .session
            .take_report(id, self.clone(), &party.branch, work.now());
        party.emit(work, decision).await?;
        Ok(Identified::by(id))
    }
}

pub struct EndRefund {
    pub failure: Option<String>,
}

impl Command for EndRefund {
    type Target = RefundId;
    type Answer = Identified;

    async fn run(&self, &id: &RefundId, work: &mut Work) -> Result<Identified> {
        let party = Party::holding(work, id, "refund", "id").await?;
        let failure = self.failure.clone();
        let events = party
            .session
            .end_refund(id, failure, &party.branch, work.now());
        party.emit(work, Ok(events)).await?;
        Ok(Identified::by(id))
    }
}

/// Kept sealed beside the log. The log says only who changed it, and when.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct PaymentAccount {
    pub access_token: String,
    pub webhook_secret: String,
}

impl PaymentAccount {
    const ROW: &str = "payment_account";

    pub async fn of(tenant: TenantId, pool: &sqlx::PgPool, vault: &Vault) -> Result<Option<Self>> {
        let row = read::side_row(pool, tenant.0, Self::ROW, tenant.0)
            .await
            .map_err(event_store::Error::from)?;
        let Some(sealed) = row else { return Ok(None) };
        let key = vault.tenant_key(Self::ROW, tenant.0)?;
        let json = key.open_blob(&sealed).ok_or(event_store::Error::Crypto)?;
        Ok(serde_json::from_slice(&json)?)
    }
}

/// With none, the tenant goes back to the deployment's account.
pub struct SetPaymentAccount(pub Option<PaymentAccount>);

impl Command for SetPaymentAccount {
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        work.require_somewhere(Permission::ManageBranches)?;
        let id = work.edit::<Tenant>(work.tenant_id(), "id").await?.id;

        let mut faults = Faults::default();
        let account = self.0.as_ref().map(|given| PaymentAccount {
            access_token: check_secret(&mut faults, "access_token", &given.access_token),
            webhook_secret: check_secret(&mut faults, "webhook_secret", &given.webhook_secret),
        });
        faults.finish()?;

        let key = work.vault().tenant_key(PaymentAccount::ROW, id.0)?;
        let json = serde_json::to_vec(&account)?;
        let sealed = key.seal_blob(&json)?;
        work.keep_beside(&SideRowKind::<Tenant>::new(PaymentAccount::ROW), id, sealed);

        let is_own = account.is_some();
        work.emit::<Tenant>(id, vec![TenantEvent::PaymentAccountChanged { is_own }])?;
        Ok(Identified::by(id))
    }
}

fn check_secret(faults: &mut Faults, field: &str, text: &str) -> String {
    let is_one_word = text.trim().chars().all(|c| c.is_ascii_graphic());
    faults.require(is_one_word, field, "must be one word of ASCII");
    faults.name(field, text, 500)
}
