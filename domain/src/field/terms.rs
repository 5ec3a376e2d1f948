//! Who may fill a form in, and when. These change without a new version.

use chrono::{NaiveDate, NaiveTime, TimeDelta};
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

fn bound(text: &str, time_of_a_date: &str) -> Option<LocalTime> {
    text.parse()
        .or_else(|_| format!("{text}T{time_of_a_date}").parse())
        .ok()
}

impl Availability {
    fn bounds(&self) -> [Option<LocalTime>; 2] {
        [(&self.from, "00:00"), (&self.until, "23:59:59.999999999")]
            .map(|(text, time)| bound(text.as_deref()?, time))
    }

    pub fn holds(&self, filled_at: LocalTime) -> bool {
        let [from, until] = self.bounds();
        !from.is_some_and(|from| filled_at.is_before(from))
            && !until.is_some_and(|until| until.is_before(filled_at))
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
        let FormTermsPatch {
            access,
            availability,
            period_days,
            notice_hours,
        } = patch.clone();
        let new = Self {
            access: access.unwrap_or_else(|| self.access.clone()),
            availability: availability
                .map_or_else(|| self.availability.clone(), Option::unwrap_or_default),
            period_days: period_days.unwrap_or(self.period_days),
            notice_hours: notice_hours.unwrap_or(self.notice_hours),
        };
        let [from, until] = new.availability.bounds();
        for (key, text, read) in [
            ("desde", &new.availability.from, from),
            ("hasta", &new.availability.until, until),
        ] {
            faults.require(
                text.is_none() || read.is_some(),
                format_args!("disponibilidad.{key}"),
                "must be a date, or a date and time",
            );
        }
        let is_in_order = from
            .zip(until)
            .is_none_or(|(from, until)| !until.is_before(from));
        faults.require(
            is_in_order,
            "disponibilidad.hasta",
            "must not be before desde",
        );
        new.period_days
            .into_iter()
            .for_each(|days| faults.within("periodicidad", days, 1..=3660));
        new.notice_hours
            .into_iter()
            .for_each(|hours| faults.within("aviso_horas", hours, 1..=8784));
        if let Some(access) = &new.access {
            faults.distinct("acceso.user_ids", access.user_ids.iter(), 1000);
            faults.distinct("acceso.team_ids", access.team_ids.iter(), 100);
        }
        new
    }

    pub fn grants(&self, user: UserId, roles: &[Role], is_in: impl Fn(TeamId) -> bool) -> bool {
        self.access
            .as_ref()
            .is_none_or(|access| access.names(user, roles, is_in))
    }

    /// The period that holds a moment. Periods run on from the day when the form opens, or was first published.
    pub fn period(&self, published_at: Timestamp, zone: Tz, now: Timestamp) -> Option<Period> {
        let days = i64::from(self.period_days?);
        let local = LocalTime::in_zone(now, zone);
        let start = self.availability.bounds()[0]
            .unwrap_or(LocalTime::in_zone(published_at, zone))
            .date();
        let elapsed = Some((local.date() - start).num_days())
            .filter(|days| *days >= 0 && self.availability.holds(local))?;
        let first_day = start + TimeDelta::days(elapsed - elapsed % days);
        let end = (first_day + TimeDelta::days(days)).and_time(NaiveTime::MIN);
        // Where clocks change at midnight, a day may start at one.
        let due_at = (0..=24)
            .find_map(|hours| {
                (end + TimeDelta::hours(hours))
                    .and_local_timezone(zone)
                    .earliest()
            })?
            .to_utc();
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
