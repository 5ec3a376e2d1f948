//! Ending a business day.
//!
//! It takes two commands. The first advances the branch's open day, after which nothing can be posted
//! to the old one. The second, [`FileReports`], sums it from the log.

mod filing;

use std::sync::Arc;

use chrono::NaiveDate;
use domain::identity::{Branch, Permission};
use domain::restaurant::{Books, DayReport, Ending, Stamp};
use domain::{BranchId, Refusal, UserId};
use serde::Deserialize;
use utoipa::ToSchema;

pub use filing::{FileReports, Filing};

use super::floor::branch_of;
use crate::{Command, Identified, Result, Work};

/// For postings that this command makes. It commits only if that day and that drawer are still open.
pub(super) async fn stamp(work: &mut Work, branch: &Branch) -> Result<Stamp> {
    let books = work.presume::<Books>(branch.id).await?;
    Ok(books.stamp(branch, staff_id(work), work.now()))
}

fn staff_id(work: &Work) -> Option<UserId> {
    match work.actor() {
        commands_core::Actor::Staff(id) => Some(id),
        _ => None,
    }
}

/// Closing a day again changes nothing. The answer is the id of its report.
#[derive(Deserialize, ToSchema)]
pub struct CloseDay {
    pub branch_id: BranchId,
    /// It is required, so that a request which arrives twice or late cannot close the next day.
    pub business_day: NaiveDate,
}

impl Command for CloseDay {
    type Target = ();
    type Answer = Identified;

    async fn run(&self, (): &(), work: &mut Work) -> Result<Identified> {
        let branch = work.get::<Branch>(self.branch_id, "branch_id").await?;
        work.require(Permission::KeepBooks, branch.id)?;
        let books = end_day(work, &branch, self.business_day).await?;

        let id = DayReport::id_of(branch.id, self.business_day);
        let is_filed = books
            .last_filed
            .is_some_and(|filed| filed.business_day >= self.business_day);
        if is_filed && work.find::<DayReport>(id).await?.is_none() {
            let open_day = books.open_day(&branch, work.now());
            return Err(Refusal::DayEnded { open_day }.into());
        }
        Ok(Identified::by(id))
    }
}

/// Ends a day that nobody closed, if the branch's clock has left it.
pub struct EndOverdueDay(pub NaiveDate);

impl Command for EndOverdueDay {
    type Target = BranchId;
    type Answer = Identified;

    async fn run(&self, &id: &BranchId, work: &mut Work) -> Result<Identified> {
        let branch = branch_of(work, id).await?;
        if self.0 < branch.business_day(work.now()) {
            end_day(work, &branch, self.0).await?;
        }
        Ok(Identified::by(id))
    }
}

async fn end_day(work: &mut Work, branch: &Branch, business_day: NaiveDate) -> Result<Arc<Books>> {
    let books = work.presume::<Books>(branch.id).await?;
    let ending = Ending {
        business_day,
        by: staff_id(work),
        at: work.now(),
    };
    let events = books.end_day(ending, branch)?;
    work.emit::<Books>(branch.id, events)
}
