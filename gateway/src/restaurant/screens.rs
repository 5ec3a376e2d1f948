//! What each socket of table service shows.

use std::sync::Arc;

use auth::Auth;
use chrono::{NaiveDate, Utc};
use domain::identity::{Branch, User};
use domain::restaurant::{AssignedSectors, TableSession};
use domain::{BranchId, DinerId, Refusal, SectorId, SessionId, TenantId, Viewer};
use futures_util::future::BoxFuture;
use gateway_core::{Close, Screen};
use projections::Reader;
use projections::live::Audience;
use projections_core::Snapshot;
use sqlx::PgPool;
use uuid::Uuid;

const UNASSIGNED: Close = Close::forbidden("you have no sector in this branch today");

/// Shows the whole of a branch.
pub struct BranchScreen(Audience);

impl BranchScreen {
    pub fn admin(branch_id: BranchId) -> Self {
        Self(Audience::Admin(branch_id))
    }

    pub fn kitchen(branch_id: BranchId) -> Self {
        Self(Audience::Kitchen(branch_id))
    }
}

impl Screen for BranchScreen {
    fn audiences(&self) -> Vec<projections_core::Audience> {
        let mut audiences = vec![self.0.into()];
        if matches!(self.0, Audience::Admin(_)) {
            audiences.push(Audience::Catalogue.into());
        }
        audiences
    }

    fn snapshot<'a>(
        &'a mut self,
        pool: &'a PgPool,
        tenant_id: TenantId,
        viewer: &'a Viewer,
    ) -> BoxFuture<'a, Result<Snapshot, Close>> {
        Box::pin(async move {
            let (snapshot, _) = read(pool, tenant_id, self.0, &user_of(viewer)).await?;
            Ok(snapshot)
        })
    }
}

/// Shows the tables that a waiter serves today.
pub struct WaiterScreen {
    branch_id: BranchId,
    /// `None` until the first snapshot.
    shift: Option<Shift>,
}

/// A waiter's tables, and what they were worked out from.
struct Shift {
    tables: AssignedSectors,
    branch: Branch,
    day: NaiveDate,
    user: Arc<User>,
}

impl WaiterScreen {
    pub fn new(branch_id: BranchId) -> Self {
        Self {
            branch_id,
            shift: None,
        }
    }
}

impl Screen for WaiterScreen {
    fn audiences(&self) -> Vec<projections_core::Audience> {
        vec![Audience::Waiters(self.branch_id).into()]
    }

    fn snapshot<'a>(
        &'a mut self,
        pool: &'a PgPool,
        tenant_id: TenantId,
        viewer: &'a Viewer,
    ) -> BoxFuture<'a, Result<Snapshot, Close>> {
        Box::pin(async move {
            // Taken first, so that a day that ends during the read leaves the screen stale.
            let now = Utc::now().into();
            let user = user_of(viewer);
            let audience = Audience::Waiters(self.branch_id);
            let (snapshot, floor) = read(pool, tenant_id, audience, &user).await?;
            self.shift = floor.map(|(tables, branch)| Shift {
                tables,
                day: branch.business_day(now),
                branch,
                user,
            });
            Ok(snapshot)
        })
    }

    fn is_partial(&self) -> bool {
        true
    }

    fn shows(&self, part: Option<Uuid>) -> bool {
        let sector = part.map(SectorId);
        self.shift
            .as_ref()
            .is_some_and(|shift| shift.tables.covers(sector))
    }

    /// A new day has its own assignments, and a changed role its own tables.
    fn is_stale(&self, viewer: &Viewer) -> bool {
        let Some(shift) = &self.shift else {
            return true;
        };
        let today = shift.branch.business_day(Utc::now().into());
        today != shift.day || user_of(viewer).grants != shift.user.grants
    }

    fn refresh_word(&self) -> Option<&'static str> {
        Some("refresh_sectors")
    }
}

/// Shows a diner their table's session.
pub struct DinerScreen {
    pub auth: Auth,
    pub session_id: SessionId,
    pub diner_id: DinerId,
}

impl Screen for DinerScreen {
    fn audiences(&self) -> Vec<projections_core::Audience> {
        vec![Audience::Diners(self.session_id).into()]
    }

    fn snapshot<'a>(
        &'a mut self,
        pool: &'a PgPool,
        tenant_id: TenantId,
        viewer: &'a Viewer,
    ) -> BoxFuture<'a, Result<Snapshot, Close>> {
        Box::pin(async move {
            let audience = Audience::Diners(self.session_id);
            let (snapshot, _) = read(pool, tenant_id, audience, &user_of(viewer)).await?;

            // The snapshot may cover the very message that would have ended this visit.
            let commands = self.auth.staff().commands();
            let session = commands
                .current::<TableSession>(tenant_id, self.session_id)
                .await?;
            if session.diner(self.diner_id).is_err() {
                return Err(Close::TOKEN);
            }
            Ok(snapshot)
        })
    }
}

/// An audience's snapshot, and for a waiter their tables and branch.
async fn read(
    pool: &PgPool,
    tenant_id: TenantId,
    audience: Audience,
    user: &User,
) -> Result<(Snapshot, Option<(AssignedSectors, Branch)>), Close> {
    let (mut snapshot, mut transaction) = Snapshot::begin(pool).await?;
    let mut reader = Reader::on(&mut transaction, tenant_id);
    match reader.fill(&mut snapshot, audience, user).await {
        Ok(floor) => Ok((snapshot, floor)),
        Err(projections::Error::Refused(Refusal::NotAssigned)) => Err(UNASSIGNED),
        Err(error) => Err(projections_core::Error::from(error).into()),
    }
}

/// Anyone but staff counts as a user with no roles.
fn user_of(viewer: &Viewer) -> Arc<User> {
    match viewer {
        Viewer::Staff(user) => user.clone(),
        _ => Arc::default(),
    }
}
