//! A branch's open day and open drawer.
//!
//! Every command that moves money reads this stream, and none writes it. So once a day has ended or
//! a drawer has been counted here, nothing more can be posted to it, and it can be summed.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Stamp;
use crate::identity::Branch;
use crate::{Aggregate, BranchId, Decision, DrawerId, Refusal, Timestamp, UserId};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Books {
    pub ended_through: Option<NaiveDate>,
    /// The days that have ended and have no report yet, oldest first.
    pub unreported: Vec<Unreported>,
    pub last_filed: Option<Filed>,
    pub drawer_id: Option<DrawerId>,
    /// Nil until a day has ended.
    pub branch_id: BranchId,
    /// How many events the stream has.
    version: i32,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Unreported {
    pub ending: Ending,
    /// That of its `DayEnded` event, whose position closes the day.
    pub version: i32,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Ending {
    pub business_day: NaiveDate,
    /// Null for a day that ended by itself.
    pub by: Option<UserId>,
    pub at: Timestamp,
}

/// A day's report has been recorded.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Filed {
    pub business_day: NaiveDate,
    pub number: u64,
    /// Every posting of a later day is in an event with a higher `tenant_seq`.
    pub resume_after: i64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum BooksEvent {
    /// So has every day before it.
    DayEnded {
        branch_id: BranchId,
        ending: Ending,
    },
    DayFiled {
        filed: Filed,
    },
    DrawerSwitched {
        drawer_id: Option<DrawerId>,
    },
}

impl Books {
    /// The day that money is posted to. It never goes back to one that has ended, whatever the clock does.
    pub fn open_day(&self, branch: &Branch, at: Timestamp) -> NaiveDate {
        let after_ended = self.ended_through.and_then(|day| day.succ_opt());
        branch
            .business_day(at)
            .max(after_ended.unwrap_or(NaiveDate::MIN))
    }

    pub fn stamp(&self, branch: &Branch, actor_id: Option<UserId>, at: Timestamp) -> Stamp {
        Stamp {
            business_day: self.open_day(branch, at),
            at,
            actor_id,
            drawer_id: self.drawer_id,
        }
    }

    /// Ending a day again changes nothing.
    pub fn end_day(&self, ending: Ending, branch: &Branch) -> Decision<BooksEvent> {
        if Some(ending.business_day) <= self.ended_through {
            return Ok(vec![]);
        }
        let today = branch.business_day(ending.at);
        if ending.business_day > today || ending.business_day.year() < 2000 {
            let message = format!("must be a day that has begun. Today is {today}");
            return Err(Refusal::invalid("business_day", message));
        }
        Ok(vec![BooksEvent::DayEnded {
            branch_id: branch.id,
            ending,
        }])
    }
}

impl Aggregate for Books {
    const KIND: &'static str = "books";
    type Id = BranchId;
    type Event = BooksEvent;

    fn apply(&mut self, event: &BooksEvent) {
        self.version += 1;
        match *event {
            BooksEvent::DayEnded { branch_id, ending } => {
                self.branch_id = branch_id;
                self.ended_through = Some(ending.business_day);
                self.unreported.push(Unreported {
                    ending,
                    version: self.version,
                });
            }
            BooksEvent::DayFiled { filed } => {
                self.unreported
                    .retain(|day| day.ending.business_day > filed.business_day);
                self.last_filed = Some(filed);
            }
            BooksEvent::DrawerSwitched { drawer_id } => self.drawer_id = drawer_id,
        }
    }

    /// Opening drawers stops early, so that days can still be closed.
    fn limit(event: &BooksEvent) -> Option<i32> {
        match event {
            BooksEvent::DrawerSwitched { drawer_id: Some(_) } => Some(crate::MAX_STREAM_EVENTS),
            _ => None,
        }
    }
}
