//! Sectors, their tables, and who serves them each day.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::identity::{Branch, Permission, User};
use crate::record::{Reference, Rules};
use crate::{Aggregate, BranchId, Faults, Refusal, RosterId, SectorId, TableId, UserId};

record! {
    Sector("sector", SectorId, SectorPatch, SectorEvent: SectorAdded, SectorDeleted, SectorRestored)
    fixed { branch_id: BranchId, }
    edited SectorRenamed {
        /// Unique in the branch, whatever its letter case.
        name: String,
    }
}

impl Rules for Sector {
    const READ: Permission = Permission::SeeBranch;
    const WRITE: Permission = Permission::ManageTables;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
    }

    fn branches(&self) -> Vec<BranchId> {
        vec![self.branch_id]
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("name", format!("{}:{}", self.branch_id, self.name)))
    }

    fn references(&self) -> Vec<Reference> {
        vec![Reference::parent::<Branch>(self.branch_id, "branch_id")]
    }
}

record! {
    Table("table", TableId, TablePatch, TableEvent: TableAdded, TableDeleted, TableRestored)
    fixed { branch_id: BranchId, }
    edited TableDescribed {
        /// Unique in the branch, whatever its letter case. Without it, the next free one, such as TER-03.
        code: String = "String::new",
        /// Advice only: a larger party can still be seated. Default 4.
        capacity: u32 = "four",
    }
    edited TableMovedToSector { sector_id: Option<SectorId>, }
    managed TableQrRotated {
        /// How many times its QR code has been replaced.
        qr_rotations: u32,
    }
}

fn four() -> u32 {
    4
}

impl Rules for Table {
    const READ: Permission = Permission::ManageTables;
    const WRITE: Permission = Permission::ManageTables;

    fn name(&self) -> &str {
        &self.code
    }

    fn tidy(&mut self, faults: &mut Faults) {
        if !self.code.is_empty() {
            self.code = faults.name("code", &self.code, 50);
        }
        faults.within("capacity", self.capacity, 1..=1000);
    }

    fn branches(&self) -> Vec<BranchId> {
        vec![self.branch_id]
    }

    fn unique(&self) -> Option<(&'static str, String)> {
        Some(("code", format!("{}:{}", self.branch_id, self.code)))
    }

    fn references(&self) -> Vec<Reference> {
        let sector = self
            .sector_id
            .map(|id| Reference::parent::<Sector>(id, "sector_id"));
        [Reference::parent::<Branch>(self.branch_id, "branch_id")]
            .into_iter()
            .chain(sector)
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Assignment {
    pub waiter_id: UserId,
    pub sector_id: SectorId,
}

/// One branch's assignments for one business day.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Roster {
    pub id: RosterId,
    pub branch_id: BranchId,
    pub date: NaiveDate,
    pub assignments: Vec<Assignment>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum RosterEvent {
    WaitersAssigned(Roster),
}

impl Roster {
    pub fn empty(branch_id: BranchId, date: NaiveDate) -> Self {
        Self {
            id: Uuid::new_v5(&branch_id.0, date.to_string().as_bytes()).into(),
            branch_id,
            date,
            assignments: vec![],
        }
    }
}

impl Aggregate for Roster {
    const KIND: &'static str = "roster";
    type Id = RosterId;
    type Event = RosterEvent;

    fn apply(&mut self, RosterEvent::WaitersAssigned(roster): &RosterEvent) {
        *self = roster.clone();
    }
}

/// The tables that someone may see, hear and change today.
#[derive(Debug, Clone, Default, PartialEq, Serialize, ToSchema)]
#[schema(as = Beat)]
pub struct AssignedSectors {
    /// The sectors that they are assigned to. A manager needs none.
    pub sector_ids: Vec<SectorId>,
    /// Those that only other waiters have. A sector that nobody has is everybody's.
    #[serde(skip)]
    others: Vec<SectorId>,
}

/// The name of [`AssignedSectors`] in release 0.1.0.
pub type Beat = AssignedSectors;

impl AssignedSectors {
    pub fn needs_roster(user: &User, branch: &Branch) -> bool {
        !branch.sector_ids.is_empty() && !user.may(Permission::OverseeBranch, branch.id)
    }

    pub fn of(user: &User, branch: &Branch, today: &Roster) -> Result<Self, Refusal> {
        user.require(Permission::ServeTables, branch.id)?;
        if !Self::needs_roster(user, branch) {
            return Ok(Self::default());
        }
        let current = today
            .assignments
            .iter()
            .filter(|assignment| branch.sector_ids.contains(&assignment.sector_id));
        let sector_ids: Vec<_> = current
            .clone()
            .filter(|assignment| assignment.waiter_id == user.id)
            .map(|assignment| assignment.sector_id)
            .collect();
        if sector_ids.is_empty() {
            return Err(Refusal::NotAssigned);
        }

        let others = current
            .map(|assignment| assignment.sector_id)
            .filter(|id| !sector_ids.contains(id))
            .collect();
        Ok(Self { sector_ids, others })
    }

    pub fn covers(&self, sector: Option<SectorId>) -> bool {
        sector.is_none_or(|id| !self.others.contains(&id))
    }

    pub fn require(&self, sector: Option<SectorId>) -> Result<(), Refusal> {
        if !self.covers(sector) {
            return Err(Refusal::OutsideYourSectors);
        }
        Ok(())
    }
}
