//! Putting a check right. Each takes a manager and a reason.

use domain::identity::Permission::AdjustBills;
use domain::restaurant::{ChangeMethod, Table};
use domain::{CheckId, DiscountId, PaymentId, SessionId, TableId, WriteOffId};
use serde::Deserialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::sessions::{Party, Seating, occupy};
use crate::work::new_id;
use crate::{Command, Effect, Identified, Result, Work};

async fn party_to_correct(
    work: &mut Work,
    inner: impl Into<Uuid>,
    what: &'static str,
) -> Result<Party> {
    let party = Party::holding(work, inner, what, "id").await?;
    party.require(work, AdjustBills).await?;
    Ok(party)
}

#[derive(Deserialize, ToSchema)]
pub struct WithdrawDiscount {
    pub reason: Option<String>,
}

impl Command for WithdrawDiscount {
    type Target = DiscountId;
    type Answer = Identified;

    async fn run(&self, &id: &DiscountId, work: &mut Work) -> Result<Identified> {
        let party = party_to_correct(work, id, "discount").await?;
        let decision = party
            .session
            .withdraw_discount(id, self.reason.as_deref(), work.now());
        party.emit(work, decision).await?;
        Ok(Identified::by(id))
    }
}

/// It is for all that is left to pay.
#[derive(Deserialize, ToSchema)]
pub struct NewWriteOff {
    pub id: Option<WriteOffId>,
    pub reason: Option<String>,
}

impl Command for NewWriteOff {
    const EFFECT: Effect = Effect::Creates;
    type Target = SessionId;
    type Answer = Identified;

    async fn run(&self, &session_id: &SessionId, work: &mut Work) -> Result<Identified> {
        let party = Party::load(work, session_id).await?;
        party.require(work, AdjustBills).await?;

        let id = self.id.unwrap_or_else(new_id);
        let written_off = party
            .session
            .write_off(id, self.reason.as_deref(), work.now())?;
        // A party that walks out has seldom asked for its check.
        let mut events = party
            .session
            .request_check(new_id::<CheckId>(), work.now())?;
        events.extend(written_off);
        party.emit(work, Ok(events)).await?;
        Ok(Identified::by(id))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct WithdrawWriteOff {
    pub reason: Option<String>,
}

impl Command for WithdrawWriteOff {
    type Target = WriteOffId;
    type Answer = Identified;

    async fn run(&self, &id: &WriteOffId, work: &mut Work) -> Result<Identified> {
        let party = party_to_correct(work, id, "write-off").await?;
        let decision = party
            .session
            .withdraw_write_off(id, self.reason.as_deref(), work.now());
        party.emit(work, decision).await?;
        Ok(Identified::by(id))
    }
}

impl Command for ChangeMethod {
    type Target = PaymentId;
    type Answer = Identified;

    async fn run(&self, &id: &PaymentId, work: &mut Work) -> Result<Identified> {
        let party = party_to_correct(work, id, "payment").await?;
        let decision = party
            .session
            .change_method(id, self, &party.branch, work.now());
        party.emit(work, decision).await?;
        Ok(Identified::by(id))
    }
}

#[derive(Deserialize, ToSchema)]
pub struct ReopenCheck {
    /// A free table. Without it, the one that the party had.
    pub table_id: Option<TableId>,
    pub reason: Option<String>,
}

impl Command for ReopenCheck {
    type Target = SessionId;
    type Answer = Seating;

    async fn run(&self, &session_id: &SessionId, work: &mut Work) -> Result<Seating> {
        let party = Party::load(work, session_id).await?;
        party.require(work, AdjustBills).await?;

        let table_id = self.table_id.unwrap_or(party.session.table_id);
        let table = work.get::<Table>(table_id, "table_id").await?;
        let decision = party
            .session
            .reopen(&table, self.reason.as_deref(), work.now());
        let session = party.emit(work, decision).await?;
        if party.session.closed_at.is_some() {
            occupy(work, session_id, table_id)?;
        }
        Ok(Seating {
            session_id,
            table_id: session.table_id,
        })
    }
}
