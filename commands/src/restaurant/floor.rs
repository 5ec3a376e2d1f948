use std::sync::Arc;

use chrono::NaiveDate;
use domain::identity::{Branch, BranchEvent, Permission, User};
use domain::restaurant::{
    AssignedSectors, Assignment, Roster, RosterEvent, Sector, Table, TableEvent, TableSession,
};
use domain::{BranchId, Faults, Refusal, SectorId, TableId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::records::{Add, Kept, name_claim};
use crate::{Command, Effect, Identified, Result, Work};

const MAX_BULK: u32 = 500;
const MAX_ASSIGNMENTS: usize = 1000;

/// A branch, even a deleted one: its parties' money must still be settled.
pub(super) async fn branch_of(work: &mut Work, id: BranchId) -> Result<Arc<Branch>> {
    let Some(branch) = work.find::<Branch>(id).await? else {
        return Err(Refusal::not_found("branch", "id").into());
    };
    Ok(branch)
}

/// The tables of a branch that the caller may serve today.
pub(super) async fn assigned_sectors(work: &mut Work, branch: &Branch) -> Result<AssignedSectors> {
    let caller = work.caller();
    let empty = Roster::empty(branch.id, branch.business_day(work.now()));
    let roster = if AssignedSectors::needs_roster(&caller, branch) {
        work.presume::<Roster>(empty.id).await?
    } else {
        empty.into()
    };
    Ok(AssignedSectors::of(&caller, branch, &roster)?)
}

impl Kept for Sector {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        if old.is_some_and(|old| old.deleted == self.deleted) {
            return Ok(());
        }

        let branch = branch_of(work, self.branch_id).await?;
        let mut sector_ids = branch.sector_ids.clone();
        sector_ids.retain(|id| *id != self.id);
        if self.deleted.is_none() {
            sector_ids.push(self.id);
        }
        let changed = BranchEvent::BranchSectorsChanged { sector_ids };
        work.emit::<Branch>(self.branch_id, vec![changed])?;
        Ok(())
    }
}

impl Kept for Table {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        let sector = match self.sector_id {
            Some(id) => work.find::<Sector>(id).await?,
            None => None,
        };
        if let Some(sector) = &sector
            && sector.branch_id != self.branch_id
        {
            return Err(Refusal::invalid("sector_id", "is in another branch").into());
        }

        // A party's session has copied these.
        let affects_party = old.is_some_and(|old| {
            old.sector_id != self.sector_id || old.deleted != self.deleted || old.code != self.code
        });
        if affects_party {
            let seat_claim = TableSession::seat_claim(self.id);
            if work.holder::<TableSession>(&seat_claim).await?.is_some() {
                return Err(Refusal::TableOccupied.into());
            }
        }

        if self.code.is_empty() {
            work.wait_for_turn::<Branch>(self.branch_id).await;
            let prefix = code_prefix(sector.as_deref());
            self.code = first_free_code(work, self, &prefix).await?;
        }
        Ok(())
    }
}

/// `TER-` for a table in the sector Terraza, and `M-` for one in no sector.
fn code_prefix(sector: Option<&Sector>) -> String {
    let name = sector.map_or("", |sector| &sector.name);
    let letters: String = name
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(3)
        .collect();
    if letters.is_empty() {
        return "M-".into();
    }
    format!("{}-", letters.to_uppercase())
}

/// The prefix with the lowest number that no table has, counting those added in this command.
async fn first_free_code(work: &mut Work, table: &Table, prefix: &str) -> Result<String> {
    let held = work.claims_under(&code_claim(table, prefix)).await?;
    let mut number = 1;
    loop {
        let code = format!("{prefix}{number:02}");
        let claim = code_claim(table, &code);
        let is_stored = held.binary_search_by(|(key, _)| key.cmp(&claim)).is_ok();
        if !is_stored && !work.has_claimed(&claim) {
            return Ok(code);
        }
        number += 1;
    }
}

/// The claim that a table would hold if it had this code.
fn code_claim(table: &Table, code: &str) -> String {
    let renamed = Table {
        code: code.into(),
        ..table.clone()
    };
    let (_, key) = name_claim(&renamed).unwrap_or_default();
    key
}

/// So many tables, with generated codes.
#[derive(Deserialize, ToSchema)]
pub struct AddTables {
    pub branch_id: BranchId,
    pub sector_id: Option<SectorId>,
    pub count: u32,
    /// Default 4.
    pub capacity: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct TablesAdded {
    pub tables: Vec<Table>,
}

impl Command for AddTables {
    const EFFECT: Effect = Effect::Creates;
    type Target = ();
    type Answer = TablesAdded;

