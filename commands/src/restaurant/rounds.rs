use domain::identity::Branch;
use domain::restaurant::{NewRound, Product, Round, RoundStatus, TableSession};
use domain::{Cents, Refusal, RoundId, SessionId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::sessions::served;
use crate::work::new_id;
use crate::{Command, Effect, Result, Work};

#[derive(Serialize, ToSchema)]
pub struct RoundPlaced {
    pub round_id: RoundId,
    pub round_number: u32,
    pub status: RoundStatus,
    pub total_cents: Cents,
}

impl Command for NewRound {
    const EFFECT: Effect = Effect::Creates;
    type Target = SessionId;
    type Answer = RoundPlaced;

    async fn run(&self, &id: &SessionId, work: &mut Work) -> Result<RoundPlaced> {
        let session = served(work, id).await?;
        self.check()?;
        let branch = work.get::<Branch>(session.branch_id, "id").await?;
        let mut products = Vec::new();
        for (line, item) in self.items.iter().enumerate() {
            products.push(work.get::<Product>(item.product_id, format!("items[{line}].product_id")).await?);
        }
        let round_id = self.id.unwrap_or_else(new_id);
        let lines = self.items.iter().zip(products.iter().map(AsRef::as_ref));
        let session = work.emit::<TableSession>(id, session.place_round(round_id, lines, &branch, work.now())?)?;
        work.link::<TableSession>(id, round_id);
        let &Round { round_number, status, total_cents, .. } = session.round(round_id)?;
        Ok(RoundPlaced { round_id, round_number, status, total_cents })
    }
}

#[derive(Deserialize, ToSchema)]
pub struct SetRoundStatus {
    pub status: RoundStatus,
    /// Why it is canceled.
    pub reason: Option<String>,
}

impl Command for SetRoundStatus {
    type Target = RoundId;
    type Answer = Round;

    async fn run(&self, &round_id: &RoundId, work: &mut Work) -> Result<Round> {
        let id = work.linked::<TableSession>(round_id).await?.ok_or(Refusal::not_found("round", "id"))?;
        let session = work.edit::<TableSession>(id, "id").await?;
        let (reason, by) = (self.reason.as_deref(), work.caller());
        let events = session.set_round_status(round_id, self.status, reason, &by, work.now())?;
        Ok(work.emit::<TableSession>(id, events)?.round(round_id)?.clone())
    }
}
