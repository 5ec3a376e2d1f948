use std::sync::Arc;

use chrono::NaiveDate;
use domain::identity::{Branch, BranchEvent, Permission, User};
use domain::restaurant::{
    Assignment, Beat, Roster, RosterEvent, Sector, Table, TableEvent, TableSession,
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
    Ok(work
        .find::<Branch>(id)
        .await?
        .ok_or(Refusal::not_found("branch", "id"))?)
}

/// The tables of a branch that the caller may serve today.
pub(super) async fn beat(work: &mut Work, branch: &Branch) -> Result<Beat> {
    let caller = work.caller();
    let empty = Roster::empty(branch.id, branch.business_day(work.now()));
    let roster = if Beat::needs_roster(&caller, branch) {
        work.presume::<Roster>(empty.id).await?
    } else {
        empty.into()
    };
    Ok(Beat::of(&caller, branch, &roster)?)
}

impl Kept for Sector {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        if old.is_none_or(|old| old.deleted != self.deleted) {
            let mut sector_ids = branch_of(work, self.branch_id).await?.sector_ids.clone();
            sector_ids.retain(|id| *id != self.id);
            sector_ids.extend(self.deleted.is_none().then_some(self.id));
            work.emit::<Branch>(
                self.branch_id,
                vec![BranchEvent::BranchSectorsChanged { sector_ids }],
            )?;
        }
        Ok(())
    }
}

impl Kept for Table {
    async fn prepare(&mut self, old: Option<&Self>, work: &mut Work) -> Result<()> {
        let sector = if let Some(id) = self.sector_id {
            work.find::<Sector>(id).await?
        } else {
            None
        };
        if sector
            .as_ref()
            .is_some_and(|sector| sector.branch_id != self.branch_id)
        {
            return Err(Refusal::invalid("sector_id", "is in another branch").into());
        }
        // A party's session has copied these.
        if old.is_some_and(|old| {
            (old.sector_id, old.deleted, &old.code) != (self.sector_id, self.deleted, &self.code)
        }) && work
            .holder::<TableSession>(&TableSession::seat_claim(self.id))
            .await?
            .is_some()
        {
            return Err(Refusal::TableOccupied.into());
        }
        if self.code.is_empty() {
            work.wait_for_turn::<Branch>(self.branch_id).await;
            let letters = sector
                .iter()
                .flat_map(|sector| sector.name.chars())
                .filter(char::is_ascii_alphanumeric);
            let letters = Some(letters.take(3).collect::<String>().to_uppercase())
                .filter(|it| !it.is_empty());
            let prefix = format!("{}-", letters.as_deref().unwrap_or("M"));
            let key = |code: &str| {
                name_claim(&Self {
                    code: code.into(),
                    ..self.clone()
                })
                .unwrap_or_default()
                .1
            };
            let held = work.claims_under(&key(&prefix)).await?;
            let is_free = |key: String| {
                !work.has_claimed(&key) && held.binary_search_by(|(it, _)| it.cmp(&key)).is_err()
            };
            self.code = (1..)
                .map(|n| format!("{prefix}{n:02}"))
                .find(|code| is_free(key(code)))
                .unwrap_or_default();
        }
        Ok(())
    }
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
        let &Self {
            branch_id,
            sector_id,
            count,
            capacity,
        } = self;
        let mut faults = Faults::default();
        faults.within("count", count, 1..=MAX_BULK);
        faults.finish()?;
        let add = Add(Table {
            branch_id,
            sector_id,
            capacity: capacity.unwrap_or(4),
            ..Table::default()
        });
        let mut tables = vec![];
        for _ in 0..count {
            tables.push(add.run(&(), work).await?);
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
        work.emit::<Table>(
            id,
            vec![TableEvent::TableQrRotated {
                qr_rotations: table.qr_rotations + 1,
            }],
        )?;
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
            let flaw = flaw(work, &branch, assignment).await?;
            flaw.into_iter().for_each(|(field, message)| {
                faults.add(format_args!("assignments[{n}].{field}"), message)
            });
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
        let source = roster(work, self.branch_id, Some(self.from)).await?.1;
        let mut assignments = target.assignments.clone();
        if source.assignments.is_empty() {
            return Err(Refusal::invalid("from", "has no assignments").into());
        }
        for assignment in source.assignments {
            assignments.extend(
                flaw(work, &branch, &assignment)
                    .await?
                    .is_none()
                    .then_some(assignment),
            );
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
    let empty = Roster::empty(
        branch.id,
        date.unwrap_or_else(|| branch.business_day(work.now())),
    );
    Ok((
        branch,
        work.find::<Roster>(empty.id)
            .await?
            .map_or(empty, Arc::unwrap_or_clone),
    ))
}

async fn flaw(
    work: &mut Work,
    branch: &Branch,
    it: &Assignment,
) -> Result<Option<(&'static str, &'static str)>> {
    if !branch.sector_ids.contains(&it.sector_id) {
        return Ok(Some(("sector_id", "is not a sector of this branch")));
    }
    let serves = work
        .find::<User>(it.waiter_id)
        .await?
        .is_some_and(|user| user.may(Permission::ServeTables, branch.id));
    Ok((!serves).then_some(("waiter_id", "is not an active waiter of this branch")))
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
