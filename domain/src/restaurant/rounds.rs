//! A round of orders, from when it is placed until it is served or canceled.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::SessionEvent::{self, *};
use super::ordering::MAX_LINES;
use super::{Item, NewItem, TableSession, Ticket};
use crate::identity::{Branch, Permission, User};
use crate::{
    Cents, Decision, Faults, ItemId, Refusal, RoundId, SessionId, TableId, Timestamp, UserId,
};

const MAX_ROUNDS: usize = 500;

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum RoundStatus {
    #[default]
    Pending,
    Confirmed,
    Submitted,
    InKitchen,
    Ready,
    Served,
    Canceled,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Round {
    pub id: RoundId,
    pub session_id: SessionId,
    pub table_id: TableId,
    pub table_code: String,
    pub round_number: u32,
    pub status: RoundStatus,
    pub items: Vec<Item>,
    /// What has been taken off it, oldest first.
    pub voided_items: Vec<VoidedItem>,
    /// One for each station, once it is submitted.
    pub tickets: Vec<Ticket>,
    /// Of its items, before discounts and added tax.
    pub total_cents: Cents,
    pub cancel_reason: Option<String>,
    pub confirmed_by: Option<UserId>,
    pub business_day: NaiveDate,
    pub placed_at: Timestamp,
    pub submitted_at: Option<Timestamp>,
    pub started_at: Option<Timestamp>,
    pub ready_at: Option<Timestamp>,
    pub served_at: Option<Timestamp>,
    pub updated_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct VoidedItem {
    /// Its `qty` is how many were taken off.
    #[serde(flatten)]
    pub item: Item,
    pub reason: String,
    pub voided_at: Timestamp,
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewRound {
    pub id: Option<RoundId>,
    pub items: Vec<NewItem>,
}

impl NewRound {
    /// What can be checked before any product is read.
    pub fn check(&self) -> Result<(), Refusal> {
        let mut faults = Faults::default();
        faults.count("items", self.items.len(), 1..=MAX_LINES);
        for (line, item) in self.items.iter().enumerate() {
            item.check(&mut faults, &format!("items[{line}]."));
        }
        faults.finish()
    }
}

impl Round {
    pub(super) fn new(
        session: &TableSession,
        id: RoundId,
        items: Vec<Item>,
        confirmed_by: Option<UserId>,
        business_day: NaiveDate,
        at: Timestamp,
    ) -> Self {
        let status = match confirmed_by {
            Some(_) => RoundStatus::Confirmed,
            None => RoundStatus::Pending,
        };
        Self {
            id,
            session_id: session.id,
            table_id: session.table_id,
            table_code: session.table_code.clone(),
            round_number: session.rounds.len() as u32 + 1,
            status,
            total_cents: items.iter().map(Item::total).sum(),
            items,
            confirmed_by,
            business_day,
            placed_at: at,
            updated_at: at,
            ..Self::default()
        }
    }

    /// Its lines, and then what has been taken off them.
    pub fn ever_ordered(&self) -> impl Iterator<Item = &Item> {
        let voided = self.voided_items.iter().map(|voided| &voided.item);
        self.items.iter().chain(voided)
    }

    pub fn is_in_kitchen(&self) -> bool {
        (RoundStatus::Submitted..=RoundStatus::Ready).contains(&self.status)
    }

    pub(super) fn move_to(&mut self, status: RoundStatus, at: Timestamp) {
        self.status = status;
        match status {
            RoundStatus::Submitted => self.submitted_at = Some(at),
            RoundStatus::InKitchen => self.started_at = Some(at),
            RoundStatus::Ready => self.ready_at = Some(at),
            RoundStatus::Served => self.served_at = Some(at),
            RoundStatus::Pending | RoundStatus::Confirmed | RoundStatus::Canceled => {}
        }
        self.update_tickets();
    }

    pub(super) fn void(&mut self, id: ItemId, qty: u32, reason: String, voided_at: Timestamp) {
        let Some(item) = self.items.iter_mut().find(|item| item.id == id) else {
            return;
        };
        let discount_cents = item.discount_cents.fraction(qty.into(), item.qty.into());
        let voided = Item {
            qty,
            discount_cents,
            tax_cents: Cents::ZERO,
            tax_parts: vec![],
            ..item.clone()
        };
        item.qty = item.qty.saturating_sub(qty);

        self.voided_items.push(VoidedItem {
            item: voided,
            reason,
            voided_at,
        });
        self.items.retain(|item| item.qty > 0);
        self.total_cents = self.items.iter().map(Item::total).sum();
        self.update_tickets();
    }

    /// Who may take it to a status, or take something off it (`Canceled`).
    pub fn permission_for(&self, to: RoundStatus) -> Permission {
        match to {
            RoundStatus::Submitted => Permission::SubmitRounds,
            RoundStatus::InKitchen | RoundStatus::Ready => Permission::CookRounds,
            RoundStatus::Canceled if self.submitted_at.is_some() => {
                Permission::CancelSubmittedRounds
            }
            _ => Permission::ServeTables,
        }
    }
}

impl TableSession {
    pub fn round(&self, id: RoundId) -> Result<&Round, Refusal> {
        self.rounds
            .iter()
            .find(|round| round.id == id)
            .ok_or_else(|| Refusal::not_found("round", "id"))
    }

    /// Takes priced lines. A round that staff enter is confirmed by them; the diners' own is pending.
    pub fn place_round(
        &self,
        round_id: RoundId,
        mut items: Vec<Item>,
        confirmed_by: Option<UserId>,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        self.require_open()?;
        for (line, item) in (0u32..).zip(&mut items) {
            item.id = Uuid::new_v5(&round_id.0, &line.to_be_bytes()).into();
            if item.diner_id.is_some_and(|id| !self.has_joined(id)) {
                let field = format!("items[{line}].diner_id");
                return Err(Refusal::not_found("diner", field));
            }
        }

        if self.rounds.len() >= MAX_ROUNDS {
            return Err(Refusal::SessionFull {
                limit: MAX_ROUNDS as i64,
                what: "rounds",
            });
        }
        let round_total = items.iter().map(Item::total).sum();
        if self.total() + round_total > Cents::MAX_TOTAL {
            return Err(Refusal::SessionFull {
                limit: Cents::MAX_TOTAL.0,
                what: "cents",
            });
        }
        let mut events = vec![RoundPlaced {
            round_id,
            items,
            confirmed_by,
            business_day: branch.business_day(at),
            at,
            transaction: None,
        }];
        if branch.auto_submit && confirmed_by.is_some() {
            events.push(RoundSubmitted { round_id, at });
        }
        Ok(events)
    }

    /// Takes a round one step on. Asking for the status that it has changes nothing.
    pub fn advance_round(
        &self,
        round_id: RoundId,
        to: RoundStatus,
        by: &User,
        branch: &Branch,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        use RoundStatus::*;
        let round = self.round(round_id)?;
        by.require(round.permission_for(to), self.branch_id)?;

        // Where confirming also submits, a repeated confirmation finds the round submitted.
        let auto_submits = to == Confirmed && branch.auto_submit;
        let status = round.status;
        if status == to || (auto_submits && status == Submitted) {
            return Ok(vec![]);
        }

        let (needed, event) = match to {
            // No step leads to these. Canceling needs a reason, and has its own decision.
            Pending | Canceled => return Err(Refusal::WrongRoundStatus { status, needed: to }),
            Confirmed => (
                Pending,
                RoundConfirmed {
                    round_id,
                    by: by.id,
                    at,
                    transaction: None,
                },
            ),
            Submitted => (Confirmed, RoundSubmitted { round_id, at }),
            InKitchen => (Submitted, RoundStarted { round_id, at }),
            Ready => (InKitchen, RoundReadied { round_id, at }),
            Served => (Ready, RoundServed { round_id, at }),
        };
        if status != needed {
            return Err(Refusal::WrongRoundStatus { status, needed });
        }

        let mut events = vec![event];
        if auto_submits {
            events.push(RoundSubmitted { round_id, at });
        }
        Ok(events)
    }

    /// Checks that this person may cancel the round or void part of it, and returns their reason.
    fn authorize_void(
        &self,
        round: &Round,
        reason: Option<&str>,
        by: &User,
    ) -> Result<String, Refusal> {
        by.require(round.permission_for(RoundStatus::Canceled), self.branch_id)?;

        super::corrections::require_reason(reason)
    }

    pub fn cancel_round(
        &self,
        round_id: RoundId,
        reason: Option<&str>,
        by: &User,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let round = self.round(round_id)?;
        let reason = self.authorize_void(round, reason, by)?;
        if round.status == RoundStatus::Canceled {
            return Ok(vec![]);
        }
        if round.status == RoundStatus::Served {
            return Err(Refusal::RoundServed);
        }

        let canceled = RoundCanceled {
            round_id,
            reason,
            at,
            transaction: None,
        };
        self.settling(vec![canceled], at)
    }

    /// Takes some or all of a line off a round. With nothing left, a round that is not yet served is canceled.
    pub fn void_item(
        &self,
        (round_id, item_id): (RoundId, ItemId),
        qty: Option<u32>,
        reason: Option<&str>,
        by: &User,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let round = self.round(round_id)?;
        let reason = self.authorize_void(round, reason, by)?;
        let Some(item) = round.items.iter().find(|item| item.id == item_id) else {
            let was_voided = round
                .voided_items
                .iter()
                .any(|voided| voided.item.id == item_id);
            if was_voided {
                return Ok(vec![]);
            }
            return Err(Refusal::not_found("item", "item_id"));
        };
        if round.status == RoundStatus::Canceled {
            return Ok(vec![]);
        }

        let qty = qty.unwrap_or(item.qty);
        let mut faults = Faults::default();
        faults.within("qty", qty, 1..=item.qty);
        faults.finish()?;

        let mut events = vec![RoundItemVoided {
            round_id,
            item_id,
            qty,
            reason: reason.clone(),
            at,
            transaction: None,
        }];
        let session = self.after(&events);
        let round = session.round(round_id)?;
        if round.items.is_empty() && round.status != RoundStatus::Served {
            events.push(RoundCanceled {
                round_id,
                reason,
                at,
                transaction: None,
            });
        } else {
            events.extend(round.follow_tickets(at));
        }
        self.settling(events, at)
    }
}
