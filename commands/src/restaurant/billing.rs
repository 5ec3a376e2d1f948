use domain::identity::Permission;
use domain::restaurant::{Check, CheckStatus, NewDiscount, NewPayment, NewRefund, Shares, Split};
use domain::{Cents, CheckId, PaymentId, Refusal, SessionId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sessions::Party;
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

pub(super) async fn party_of(
    work: &mut Work,
    check: CheckId,
    field: &str,
    permission: Permission,
) -> Result<Party> {
    let party = Party::holding(work, check, "check", field).await?;
    if party.session.check_id != Some(check) {
        return Err(Refusal::not_found("check", field).into());
    }
    party.require(work, permission).await?;
    Ok(party)
}

#[derive(Deserialize, ToSchema)]
pub struct RequestCheck {
    /// The check's id, for a client that chooses its own. A session that has a check keeps it.
    pub id: Option<CheckId>,
}

impl Command for RequestCheck {
    type Target = SessionId;
    type Answer = Check;

    async fn run(&self, &id: &SessionId, work: &mut Work) -> Result<Check> {
        let party = Party::served(work, id).await?;
        let check_id = self.id.unwrap_or_else(new_id);
        let decision = party.session.request_check(check_id, work.now());
        let session = party.emit(work, decision).await?;
        Ok(session.check()?)
    }
}

/// It only answers, and writes nothing.
impl Command for Split {
    type Target = CheckId;
    type Answer = Shares;

    async fn run(&self, &id: &CheckId, work: &mut Work) -> Result<Shares> {
        let party = party_of(work, id, "id", Permission::ServeTables).await?;
        Ok(party.session.split(self)?)
    }
}

#[derive(Serialize, ToSchema)]
pub struct PaymentRecorded {
    pub payment_id: PaymentId,
    pub change_cents: Cents,
    pub check_status: CheckStatus,
    pub check_remaining_cents: Cents,
}

impl Command for NewPayment {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = PaymentRecorded;

    async fn run(&self, (): &(), work: &mut Work) -> Result<PaymentRecorded> {
        let party = party_of(work, self.check_id, "check_id", Permission::ServeTables).await?;
        let payment_id = self.id.unwrap_or_else(new_id);
        let decision = party
            .session
            .pay(payment_id, self, &party.branch, work.now());
        let session = party.emit(work, decision).await?;

        let check = session.check()?;
        let change_cents = check
            .payments
            .last()
            .map(|payment| payment.change_cents)
            .unwrap_or_default();
        Ok(PaymentRecorded {
            payment_id,
            change_cents,
            check_status: check.status,
            check_remaining_cents: check.remaining_cents,
        })
    }
}

impl Command for NewRefund {
    const EFFECT: Effect = Effect::Creates;
    type Target = PaymentId;
    type Answer = Identified;

    async fn run(&self, &payment: &PaymentId, work: &mut Work) -> Result<Identified> {
        let party = Party::holding(work, payment, "payment", "id").await?;
        party.require(work, Permission::AdjustBills).await?;
        let id = self.id.unwrap_or_else(new_id);
        let decision = party
            .session
            .refund(id, payment, self, &party.branch, work.now());
        party.emit(work, decision).await?;
        Ok(Identified::by(id))
    }
}

impl Command for NewDiscount {
    const EFFECT: Effect = Effect::Creates;
    type Target = CheckId;
    type Answer = Identified;

    async fn run(&self, &check: &CheckId, work: &mut Work) -> Result<Identified> {
        let party = party_of(work, check, "id", Permission::AdjustBills).await?;
        let id = self.id.unwrap_or_else(new_id);
        let decision = party.session.discount(id, self, &party.branch, work.now());
        party.emit(work, decision).await?;
        Ok(Identified::by(id))
    }
}
