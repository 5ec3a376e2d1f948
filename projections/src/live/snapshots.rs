//! What each screen is sent when it connects.

use domain::identity::{Branch, User};
use domain::restaurant::{AssignedSectors, Check, Round, Sector, TableSession};
use domain::{BranchId, SessionId};
use projections_core::Snapshot;
use serde::Serialize;
use utoipa::ToSchema;

use super::{About, Audience};
use crate::field::{EntryFilter, EntryView};
use crate::restaurant::{SeatedTable, TableMessage};
use crate::{Reader, Result};

/// The first message of `/ws/kitchen`.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum KitchenSnapshot {
    Snapshot { rounds: Vec<Round> },
}

/// The first message of `/ws/waiter` and `/ws/admin`.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum FloorSnapshot<'a> {
    Snapshot {
        sectors: Vec<Sector>,
        tables: Vec<SeatedTable>,
        sessions: &'a [TableSession],
    },
}

/// The first message of `/ws/diner`. A `CART_SYNC` follows it.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum DinerSnapshot<'a> {
    Snapshot {
        session: &'a TableSession,
        #[schema(required)]
        check: Option<Check>,
    },
}

/// The first message of `/ws/forms`.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum FormsSnapshot<'a> {
    Snapshot { entries: &'a [EntryView] },
}

impl Reader<'_> {
    /// Fills the snapshot of an audience's screen. For a waiter it returns their tables, and the
    /// branch, whose clock says when those end.
    pub async fn fill(
        &mut self,
        snapshot: &mut Snapshot,
        audience: Audience,
        user: &User,
    ) -> Result<Option<(AssignedSectors, Branch)>> {
        match audience {
            Audience::Kitchen(branch) => {
                let rounds = self.kitchen_rounds(branch).await?;
                snapshot.add_with(in_branch(branch), KitchenSnapshot::Snapshot { rounds }, &())?;
            }
            Audience::Admin(branch) => {
                self.fill_floor(snapshot, branch, &AssignedSectors::default())
                    .await?
            }
            Audience::Waiters(branch) => {
                let branch = self.branch(branch).await?;
                let assigned = self.assigned_sectors(user, &branch).await?;
                self.fill_floor(snapshot, branch.id, &assigned).await?;
                return Ok(Some((assigned, branch)));
            }
            Audience::Diners(session) => self.fill_table(snapshot, session).await?,
            Audience::Forms => {
                let entries = self.entries(&EntryFilter::default()).await?.entries;
                snapshot.add_with((), FormsSnapshot::Snapshot { entries: &entries }, &entries)?;
            }
            Audience::Audit => snapshot.add_latest_events(&mut self.core()).await?,
            Audience::Catalogue => {
                snapshot.add(serde_json::json!({"type": "SNAPSHOT", "entity": {}}))?
            }
        }
        Ok(None)
    }

    async fn fill_floor(
        &mut self,
        snapshot: &mut Snapshot,
        branch: BranchId,
        assigned: &AssignedSectors,
    ) -> Result<()> {
        let mut sectors = self.records::<Sector>(Some(branch)).await?;
        sectors.retain(|sector| sector.deleted.is_none() && assigned.covers(Some(sector.id)));
        let tables = self.tables(branch, assigned).await?;
        let sessions = self.active_sessions(branch, assigned).await?;

        let message = FloorSnapshot::Snapshot {
            sectors,
            tables,
            sessions: &sessions,
        };
        Ok(snapshot.add_with(in_branch(branch), message, &sessions)?)
    }

    async fn fill_table(&mut self, snapshot: &mut Snapshot, id: SessionId) -> Result<()> {
        let session = self.session(id).await?;
        let about = About {
            table_id: Some(session.table_id),
            session_id: Some(id),
            ..in_branch(session.branch_id)
        };

        let message = DinerSnapshot::Snapshot {
            session: &session,
            check: session.check().ok(),
        };
        snapshot.add_with(about, message, &session)?;
        let cart = TableMessage::CartSync(session.cart_view(None));
        Ok(snapshot.add_with(about, cart, &session)?)
    }
}

fn in_branch(branch: BranchId) -> About {
    About {
        branch_id: Some(branch),
        ..About::default()
    }
}
