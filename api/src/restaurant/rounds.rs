use commands::restaurant::{SetRoundStatus, SetTicketStatus, VoidItem};
use domain::identity::Permission::{CookRounds, SeeBranch, ServeTables};
use domain::restaurant::{NewRound, Round, TicketStatus, TicketView};
use serde::Deserialize;
use utoipa::ToSchema;

use super::InBranch;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes
        .post(
            "/api/waiter/sessions/{id}/rounds",
            Can(ServeTables),
            "Take a round's order",
        )
        .command::<NewRound>();
    let summary = "Take a round one step on, or cancel it; each step has its role";
    routes
        .post("/api/kitchen/rounds/{id}/status", Can(SeeBranch), summary)
        .ignoring_when("reason", |body| body["status"] != "CANCELED")
        .command::<SetRoundStatus>();
    routes
        .get(
            "/api/kitchen/rounds",
            Can(CookRounds),
            "The rounds in the kitchen, oldest first",
        )
        .to(in_kitchen);
    let summary = "Take a line off a round; once the kitchen has it, a manager must";
    routes
        .post(
            "/api/waiter/rounds/{id}/items/{item_id}/void",
            Can(ServeTables),
            summary,
        )
        .command::<VoidItem>();
    routes
        .get(
            "/api/kitchen/tickets",
            Can(CookRounds),
            "The open tickets, oldest first",
        )
        .to(tickets);
    let summary = "Take a ticket one step on; a waiter may only deliver it";
    routes
        .post("/api/kitchen/tickets/{id}/status", Can(SeeBranch), summary)
        .command::<SetTicketStatus>();
}

async fn in_kitchen(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<Round>>> {
    let branch = context.branch(input.branch_id).await?;
    let rounds = context.read().await?.kitchen_rounds(branch.id).await?;
    Ok(Reply::json(rounds))
}

#[derive(Deserialize, ToSchema)]
struct AtStation {
    branch_id: domain::BranchId,
    /// Without it, every station's.
    station: Option<String>,
}

async fn tickets(
    Call {
        input, mut context, ..
    }: Call<(), AtStation>,
) -> Result<Reply<Vec<TicketView>>> {
    let branch = context.branch(input.branch_id).await?;
    let station = input.station.map(|name| name.to_lowercase());
    let rounds = context.read().await?.kitchen_rounds(branch.id).await?;

    let mut tickets = Vec::new();
    for round in &rounds {
        for ticket in &round.tickets {
            let view = round.ticket_view(ticket);
            let is_open = view.status < TicketStatus::Delivered;
            let is_at_station = station.as_ref().is_none_or(|name| *name == view.station);
            if is_open && is_at_station {
                tickets.push(view);
            }
        }
    }
    Ok(Reply::json(tickets))
}
