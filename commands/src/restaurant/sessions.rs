use std::sync::Arc;

use domain::identity::{Branch, Permission};
use domain::restaurant::{Table, TableSession};
use domain::{Refusal, SessionId, TableId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Command, Effect, Result, Work};

/// Held by a table's open session, so there is never a second.
fn seat(table: TableId) -> String {
    format!("seat:{table}")
}

/// A session that the caller may serve.
pub(super) async fn served(work: &mut Work, id: SessionId) -> Result<Arc<TableSession>> {
    let session = work.edit::<TableSession>(id, "id").await?;
    work.require(Permission::ServeTables, session.branch_id)?;
    Ok(session)
}

#[derive(Deserialize, ToSchema)]
pub struct SeatParty {
    /// The session's id, for a client that chooses its own.
    pub id: Option<SessionId>,
    #[schema(example = 2)]
    pub diner_count: u32,
}

#[derive(Serialize, ToSchema)]
pub struct Seating {
    pub session_id: SessionId,
    pub table_id: TableId,
}

impl Command for SeatParty {
    const EFFECT: Effect = Effect::Creates;
    type Target = TableId;
    type Answer = Seating;

    async fn run(&self, &table_id: &TableId, work: &mut Work) -> Result<Seating> {
        let table = work.get::<Table>(table_id, "id").await?;
        work.require(Permission::ServeTables, table.branch_id)?;
        let branch = work.get::<Branch>(table.branch_id, "id").await?;
        let id = work.start::<TableSession>(self.id).await?;
        work.emit::<TableSession>(id, TableSession::open(id, &branch, &table, self.diner_count, work.now())?)?;
        work.claim::<TableSession>(id, seat(table_id), Refusal::TableOccupied);
        Ok(Seating { session_id: id, table_id })
    }
}

#[derive(Deserialize, ToSchema)]
pub struct CloseTable {}

impl Command for CloseTable {
    type Target = TableId;
    type Answer = Seating;

    async fn run(&self, &table_id: &TableId, work: &mut Work) -> Result<Seating> {
        let table = work.get::<Table>(table_id, "id").await?;
        work.require(Permission::ServeTables, table.branch_id)?;
        let id = work.holder::<TableSession>(&seat(table_id)).await?.ok_or(Refusal::TableFree)?;
        let session = served(work, id).await?;
        work.emit::<TableSession>(id, session.close(work.now())?)?;
        work.release::<TableSession>(id, seat(table_id));
        Ok(Seating { session_id: id, table_id })
    }
}
