use domain::identity::Branch;
use domain::restaurant::{Check, CheckStatus, NewPayment, TableSession};
use domain::{Cents, CheckId, PaymentId, Refusal, SessionId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sessions::served;
use crate::work::new_id;
use crate::{Command, Effect, Result, Work};

#[derive(Deserialize, ToSchema)]
pub struct RequestCheck {
    /// The check's id, for a client that chooses its own. A session that has a check keeps it.
    pub id: Option<CheckId>,
}

impl Command for RequestCheck {
    type Target = SessionId;
    type Answer = Check;

    async fn run(&self, &id: &SessionId, work: &mut Work) -> Result<Check> {
        let check_id = self.id.unwrap_or_else(new_id);
        let events = served(work, id).await?.request_check(check_id, work.now())?;
        if !events.is_empty() {
            work.link::<TableSession>(id, check_id);
        }
        Ok(work.emit::<TableSession>(id, events)?.check()?)
    }
}

#[derive(Serialize, ToSchema)]
pub struct PaymentRecorded {
    pub payment_id: PaymentId,
    pub check_status: CheckStatus,
    pub check_remaining_cents: Cents,
}

impl Command for NewPayment {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = PaymentRecorded;

    async fn run(&self, (): &(), work: &mut Work) -> Result<PaymentRecorded> {
        let id = work.linked::<TableSession>(self.check_id).await?.ok_or(Refusal::not_found("check", "check_id"))?;
        let session = served(work, id).await?;
        let branch = work.get::<Branch>(session.branch_id, "check_id").await?;
        let payment_id = self.id.unwrap_or_else(new_id);
        let check = work.emit::<TableSession>(id, session.pay(payment_id, self, &branch, work.now())?)?.check()?;
        work.link::<TableSession>(id, payment_id);
        Ok(PaymentRecorded { payment_id, check_status: check.status, check_remaining_cents: check.remaining_cents })
    }
}
