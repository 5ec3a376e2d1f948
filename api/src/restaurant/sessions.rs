use commands::restaurant::{CloseTable, SeatParty};
use domain::SessionId;
use domain::identity::Permission::ServeTables;
use domain::restaurant::TableSession;

use crate::http::Access::Can;
use crate::http::{Call, Reply, Result, Routes};

pub fn routes(routes: &mut Routes) {
    routes.post("/api/waiter/tables/{id}/activate", Can(ServeTables), "Seat a party").command::<SeatParty>();
    routes
        .post("/api/waiter/tables/{id}/close", Can(ServeTables), "Free a table that owes nothing")
        .command::<CloseTable>();
    routes.get("/api/waiter/sessions/{id}", Can(ServeTables), "A session, with its rounds and payments").to(session);
}

async fn session(Call { path, mut context, .. }: Call<SessionId>) -> Result<Reply<TableSession>> {
    let session = context.read().await?.session(path).await?;
    context.require_in(session.branch_id)?;
    Reply::json(session)
}
