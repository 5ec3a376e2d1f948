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
    pub fn ticket_view(&self, ticket: &Ticket) -> TicketView {
        let items = self
            .items
            .iter()
            .filter(|item| ticket.item_ids.contains(&item.id))
            .cloned()
            .collect();
        TicketView {
            id: ticket.id,
            station: ticket.station.clone(),
            status: ticket.status,
            round_id: self.id,
            round_status: self.status,
            table_code: self.table_code.clone(),
            submitted_at: self.submitted_at,
            items,
        }
    }

    pub(super) fn update_tickets(&mut self) {
        if self.status == RoundStatus::Submitted && self.tickets.is_empty() {
            self.create_tickets();
        }

        let minimum_status = self.minimum_ticket_status();
        for ticket in &mut self.tickets {
            let is_made_here =
                |item: &&Item| item.stations().any(|station| *station == ticket.station);
            let items = self.items.iter().filter(is_made_here);
            ticket.item_ids = items.map(|item| item.id).collect();
            ticket.status = if ticket.item_ids.is_empty() {
                TicketStatus::Canceled
            } else {
                ticket.status.max(minimum_status)
            };
        }
    }

    fn create_tickets(&mut self) {
        let stations: BTreeSet<_> = self.items.iter().flat_map(Item::stations).collect();
        for station in stations {
            let id = Uuid::new_v5(&self.id.0, format!("ticket {station}").as_bytes());
            self.tickets.push(Ticket {
                id: id.into(),
                station: station.clone(),
                status: TicketStatus::Pending,
                item_ids: vec![],
            });
        }
    }

    /// The status that the round's own status implies for all of its tickets.
    fn minimum_ticket_status(&self) -> TicketStatus {
        // If one station started the round, the others' tickets stay pending.
        let none_started = self.tickets.iter().all(|ticket| {
            matches!(
                ticket.status,
                TicketStatus::Pending | TicketStatus::Canceled
            )
        });
        match self.status {
            RoundStatus::InKitchen if none_started => TicketStatus::InProgress,
            RoundStatus::Ready => TicketStatus::Ready,
            RoundStatus::Served => TicketStatus::Delivered,
            RoundStatus::Canceled => TicketStatus::Canceled,
            _ => TicketStatus::Pending,
        }
    }

    /// It starts with its first ticket, and is ready, or served, with its last.
    pub(super) fn follow_tickets(&self, at: Timestamp) -> Vec<SessionEvent> {
        let statuses = self
            .tickets
            .iter()
            .map(|ticket| ticket.status)
            .filter(|status| *status != TicketStatus::Canceled);
        let (Some(slowest), Some(fastest)) = (statuses.clone().min(), statuses.max()) else {
            return vec![];
        };

        let round_id = self.id;
        let mut events = Vec::new();
        if fastest >= TicketStatus::InProgress && self.status < RoundStatus::InKitchen {
            events.push(RoundStarted { round_id, at });
        }
        if slowest >= TicketStatus::Ready && self.status < RoundStatus::Ready {
            events.push(RoundReadied { round_id, at });
        }
        if slowest >= TicketStatus::Delivered && self.status < RoundStatus::Served {
            events.push(RoundServed { round_id, at });
        }
        events
    }
}

impl TableSession {
    pub fn ticket(&self, id: TicketId) -> Result<(&Round, &Ticket), Refusal> {
        for round in &self.rounds {
            if let Some(ticket) = round.tickets.iter().find(|ticket| ticket.id == id) {
                return Ok((round, ticket));
            }
        }
        Err(Refusal::not_found("ticket", "id"))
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
        let status = ticket.status;
        if status == to {
            return Ok(vec![]);
        }
        let is_next_step = matches!(
            (status, to),
            (Pending, InProgress) | (InProgress, Ready) | (Ready, Delivered)
        );
        if !is_next_step {
            return Err(Refusal::WrongTicketStatus { status, to });
        }

        let mut events = vec![TicketAdvanced {
            round_id: round.id,
            ticket_id,
            status: to,
            at,
        }];
        let session = self.after(&events);
        events.extend(session.round(round.id)?.follow_tickets(at));
        Ok(events)
    }
}
