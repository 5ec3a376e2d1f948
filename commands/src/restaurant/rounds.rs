use domain::identity::Permission;
use domain::restaurant::{NewRound, Round, RoundStatus, TicketStatus, TicketView};
use domain::{Cents, ItemId, RoundId, SessionId, TicketId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::catalogue::catalogue_for;
use super::sessions::Party;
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
        let party = Party::served(work, id).await?;
        self.check()?;

        let catalogue = catalogue_for(work, &self.items).await?;
        let now = work.now();
        let mut items = Vec::with_capacity(self.items.len());
        for (line, asked) in self.items.iter().enumerate() {
            let item = catalogue.price(ItemId::default(), line, asked, &party.branch, now)?;
            items.push(item);
        }

        let round_id = self.id.unwrap_or_else(new_id);
        let waiter_id = work.caller().id;
        let decision =
            party
                .session
                .place_round(round_id, items, Some(waiter_id), &party.branch, now);
        let session = party.emit(work, decision).await?;

        let round = session.round(round_id)?;
        Ok(RoundPlaced {
            round_id,
            round_number: round.round_number,
            status: round.status,
            total_cents: round.total_cents,
        })
    }
}

async fn party_for(work: &mut Work, round: RoundId, to: RoundStatus) -> Result<Party> {
    let party = Party::holding(work, round, "round", "id").await?;
    let permission = party.session.round(round)?.permission_for(to);
    party.require(work, permission).await?;
    Ok(party)
}

#[derive(Deserialize, ToSchema)]
pub struct SetRoundStatus {
    pub status: RoundStatus,
    /// Required for CANCELED.
    pub reason: Option<String>,
}

impl Command for SetRoundStatus {
    type Target = RoundId;
    type Answer = Round;

    async fn run(&self, &id: &RoundId, work: &mut Work) -> Result<Round> {
        let party = party_for(work, id, self.status).await?;
        let by = work.caller();
        let decision = match self.status {
            RoundStatus::Canceled => {
                party
                    .session
                    .cancel_round(id, self.reason.as_deref(), &by, work.now())
            }
            status => party
                .session
                .advance_round(id, status, &by, &party.branch, work.now()),
        };
        let session = party.emit(work, decision).await?;
        Ok(session.round(id)?.clone())
    }
}

#[derive(Deserialize, ToSchema)]
pub struct VoidItem {
    pub reason: Option<String>,
    /// Without it, the whole line.
    pub qty: Option<u32>,
}

impl Command for VoidItem {
    type Target = (RoundId, ItemId);
    type Answer = Round;

    async fn run(&self, &line: &(RoundId, ItemId), work: &mut Work) -> Result<Round> {
        let (round_id, _) = line;
        let party = party_for(work, round_id, RoundStatus::Canceled).await?;
        let by = work.caller();
        let reason = self.reason.as_deref();
        let decision = party
            .session
            .void_item(line, self.qty, reason, &by, work.now());
        let session = party.emit(work, decision).await?;
        Ok(session.round(round_id)?.clone())
    }
}

#[derive(Deserialize, ToSchema)]
pub struct SetTicketStatus {
    pub status: TicketStatus,
}

impl Command for SetTicketStatus {
    type Target = TicketId;
    type Answer = TicketView;

    async fn run(&self, &id: &TicketId, work: &mut Work) -> Result<TicketView> {
        let party = Party::holding(work, id, "ticket", "id").await?;
        // Either the cook hands it over, or the waiter takes it.
        let is_taken = self.status == TicketStatus::Delivered
            && !work.caller().may(Permission::CookRounds, party.branch.id);
        let permission = if is_taken {
            Permission::ServeTables
        } else {
            Permission::CookRounds
        };
        party.require(work, permission).await?;

        let decision = party.session.advance_ticket(id, self.status, work.now());
        let session = party.emit(work, decision).await?;
        let (round, ticket) = session.ticket(id)?;
        Ok(round.ticket_view(ticket))
    }
}
