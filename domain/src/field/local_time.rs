use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime};
use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// A time on a device's clock, with that clock's offset where the device gave one. It is never shifted.
#[derive(Debug, Clone, Copy, Default, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct LocalTime {
    clock: NaiveDateTime,
    offset: Option<FixedOffset>,
    /// It was written with `Z`. That is not stored.
    is_in_utc: bool,
}

impl PartialEq for LocalTime {
    fn eq(&self, other: &Self) -> bool {
        self.clock == other.clock && self.offset == other.offset
    }
}

impl LocalTime {
    pub(super) fn new(clock: NaiveDateTime, offset: Option<FixedOffset>) -> Self {
        Self {
            clock,
            offset,
            is_in_utc: false,
        }
    }

    /// The same instant, as if it had come with `Z`.
    pub fn in_utc(self) -> Self {
        Self {
            is_in_utc: true,
            ..Self::in_zone(self.about(), chrono_tz::UTC)
        }
    }

    pub fn offset(&self) -> Option<FixedOffset> {
        self.offset
    }

    /// Whether it came with `Z`, which gives the instant and says nothing of the device's clock.
    pub fn is_in_utc(&self) -> bool {
        self.is_in_utc
    }

    pub fn in_zone(instant: Timestamp, zone: chrono_tz::Tz) -> Self {
        let time = instant.utc().with_timezone(&zone).fixed_offset();
        Self::new(time.naive_local(), Some(*time.offset()))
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
        match (self.instant(), other.instant()) {
            (Some(this), Some(other)) => this < other,
            _ => self.clock < other.clock,
        }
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
        let time = self.clock.and_local_timezone(self.offset?).single()?;
        Some(time.to_utc().into())
    }

    /// `format` has no offset, and the text may or may not have one.
    fn parse_as(text: &str, format: &str) -> Option<Self> {
        if let Ok(time) = DateTime::parse_from_str(text, &format!("{format}%#z")) {
            return Some(Self {
                clock: time.naive_local(),
                offset: Some(*time.offset()),
                is_in_utc: text.ends_with('Z'),
            });
        }
        let clock = NaiveDateTime::parse_from_str(text, format).ok()?;
        Some(Self::new(clock, None))
    }

    fn is_plausible(&self) -> bool {
        let offset_seconds = self.offset.map_or(0, |offset| offset.local_minus_utc());
        // This is how chrono represents second 60.
        let is_leap_second = self.clock.and_utc().timestamp_subsec_nanos() >= 1_000_000_000;
        (1000..=9000).contains(&self.clock.year())
            && offset_seconds.abs() <= 15 * 3600
            && !is_leap_second
    }
}

impl FromStr for LocalTime {
    type Err = &'static str;

    /// Takes ISO 8601 as devices write it: with or without seconds, and `-06`, `-0600`, `-06:00`, `Z` or no offset.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_uppercase().replacen(' ', "T", 1);
        let time = Self::parse_as(&text, "%Y-%m-%dT%H:%M:%S%.f")
            .or_else(|| Self::parse_as(&text, "%Y-%m-%dT%H:%M"));
        time.filter(Self::is_plausible)
            .ok_or("must be a date and time, such as 2026-03-14T23:30:00-06:00")
    }
}

impl fmt::Display for LocalTime {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}T{}", self.clock.date(), self.clock.time())?;
        if let Some(offset) = self.offset {
            offset.fmt(formatter)?;
        }
        Ok(())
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