    async fn run(&self, (): &(), work: &mut Work) -> Result<TablesAdded> {
        let mut faults = Faults::default();
        faults.within("count", self.count, 1..=MAX_BULK);
        faults.finish()?;

        let add = Add(Table {
            branch_id: self.branch_id,
            sector_id: self.sector_id,
            capacity: self.capacity.unwrap_or(4),
            ..Table::default()
        });
        let mut tables = vec![];
        for _ in 0..self.count {
            let table = add.run(&(), work).await?;
            tables.push(table);
        }
        Ok(TablesAdded { tables })
    }
}

/// The printed code stops working. A party that is already seated is not disturbed.
#[derive(Deserialize, ToSchema)]
pub struct RotateQr {}

impl Command for RotateQr {
    type Target = TableId;
    type Answer = Identified;

    async fn run(&self, &id: &TableId, work: &mut Work) -> Result<Identified> {
        let table = work.edit::<Table>(id, "id").await?;
        work.require(Permission::ManageTables, table.branch_id)?;
        let qr_rotations = table.qr_rotations + 1;
        work.emit::<Table>(id, vec![TableEvent::TableQrRotated { qr_rotations }])?;
        Ok(Identified::by(id))
    }
}

/// Replaces a day's assignments.
#[derive(Deserialize, ToSchema)]
pub struct SetAssignments {
    pub branch_id: BranchId,
    /// A business day. Default today.
    pub date: Option<NaiveDate>,
    pub assignments: Vec<Assignment>,
}

impl Command for SetAssignments {
    type Target = ();
    type Answer = Roster;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Roster> {
        let (branch, roster) = roster(work, self.branch_id, self.date).await?;
        let mut faults = Faults::default();
        faults.count("assignments", self.assignments.len(), 0..=MAX_ASSIGNMENTS);
        for (n, assignment) in self.assignments.iter().enumerate().take(MAX_ASSIGNMENTS) {
            if let Some((field, message)) = assignment_fault(work, &branch, assignment).await? {
                faults.add(format_args!("assignments[{n}].{field}"), message);
            }
        }
        faults.finish()?;
        assign(work, roster, self.assignments.clone())
    }
}

/// Adds one day's assignments to another's, without the waiters and sectors that have gone since.
#[derive(Deserialize, ToSchema)]
pub struct CopyAssignments {
    pub branch_id: BranchId,
    pub from: NaiveDate,
    /// Default today.
    pub to: Option<NaiveDate>,
}

impl Command for CopyAssignments {
    type Target = ();
    type Answer = Roster;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Roster> {
        let (branch, target) = roster(work, self.branch_id, self.to).await?;
        let (_, source) = roster(work, self.branch_id, Some(self.from)).await?;
        if source.assignments.is_empty() {
            return Err(Refusal::invalid("from", "has no assignments").into());
        }

        let mut assignments = target.assignments.clone();
        for assignment in source.assignments {
            let fault = assignment_fault(work, &branch, &assignment).await?;
            if fault.is_none() {
                assignments.push(assignment);
            }
        }
        assign(work, target, assignments)
    }
}

async fn roster(
    work: &mut Work,
    branch: BranchId,
    date: Option<NaiveDate>,
) -> Result<(Arc<Branch>, Roster)> {
    let branch = work.get::<Branch>(branch, "branch_id").await?;
    work.require(Permission::ManageTables, branch.id)?;

    let date = date.unwrap_or_else(|| branch.business_day(work.now()));
    let empty = Roster::empty(branch.id, date);
    let stored = work.find::<Roster>(empty.id).await?;
    let roster = stored.map_or(empty, Arc::unwrap_or_clone);
    Ok((branch, roster))
}

/// The field at fault and its message, if the assignment cannot be made.
async fn assignment_fault(
    work: &mut Work,
    branch: &Branch,
    assignment: &Assignment,
) -> Result<Option<(&'static str, &'static str)>> {
    if !branch.sector_ids.contains(&assignment.sector_id) {
        return Ok(Some(("sector_id", "is not a sector of this branch")));
    }
    let waiter = work.find::<User>(assignment.waiter_id).await?;
    let may_serve = waiter.is_some_and(|user| user.may(Permission::ServeTables, branch.id));
    if !may_serve {
        return Ok(Some((
            "waiter_id",
            "is not an active waiter of this branch",
        )));
    }
    Ok(None)
}

fn assign(work: &mut Work, old: Roster, mut assignments: Vec<Assignment>) -> Result<Roster> {
    assignments.sort();
    assignments.dedup();
    let new = Roster { assignments, ..old };
    if new.assignments != old.assignments {
        work.emit::<Roster>(new.id, vec![RosterEvent::WaitersAssigned(new.clone())])?;
    }
    Ok(new)
}
