//! Who may fill a form in, and when. These change without a new version.

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta, Utc};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::LocalTime;
use crate::identity::{Permission, Role};
use crate::record::{Rules, present};
use crate::{Faults, FormCategoryId, TeamId, Timestamp, UserId};

const DEFAULT_NOTICE_HOURS: u32 = 12;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FormTerms {
    /// With none, it is for all of the tenant's staff.
    pub access: Option<FormAccess>,
    pub availability: Availability,
    pub period_days: Option<u32>,
    pub notice_hours: Option<u32>,
}

/// Anyone who is named in one of these ways.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FormAccess {
    pub user_ids: Vec<UserId>,
    pub roles: Vec<Role>,
    pub team_ids: Vec<TeamId>,
    /// All staff may fill it in, and anyone may read it with no login.
    pub public: bool,
}

/// Each end is included. It is a date, which is judged on the device's clock, or a date and time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Availability {
    #[serde(rename = "desde")]
    pub from: Option<String>,
    #[serde(rename = "hasta")]
    pub until: Option<String>,
}

/// What is left out stays as it is, and `null` clears it.
#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct FormTermsPatch {
    /// With none, the form is for all of the tenant's staff.
    #[serde(
        rename = "acceso",
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub access: Option<Option<FormAccess>>,
    #[serde(
        rename = "disponibilidad",
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub availability: Option<Option<Availability>>,
    /// It is to be filled in once in each period of this many days.
    #[serde(
        rename = "periodicidad",
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub period_days: Option<Option<u32>>,
    /// How long before a period ends people are reminded. Default 12.
    #[serde(
        rename = "aviso_horas",
        default,
        deserialize_with = "present",
        skip_serializing_if = "Option::is_none"
    )]
    pub notice_hours: Option<Option<u32>>,
}

/// Local days. It is due as the last one ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    pub number: i64,
    pub first_day: NaiveDate,
    pub due_at: Timestamp,
    pub remind_at: Timestamp,
}

/// A date alone gets `default_time`.
fn parse_bound(text: Option<&str>, default_time: &str) -> Option<LocalTime> {
    let text = text?;
    text.parse()
        .or_else(|_| format!("{text}T{default_time}").parse())
        .ok()
}

/// Where clocks change at midnight, a day may start at one o'clock.
fn start_of_day(day: NaiveDate, zone: Tz) -> Option<DateTime<Utc>> {
    let midnight = day.and_time(NaiveTime::MIN);
    (0..=24).find_map(|hour| {
        let clock = midnight + TimeDelta::hours(hour);
        let time = clock.and_local_timezone(zone).earliest()?;
        Some(time.to_utc())
    })
}

impl Availability {
    fn start(&self) -> Option<LocalTime> {
        parse_bound(self.from.as_deref(), "00:00")
    }

    fn end(&self) -> Option<LocalTime> {
        parse_bound(self.until.as_deref(), "23:59:59.999999999")
    }

    fn check(&self, faults: &mut Faults) {
        let unreadable = "must be a date, or a date and time";
        if self.from.is_some() && self.start().is_none() {
            faults.add("disponibilidad.desde", unreadable);
        }
        if self.until.is_some() && self.end().is_none() {
            faults.add("disponibilidad.hasta", unreadable);
        }
        if let Some(start) = self.start()
            && let Some(end) = self.end()
            && end.is_before(start)
        {
            faults.add("disponibilidad.hasta", "must not be before desde");
        }
    }

    pub fn holds(&self, filled_at: LocalTime) -> bool {
        let is_early = self.start().is_some_and(|start| filled_at.is_before(start));
        let is_late = self.end().is_some_and(|end| end.is_before(filled_at));
        !is_early && !is_late
    }
}

impl FormAccess {
    pub fn names(&self, user: UserId, roles: &[Role], is_in: impl Fn(TeamId) -> bool) -> bool {
        self.public
            || self.user_ids.contains(&user)
            || self.roles.iter().any(|role| roles.contains(role))
            || self.team_ids.iter().any(|team| is_in(*team))
    }
}

