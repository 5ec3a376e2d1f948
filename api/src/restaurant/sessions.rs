use commands::restaurant::{CloseTable, Leave, MoveParty, SeatParty, SetCallStatus};
use domain::SessionId;
use domain::identity::Permission::ServeTables;
use domain::restaurant::TableSession;
use serde::Serialize;
use utoipa::ToSchema;

use super::InBranch;
use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    let serve = Can(ServeTables);
    routes
        .post("/api/waiter/tables/{id}/activate", serve, "Seat a party")
        .command::<SeatParty>();
    routes
        .post(
            "/api/waiter/tables/{id}/close",
            serve,
            "Free a table that owes nothing",
        )
        .command::<CloseTable>();
    routes
        .get(
            "/api/waiter/sessions",
            serve,
            "The caller's parties, with their rounds and calls",
        )
        .to(active);
    routes
        .get("/api/waiter/sessions/{id}", serve, "A session, whole")
        .to(one);
    routes
        .get(
            "/api/waiter/sessions/{id}/join-code",
            serve,
            "The code that other diners join with",
        )
        .to(join_code);
    routes
        .post(
            "/api/waiter/sessions/{id}/move",
            serve,
            "Move a party to a free table",
        )
        .command::<MoveParty>();
    routes
        .delete(
            "/api/waiter/sessions/{id}/diners/{diner_id}",
            serve,
            "Say that a diner has left",
        )
        .command::<Leave>();
    routes
        .post(
            "/api/waiter/service-calls/{id}/status",
            serve,
            "Acknowledge or close a call",
        )
        .command::<SetCallStatus>();
}

async fn active(
    Call {
        input, mut context, ..
    }: Call<(), InBranch>,
) -> Result<Reply<Vec<TableSession>>> {
    let assigned = context.assigned_sectors(input.branch_id).await?;
    let mut reader = context.read().await?;
    let sessions = reader.active_sessions(input.branch_id, &assigned).await?;
    context.reply_opened(&sessions, &sessions).await
}

/// The session that the path names, if it is at one of the caller's tables.
async fn served(call: &mut Call<SessionId>) -> Result<TableSession> {
    let session = call.context.read().await?.session(call.path).await?;
    let assigned = call.context.assigned_sectors(session.branch_id).await?;
    assigned.require(session.sector_id)?;
    Ok(session)
}

async fn one(mut call: Call<SessionId>) -> Result<Reply<TableSession>> {
    let session = served(&mut call).await?;
    call.context.reply_opened(&session, &session).await
}

#[derive(Serialize, ToSchema)]
struct JoinCode {
    join_code: String,
}

async fn join_code(mut call: Call<SessionId>) -> Result<Reply<JoinCode>> {
    let session = served(&mut call).await?;
    let tenant_id = call.context.tenant_id()?;
    let auth = &call.context.services().auth;
    let join_code = auth.join_code(tenant_id, session.id);
    Ok(Reply::json(JoinCode { join_code }))
}
