//! A round's work at each station. Tickets move their round, and a round that is moved whole moves its tickets.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::SessionEvent::{self, *};
use super::{Item, Round, RoundStatus, TableSession};
use crate::{Decision, ItemId, Refusal, RoundId, TicketId, Timestamp};

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
    strum::Display,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum TicketStatus {
    Pending,
    InProgress,
    Ready,
    Delivered,
    Canceled,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Ticket {
    pub id: TicketId,
    pub station: String,
    pub status: TicketStatus,
    pub item_ids: Vec<ItemId>,
}

/// A ticket with what a cook needs to see.
#[derive(Debug, Serialize, ToSchema)]
pub struct TicketView {
    pub id: TicketId,
    pub station: String,
    pub status: TicketStatus,
    pub round_id: RoundId,
    pub round_status: RoundStatus,
    pub table_code: String,
    pub submitted_at: Option<Timestamp>,
    pub items: Vec<Item>,
}

impl Round {
    pub fn ticket_view(
        &self,
        Ticket {
            id,
            station,
            status,
            item_ids,
        }: &Ticket,
    ) -> TicketView {
        let &Self {
            id: round_id,
            status: round_status,
            submitted_at,
            ..
        } = self;
        let items = self
            .items
            .iter()
            .filter(|item| item_ids.contains(&item.id))
            .cloned()
            .collect();
        let station = station.clone();
        let table_code = self.table_code.clone();
        TicketView {
            id: *id,
            station,
            status: *status,
            round_id,
            round_status,
            table_code,
            submitted_at,
            items,
        }
    }

    pub(super) fn update_tickets(&mut self) {
        if self.status == RoundStatus::Submitted && self.tickets.is_empty() {
            for station in self
                .items
                .iter()
                .flat_map(Item::stations)
                .collect::<BTreeSet<_>>()
            {
                let id = Uuid::new_v5(&self.id.0, format!("ticket {station}").as_bytes()).into();
                self.tickets.push(Ticket {
                    id,
                    station: station.clone(),
                    status: TicketStatus::Pending,
                    item_ids: vec![],
                });
            }
        }
        let is_untouched = self
            .tickets
            .iter()
            .all(|it| matches!(it.status, TicketStatus::Pending | TicketStatus::Canceled));
        let least = match self.status {
            RoundStatus::InKitchen if is_untouched => TicketStatus::InProgress,
            RoundStatus::Ready => TicketStatus::Ready,
            RoundStatus::Served => TicketStatus::Delivered,
            RoundStatus::Canceled => TicketStatus::Canceled,
            _ => TicketStatus::Pending,
        };
        for ticket in &mut self.tickets {
            let its_items = self
                .items
                .iter()
                .filter(|item| item.stations().any(|station| *station == ticket.station));
            ticket.item_ids = its_items.map(|item| item.id).collect();
            ticket.status = if ticket.item_ids.is_empty() {
                TicketStatus::Canceled
            } else {
                ticket.status.max(least)
            };
        }
    }

    /// It starts with its first ticket, and is ready, or served, with its last.
    pub(super) fn follow_tickets(&self, at: Timestamp) -> Vec<SessionEvent> {
        let statuses = || {
            self.tickets
                .iter()
                .map(|ticket| ticket.status)
                .filter(|it| *it != TicketStatus::Canceled)
        };
        let round_id = self.id;
        let first = statuses().max();
        let last = statuses().min();
        let steps = [
            (
                RoundStatus::InKitchen,
                first >= Some(TicketStatus::InProgress),
                RoundStarted { round_id, at },
            ),
            (
                RoundStatus::Ready,
                last >= Some(TicketStatus::Ready),
                RoundReadied { round_id, at },
            ),
            (
                RoundStatus::Served,
                last >= Some(TicketStatus::Delivered),
                RoundServed { round_id, at },
            ),
        ];
        steps
            .into_iter()
            .filter(|(status, is_due, _)| *is_due && self.status < *status)
            .map(|step| step.2)
            .collect()
    }
}

impl TableSession {
    pub fn ticket(&self, id: TicketId) -> Result<(&Round, &Ticket), Refusal> {
        let found = self
            .rounds
            .iter()
            .find_map(|round| Some((round, round.tickets.iter().find(|it| it.id == id)?)));
        found.ok_or_else(|| Refusal::not_found("ticket", "id"))
    }

    /// Takes a ticket one step on. Asking for the status that it has changes nothing.
    pub fn advance_ticket(
        &self,
        ticket_id: TicketId,
        to: TicketStatus,
        at: Timestamp,
    ) -> Decision<SessionEvent> {
        use TicketStatus::*;
        let (round, ticket) = self.ticket(ticket_id)?;
        match (ticket.status, to) {
            (status, to) if status == to => Ok(vec![]),
            (Pending, InProgress) | (InProgress, Ready) | (Ready, Delivered) => {
                let advanced = vec![TicketAdvanced {
                    round_id: round.id,
                    ticket_id,
                    status: to,
                    at,
                }];
                let followed = self.after(&advanced).round(round.id)?.follow_tickets(at);
                Ok([advanced, followed].concat())
            }
            (status, to) => Err(Refusal::WrongTicketStatus { status, to }),
        }
    }
}
