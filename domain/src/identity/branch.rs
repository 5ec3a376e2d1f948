use chrono::{NaiveDate, TimeDelta};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Aggregate, BranchId, Decision, Faults, Timestamp};

const DEFAULT_DAY_END_HOUR: u32 = 5;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
pub struct Branch {
    pub id: BranchId,
    pub name: String,
    pub slug: String,
    #[schema(value_type = String)]
    pub timezone: Tz,
    pub currency: String,
    pub day_ends_at_hour: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum BranchEvent {
    BranchOpened {
        branch_id: BranchId,
        name: String,
        slug: String,
        #[schema(value_type = String)]
        timezone: Tz,
        currency: String,
        day_ends_at_hour: u32,
    },
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewBranch {
    pub id: Option<BranchId>,
    pub name: String,
    /// Unique in the deployment. It names the public menu.
    pub slug: String,
    /// An IANA name.
    #[schema(example = "America/Guatemala")]
    pub timezone: String,
    /// An ISO 4217 code.
    #[schema(example = "GTQ")]
    pub currency: String,
    /// Sales before this local hour belong to the day before. Default 5.
    pub day_ends_at_hour: Option<u32>,
}

impl Branch {
    pub fn open(branch_id: BranchId, new: &NewBranch) -> Decision<BranchEvent> {
        let mut faults = Faults::default();
        let (name, slug) = (faults.name("name", &new.name, 200), faults.slug("slug", &new.slug));
        let timezone = new.timezone.parse().unwrap_or_else(|_| {
            faults.add("timezone", "must be an IANA time zone, such as America/Guatemala");
            Tz::UTC
        });
        let currency = new.currency.to_ascii_uppercase();
        let is_code = currency.len() == 3 && currency.bytes().all(|byte| byte.is_ascii_uppercase());
        faults.require(is_code, "currency", "must be a three-letter code, such as USD");
        let day_ends_at_hour = new.day_ends_at_hour.unwrap_or(DEFAULT_DAY_END_HOUR);
        faults.within("day_ends_at_hour", day_ends_at_hour, 0..=12);
        faults.finish()?;
        Ok(vec![BranchEvent::BranchOpened { branch_id, name, slug, timezone, currency, day_ends_at_hour }])
    }

    /// The day whose takings a moment belongs to. It goes by the clock on the wall.
    pub fn business_day(&self, at: Timestamp) -> NaiveDate {
        (at.utc().with_timezone(&self.timezone).naive_local() - TimeDelta::hours(self.day_ends_at_hour.into())).date()
    }
}

impl Aggregate for Branch {
    const KIND: &'static str = "branch";
    type Id = BranchId;
    type Event = BranchEvent;

    fn apply(&mut self, event: &BranchEvent) {
        let BranchEvent::BranchOpened { branch_id: id, name, slug, timezone, currency, day_ends_at_hour } =
            event.clone();
        *self = Self { id, name, slug, timezone, currency, day_ends_at_hour };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_night_is_one_business_day_even_when_the_clocks_change() {
        let madrid = Branch { timezone: Tz::Europe__Madrid, day_ends_at_hour: 5, ..Branch::default() };
        for (moment, day) in [
            ("2026-10-24T23:30:00+02:00", "2026-10-24"),
            ("2026-10-25T01:30:00+02:00", "2026-10-24"),
            ("2026-10-25T04:59:00+01:00", "2026-10-24"),
            ("2026-10-25T05:00:00+01:00", "2026-10-25"),
            ("2026-03-29T04:59:00+02:00", "2026-03-28"),
            ("2026-03-29T05:00:00+02:00", "2026-03-29"),
        ] {
            assert_eq!(
                madrid.business_day(moment.parse::<chrono::DateTime<chrono::Utc>>().unwrap().into()).to_string(),
                day,
                "{moment}"
            );
        }
    }
}
