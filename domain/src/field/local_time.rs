use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime};
use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// A time on a device's clock, with that clock's offset where the device gave one. It is never shifted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct LocalTime {
    clock: NaiveDateTime,
    offset: Option<FixedOffset>,
}

impl LocalTime {
    pub fn in_zone(instant: Timestamp, zone: chrono_tz::Tz) -> Self {
        let time = instant.utc().with_timezone(&zone).fixed_offset();
        Self {
            clock: time.naive_local(),
            offset: Some(*time.offset()),
        }
    }

    pub fn clock(&self) -> NaiveDateTime {
        self.clock
    }

    /// The instant, taking a clock with no offset for UTC.
    pub fn about(&self) -> Timestamp {
        self.instant().unwrap_or(self.clock.and_utc().into())
    }

    /// By instant where both have an offset, and otherwise by clock.
    pub fn is_before(&self, other: Self) -> bool {
        self.instant()
            .zip(other.instant())
            .map_or(self.clock < other.clock, |(this, other)| this < other)
    }

    pub(super) fn a_day_later(self) -> Self {
        Self {
            clock: self.clock + chrono::TimeDelta::days(1),
            ..self
        }
    }

    pub fn date(&self) -> NaiveDate {
        self.clock.date()
    }

    pub fn instant(&self) -> Option<Timestamp> {
        Some(
            self.clock
                .and_local_timezone(self.offset?)
                .single()?
                .to_utc()
                .into(),
        )
    }
}

impl FromStr for LocalTime {
    type Err = &'static str;

    /// Takes ISO 8601 as devices write it: with or without seconds, and `-06`, `-0600`, `-06:00`, `Z` or no offset.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_uppercase().replacen(' ', "T", 1);
        let parse = |format: &str| match DateTime::parse_from_str(&text, &format!("{format}%#z")) {
            Ok(time) => Some(Self {
                clock: time.naive_local(),
                offset: Some(*time.offset()),
            }),
            Err(_) => NaiveDateTime::parse_from_str(&text, format)
                .ok()
                .map(|clock| Self {
                    clock,
                    offset: None,
                }),
        };
        let is_real = |time: &Self| {
            (1000..=9000).contains(&time.clock.year())
                && time
                    .offset
                    .is_none_or(|offset| offset.local_minus_utc().abs() <= 15 * 3600)
                && time.clock.and_utc().timestamp_subsec_nanos() < 1_000_000_000
        };
        let time = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"]
            .into_iter()
            .find_map(parse);
        time.filter(is_real)
            .ok_or("must be a date and time, such as 2026-03-14T23:30:00-06:00")
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}T{}", self.clock.date(), self.clock.time())?;
        self.offset.map_or(Ok(()), |offset| offset.fmt(formatter))
    }
}

impl TryFrom<String> for LocalTime {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<LocalTime> for String {
    fn from(time: LocalTime) -> Self {
        time.to_string()
    }
}
