use chrono::{NaiveDate, Utc};
use domain::identity::{Branch, User};
use domain::restaurant::{
    self, AssignedSectors, Assignment, Roster, RosterEvent, Sector, TableStatus,
};
use domain::{Aggregate, BranchId, SessionId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use projections_core::{Announcer, Projected, Projection, Row, Rows, table};

use crate::live::{About, Audience, reshape_floor};
use crate::{Reader, RecordMessage, Result, Shown, Table};

impl Shown for Sector {
    const PLURAL: &'static str = "sectors";
    const SHAPES_FLOOR: bool = true;
}

impl Shown for restaurant::Table {
    const PLURAL: &'static str = "tables";
    const SHAPES_FLOOR: bool = true;
}

table! {
    struct RosterRow<'a> in "rosters" {
        branch_id: BranchId => "uuid",
        date: NaiveDate => "text",
        assignments: &'a [Assignment] => "json",
    }
}

pub struct Rosters;

impl Projection for Rosters {
    const NAME: &'static str = "rosters";
    const TABLES: &'static [Table] = &[RosterRow::TABLE];
    type Source = Roster;

    fn rows(roster: &Roster, rows: &mut Rows) -> Projected {
        let row = RosterRow {
            branch_id: roster.branch_id,
            date: roster.date,
            assignments: &roster.assignments,
        };
        rows.add(roster.id, &row)
    }

    fn announce(roster: &Roster, _: &RosterEvent, to: &mut Announcer) -> Projected {
        let about = About {
            branch_id: Some(roster.branch_id),
            entity_type: Some(Roster::KIND),
            ..About::default()
        };
        let message = RecordMessage::EntityUpdated(serde_json::to_value(roster)?);
        about.send(to, &[Audience::Admin(roster.branch_id)], message)?;
        reshape_floor(to, roster.branch_id)
    }
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct SeatedTable {
    #[serde(flatten)]
    pub table: restaurant::Table,
    /// Its open session, if it has a party.
    pub session_id: Option<SessionId>,
    pub status: TableStatus,
}

impl Reader<'_> {
    pub async fn tables(
        &mut self,
        branch: BranchId,
        assigned: &AssignedSectors,
    ) -> Result<Vec<SeatedTable>> {
        let sql = "select t.details || jsonb_build_object('session_id', s.id, 'status', coalesce(s.status, 'FREE'))
                   from read_models.tables t left join read_models.sessions s
                       on (s.tenant_id, s.branch_id, s.table_id) = (t.tenant_id, $2, t.id) and s.closed_at is null
                   where t.tenant_id = $1 and $2 = any(t.branch_ids) and (not t.is_deleted or s.id is not null) order by t.name";
        let mut tables: Vec<SeatedTable> = self.all(sql, branch.0).await?;
        tables.retain(|seated| assigned.covers(seated.table.sector_id));
        Ok(tables)
    }

    /// With no date, today's.
    pub async fn roster(&mut self, branch: &Branch, date: Option<NaiveDate>) -> Result<Roster> {
        let date = date.unwrap_or_else(|| branch.business_day(Utc::now().into()));
        let empty = Roster::empty(branch.id, date);
        let sql = "select to_json(r) from read_models.rosters r where tenant_id = $1 and id = $2";
        let mut stored = self.all(sql, empty.id.0).await?;
        Ok(stored.pop().unwrap_or(empty))
    }

    /// The tables of a branch that a user may serve today.
    pub async fn assigned_sectors(
        &mut self,
        user: &User,
        branch: &Branch,
    ) -> Result<AssignedSectors> {
        let roster = if AssignedSectors::needs_roster(user, branch) {
            self.roster(branch, None).await?
        } else {
            Roster::default()
        };
        Ok(AssignedSectors::of(user, branch, &roster)?)
    }

    #[deprecated = "use `assigned_sectors`"]
    pub async fn beat(&mut self, user: &User, branch: &Branch) -> Result<AssignedSectors> {
        self.assigned_sectors(user, branch).await
    }
}
