use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::SessionEvent::{self, *};
use super::{Product, TableSession};
use crate::identity::{Branch, Permission, User};
use crate::{Cents, Decision, Faults, ItemId, ProductId, Refusal, RoundId, SessionId, TableId, Timestamp};

const MAX_LINES: usize = 200;
const MAX_QTY: u32 = 99;
const MAX_NOTES: usize = 500;
const MAX_ROUNDS: usize = 500;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::Display)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum RoundStatus {
    Confirmed,
    Submitted,
    InKitchen,
    Ready,
    Served,
    Canceled,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Round {
    pub id: RoundId,
    pub session_id: SessionId,
    pub table_id: TableId,
    pub table_code: String,
    pub round_number: u32,
    pub status: RoundStatus,
    pub items: Vec<Item>,
    pub total_cents: Cents,
    pub cancel_reason: Option<String>,
    pub business_day: NaiveDate,
    pub placed_at: Timestamp,
    pub submitted_at: Option<Timestamp>,
    pub updated_at: Timestamp,
}

/// A line of a round, with the name and price that the product had when it was ordered.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Item {
    pub id: ItemId,
    pub product_id: ProductId,
    pub product_name: String,
    pub qty: u32,
    pub unit_price_cents: Cents,
    pub notes: Option<String>,
}

impl Item {
    pub fn total(&self) -> Cents {
        self.unit_price_cents * self.qty
    }
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewRound {
    pub id: Option<RoundId>,
    pub items: Vec<NewItem>,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewItem {
    pub product_id: ProductId,
    #[schema(example = 1)]
    pub qty: u32,
    pub notes: Option<String>,
}

impl NewRound {
    /// What can be checked before any product is read.
    pub fn check(&self) -> Result<(), Refusal> {
        let mut faults = Faults::default();
        faults.count("items", self.items.len(), 1..=MAX_LINES);
        for (line, item) in self.items.iter().enumerate() {
            faults.within(format_args!("items[{line}].qty"), item.qty, 1..=MAX_QTY);
            faults.text(format_args!("items[{line}].notes"), item.notes.as_deref(), MAX_NOTES);
        }
        faults.finish()
    }
}

impl TableSession {
    pub fn round(&self, id: RoundId) -> Result<&Round, Refusal> {
        self.rounds.iter().find(|round| round.id == id).ok_or_else(|| Refusal::not_found("round", "id"))
    }

    /// Takes a checked round from staff, so it starts confirmed. Each line comes with its product.
    pub fn place_round<'a>(
        &self,
        round_id: RoundId,
        lines: impl Iterator<Item = (&'a NewItem, &'a Product)>,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        self.require_open()?;
        let price = |(line, (item, product)): (usize, (&NewItem, &Product))| {
            let unavailable = || Refusal::ProductUnavailable { name: product.name.clone(), line };
            Ok(Item {
                id: Uuid::new_v5(&round_id.0, &(line as u32).to_be_bytes()).into(),
                product_id: product.id,
                product_name: product.name.clone(),
                qty: item.qty,
                unit_price_cents: product.price_in(self.branch_id).ok_or_else(unavailable)?,
                notes: item.notes.clone().filter(|notes| !notes.trim().is_empty()),
            })
        };
        let items = lines.enumerate().map(price).collect::<Result<Vec<_>, Refusal>>()?;
        if self.rounds.len() >= MAX_ROUNDS {
            return Err(Refusal::SessionFull { limit: MAX_ROUNDS as i64, what: "rounds" });
        }
        if self.total() + items.iter().map(Item::total).sum() > Cents::MAX_TOTAL {
            return Err(Refusal::SessionFull { limit: Cents::MAX_TOTAL.0, what: "cents" });
        }
        Ok(vec![RoundPlaced { round_id, items, business_day: branch.business_day(at), at }])
    }

    /// Takes a round one step on, or cancels it. Asking for the status that it has changes nothing.
    pub fn set_round_status(
        &self,
        round_id: RoundId,
        to: RoundStatus,
        reason: Option<&str>,
        by: &User,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        use RoundStatus::*;
        let round = self.round(round_id)?;
        let (permission, needed, event) = match to {
            Confirmed => (Permission::ServeTables, Confirmed, None),
            Submitted => (Permission::SubmitRounds, Confirmed, Some(RoundSubmitted { round_id, at })),
            InKitchen => (Permission::CookRounds, Submitted, Some(RoundStarted { round_id, at })),
            Ready => (Permission::CookRounds, InKitchen, Some(RoundReadied { round_id, at })),
            Served => (Permission::ServeTables, Ready, Some(RoundServed { round_id, at })),
            Canceled => return self.cancel_round(round, reason, by, at),
        };
        by.require(permission, self.branch_id)?;
        match round.status {
            status if status == to => Ok(vec![]),
            status if status == needed => Ok(event.into_iter().collect()),
            status => Err(Refusal::WrongRoundStatus { status, needed }),
        }
    }

    fn cancel_round(&self, round: &Round, reason: Option<&str>, by: &User, at: Timestamp) -> Decision<SessionEvent> {
        let in_kitchen = round.submitted_at.is_some();
        by.require(
            if in_kitchen { Permission::CancelSubmittedRounds } else { Permission::ServeTables },
            self.branch_id,
        )?;
        let mut faults = Faults::default();
        let reason = faults.text("reason", reason, MAX_NOTES);
        faults.finish()?;
        match round.status {
            RoundStatus::Canceled => Ok(vec![]),
            RoundStatus::Served => Err(Refusal::RoundServed),
            _ if round.total_cents > self.remaining() => Err(Refusal::RoundPaid),
            _ => {
                let canceled = RoundCanceled { round_id: round.id, reason, at };
                Ok([canceled].into_iter().chain(self.paid_off_by(round.total_cents, at)).collect())
            }
        }
    }
}
