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
        self.items
            .iter()
            .enumerate()
            .for_each(|(line, item)| item.check(&mut faults, &format!("items[{line}].")));
        faults.finish()
    }
}

impl Round {
    pub(super) fn new(
        of: &TableSession,
        id: RoundId,
        items: Vec<Item>,
        by: Option<UserId>,
        day: NaiveDate,
        at: Timestamp,
    ) -> Self {
        Self {
            id,
            session_id: of.id,
            table_id: of.table_id,
            table_code: of.table_code.clone(),
            round_number: of.rounds.len() as u32 + 1,
            status: if by.is_some() {
                RoundStatus::Confirmed
            } else {
                RoundStatus::Pending
            },
            items,
            confirmed_by: by,
            business_day: day,
            placed_at: at,
            updated_at: at,
            ..Self::default()
        }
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
            ..item.clone()
        };
        (item.qty, item.discount_cents) = (
            item.qty.saturating_sub(qty),
            item.discount_cents - discount_cents,
        );
        self.voided_items.push(VoidedItem {
            item: voided,
            reason,
            voided_at,
        });
        self.items.retain(|item| item.qty > 0);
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
            if item
                .diner_id
                .is_some_and(|id| !self.diners.iter().any(|diner| diner.id == id))
            {
                return Err(Refusal::not_found(
                    "diner",
                    format_args!("items[{line}].diner_id"),
                ));
            }
        }
        if self.rounds.len() >= MAX_ROUNDS {
            return Err(Refusal::SessionFull {
                limit: MAX_ROUNDS as i64,
                what: "rounds",
            });
        }
        if self.total() + items.iter().map(Item::total).sum() > Cents::MAX_TOTAL {
            return Err(Refusal::SessionFull {
                limit: Cents::MAX_TOTAL.0,
                what: "cents",
            });
        }
        let placed = RoundPlaced {
            round_id,
            items,
            confirmed_by,
            business_day: branch.business_day(at),
            at,
        };
        let submitted = (branch.auto_submit && confirmed_by.is_some())
            .then_some(RoundSubmitted { round_id, at });
        Ok([placed].into_iter().chain(submitted).collect())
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
        let confirmed = RoundConfirmed {
            round_id,
            by: by.id,
            at,
        };
        let submitted = RoundSubmitted { round_id, at };
        let (needed, events) = match to {
            Pending | Canceled => (to, vec![]),
            Confirmed if branch.auto_submit && round.status == Submitted => (Submitted, vec![]),
            Confirmed if branch.auto_submit => (Pending, vec![confirmed, submitted]),
            Confirmed => (Pending, vec![confirmed]),
            Submitted => (Confirmed, vec![submitted]),
            InKitchen => (Submitted, vec![RoundStarted { round_id, at }]),
            Ready => (InKitchen, vec![RoundReadied { round_id, at }]),
            Served => (Ready, vec![RoundServed { round_id, at }]),
        };
        match round.status {
            status if status == to => Ok(vec![]),
            status if status == needed => Ok(events),
            status => Err(Refusal::WrongRoundStatus { status, needed }),
        }
    }

    /// The round and the reason, if this person may take something off it.
    fn to_reduce(
        &self,
        id: RoundId,
        reason: Option<&str>,
        by: &User,
    ) -> Result<(&Round, String), Refusal> {
        let round = self.round(id)?;
        let mut faults = Faults::default();
        by.require(round.permission_for(RoundStatus::Canceled), self.branch_id)?;
        let reason = faults.reason(reason);
        faults.finish().map(|()| (round, reason))
    }

    pub fn cancel_round(
        &self,
        round_id: RoundId,
        reason: Option<&str>,
        by: &User,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        let (round, reason) = self.to_reduce(round_id, reason, by)?;
        match round.status {
            RoundStatus::Canceled => Ok(vec![]),
            RoundStatus::Served => Err(Refusal::RoundServed),
            _ => self.settling(
                vec![RoundCanceled {
                    round_id,
                    reason,
                    at,
                }],
                at,
            ),
        }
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
        let (round, reason) = self.to_reduce(round_id, reason, by)?;
        let item = round
            .items
            .iter()
            .find(|item| item.id == item_id)
            .filter(|_| round.status != RoundStatus::Canceled);
        let Some(item) = item else {
            let is_gone = round
                .items
                .iter()
                .chain(round.voided_items.iter().map(|it| &it.item))
                .any(|it| it.id == item_id);
            return if is_gone {
                Ok(vec![])
            } else {
                Err(Refusal::not_found("item", "item_id"))
            };
        };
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
        }];
        match self.after(&events).round(round_id)? {
            rest if rest.items.is_empty() && rest.status != RoundStatus::Served => {
                events.push(RoundCanceled {
                    round_id,
                    reason,
                    at,
                })
            }
            rest => events.extend(rest.follow_tickets(at)),
        }
        self.settling(events, at)
    }
}