impl FormTerms {
    pub(super) fn patched(&self, patch: &FormTermsPatch, faults: &mut Faults) -> Self {
        let mut terms = self.clone();
        if let Some(access) = &patch.access {
            terms.access = access.clone();
        }
        if let Some(availability) = &patch.availability {
            terms.availability = availability.clone().unwrap_or_default();
        }
        if let Some(period_days) = patch.period_days {
            terms.period_days = period_days;
        }
        if let Some(notice_hours) = patch.notice_hours {
            terms.notice_hours = notice_hours;
        }

        terms.check(faults);
        terms
    }

    fn check(&self, faults: &mut Faults) {
        self.availability.check(faults);
        if let Some(days) = self.period_days {
            faults.within("periodicidad", days, 1..=3660);
        }
        if let Some(hours) = self.notice_hours {
            faults.within("aviso_horas", hours, 1..=8784);
        }
        if let Some(access) = &self.access {
            faults.distinct("acceso.user_ids", access.user_ids.iter(), 1000);
            faults.distinct("acceso.team_ids", access.team_ids.iter(), 100);
        }
    }

    pub fn grants(&self, user: UserId, roles: &[Role], is_in: impl Fn(TeamId) -> bool) -> bool {
        self.access
            .as_ref()
            .is_none_or(|access| access.names(user, roles, is_in))
    }

    /// The period that holds a moment. Periods run on from the day when the form opens, or was first published.
    pub fn period(&self, published_at: Timestamp, zone: Tz, now: Timestamp) -> Option<Period> {
        let days = i64::from(self.period_days?);
        let now = LocalTime::in_zone(now, zone);
        let published_at = LocalTime::in_zone(published_at, zone);
        let start = self.availability.start().unwrap_or(published_at).date();
        let elapsed = (now.date() - start).num_days();
        if elapsed < 0 || !self.availability.holds(now) {
            return None;
        }

        let first_day = start + TimeDelta::days(elapsed - elapsed % days);
        let due_at = start_of_day(first_day + TimeDelta::days(days), zone)?;
        let notice = TimeDelta::hours(self.notice_hours.unwrap_or(DEFAULT_NOTICE_HOURS).into());
        Some(Period {
            number: elapsed / days,
            first_day,
            due_at: due_at.into(),
            remind_at: (due_at - notice).into(),
        })
    }
}

record! {
    /// People who are granted forms together.
    Team("team", TeamId, TeamPatch, TeamEvent: TeamFormed, TeamDeleted, TeamRestored)
    fixed {}
    edited TeamRenamed {
        name: String,
    }
    edited TeamMembersSet {
        member_ids: Vec<UserId> = "Vec::new",
        /// Set by the server. Their devices may still hold the team's forms.
        former_member_ids: Vec<UserId> = "Vec::new",
    }
}

impl Team {
    pub fn has(&self, user: UserId) -> bool {
        self.deleted.is_none() && self.member_ids.contains(&user)
    }

    pub fn has_had(&self, user: UserId) -> bool {
        self.member_ids.contains(&user) || self.former_member_ids.contains(&user)
    }
}

impl Rules for Team {
    const READ: Permission = Permission::PublishForms;
    const WRITE: Permission = Permission::PublishForms;
    const DERIVED: &'static [&'static str] = &["former_member_ids"];

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.distinct("member_ids", self.member_ids.iter(), 1000);
    }
}

record! {
    /// Describes and orders the forms whose `categoria` is its name.
    FormCategory("form_category", FormCategoryId, FormCategoryPatch, FormCategoryEvent: FormCategoryAdded, FormCategoryDeleted, FormCategoryRestored)
    fixed {}
    edited FormCategoryDescribed {
        name: String,
        description: Option<String>,
        order: i32 = "i32::default",
    }
}

impl Rules for FormCategory {
    const READ: Permission = Permission::PublishForms;
    const WRITE: Permission = Permission::PublishForms;

    fn name(&self) -> &str {
        &self.name
    }

    fn tidy(&mut self, faults: &mut Faults) {
        faults.tidy_name("name", &mut self.name);
        faults.tidy_text("description", &mut self.description);
    }
}
