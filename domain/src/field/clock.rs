//! The device's time zone, and the date functions, which depend on it.
//!
//! An XLSForm counts time as ODK Collect does: a decimal date and time is days since 1970 in UTC, and any other number
//! from a date is whole days. A form that was built here counts days, with their fraction, on the device's clock.

use chrono::{DateTime, FixedOffset, NaiveDateTime, NaiveTime, Offset, TimeDelta, TimeZone, Utc};
use chrono_tz::Tz;

use super::LocalTime;
use super::scalar::{self, Scalar};

#[derive(Clone, Copy)]
pub(super) struct Clock {
    /// The device's, when the entry was filled in.
    offset: FixedOffset,
    /// The tenant's zone, if it had that same offset then. It gives the offset on other dates.
    zone: Option<Tz>,
    follows_odk: bool,
}

impl Clock {
    pub fn new(filled_at: LocalTime, tenant_zone: Option<Tz>, follows_odk: bool) -> Self {
        let offset = filled_at.offset().unwrap_or(Utc.fix());
        let instant = filled_at.about().utc().naive_utc();
        let zone =
            tenant_zone.filter(|zone| zone.offset_from_utc_datetime(&instant).fix() == offset);
        Self {
            offset,
            zone,
            follows_odk,
        }
    }

    fn at_instant(self, utc: NaiveDateTime) -> LocalTime {
        let offset = self.zone.map_or(self.offset, |zone| {
            zone.offset_from_utc_datetime(&utc).fix()
        });
        LocalTime::new(utc + offset, Some(offset))
    }

    fn showing(self, clock: NaiveDateTime) -> LocalTime {
        let in_zone = self
            .zone
            .and_then(|zone| zone.offset_from_local_datetime(&clock).earliest());
        LocalTime::new(
            clock,
            Some(in_zone.map_or(self.offset, |offset| offset.fix())),
        )
    }

    /// A date and time, as expressions see it.
    pub fn value_of(self, time: LocalTime) -> Scalar {
        if self.follows_odk {
            Scalar::Date(self.localize(time))
        } else {
            Scalar::Text(time.to_string())
        }
    }

    fn localize(self, time: LocalTime) -> LocalTime {
        match time.instant() {
            None => self.showing(time.clock()),
            Some(instant) if self.follows_odk => self.at_instant(instant.utc().naive_utc()),
            Some(_) => time,
        }
    }

    /// The moment that a value names, on the device's clock.
    pub fn moment(self, value: &Scalar) -> Option<LocalTime> {
        if let Scalar::Date(time) = value {
            return Some(*time);
        }
        if let Some(time) = scalar::parse_time(value.text().trim()) {
            return Some(self.localize(time));
        }
        let clock = value.clock()?;
        Some(if self.follows_odk {
            self.at_instant(clock)
        } else {
            self.showing(clock)
        })
    }

    /// `None` if there is no date function of that name.
    pub fn apply(self, name: &str, value: &Scalar, pattern: &Scalar) -> Option<Scalar> {
        let result = match name {
            "date" => self.date(value),
            "date-time" => self.date_time(value),
            "decimal-date-time" => Some(Scalar::Number(self.days(value))),
            "decimal-time" => Some(Scalar::Number(self.time_of_day(value))),
            "format-date" | "format-date-time" => self
                .moment(value)
                .map(|time| Scalar::Text(format_clock(time.clock(), &pattern.text()))),
            _ => return None,
        };
        Some(result.unwrap_or(Scalar::EMPTY))
    }

    /// Collect drops the time of a date or a number, and keeps that of a text.
    fn date(self, value: &Scalar) -> Option<Scalar> {
        let time = match value {
            Scalar::Number(days) => self.showing(Scalar::Number(days.trunc()).clock()?),
            _ => self.moment(value)?,
        };
        if !self.follows_odk {
            return Some(Scalar::Text(time.date().to_string()));
        }
        if matches!(value, Scalar::Text(_)) {
            return Some(Scalar::Date(time));
        }
        Some(Scalar::Date(
            self.showing(time.date().and_time(NaiveTime::MIN)),
        ))
    }

    fn date_time(self, value: &Scalar) -> Option<Scalar> {
        let time = self.moment(value)?;
        if self.follows_odk {
            return Some(Scalar::Date(time));
        }
        Some(Scalar::Text(time.clock().format("%FT%T%.f").to_string()))
    }

    fn days(self, value: &Scalar) -> f64 {
        if let Scalar::Number(days) = value {
            return *days;
        }
        let written = scalar::parse_time(value.text().trim());
        let is_an_instant = written.is_some_and(|time| time.offset().is_some());
        if !self.follows_odk && !is_an_instant {
            return value.number();
        }
        let Some(time) = self.moment(value) else {
            return f64::NAN;
        };
        // One offset for every instant, so that a change of the clocks does not change a duration.
        let shift = if self.follows_odk {
            0
        } else {
            self.offset.local_minus_utc()
        };
        let since_1970 =
            time.about().utc() - DateTime::UNIX_EPOCH + TimeDelta::seconds(shift.into());
        since_1970.num_milliseconds() as f64 / scalar::DAY_MILLIS
    }

    fn time_of_day(self, value: &Scalar) -> f64 {
        if let Scalar::Number(days) = value {
            return days - days.floor();
        }
        let Some(time) = self.moment(value) else {
            return f64::NAN;
        };
        let since_midnight = time.clock().time() - NaiveTime::MIN;
        since_midnight.num_milliseconds() as f64 / scalar::DAY_MILLIS
    }
}

/// Formats with ODK's `%` codes, some of which differ from chrono's.
fn format_clock(clock: NaiveDateTime, pattern: &str) -> String {
    let mut text = String::new();
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        if c != '%' {
            text.push(c);
            continue;
        }
        let code = chars.next().unwrap_or('%');
        let chrono_code = match code {
            'Y' | 'y' | 'm' | 'b' | 'd' | 'a' | 'H' | 'M' | 'S' => format!("%{code}"),
            'n' => "%-m".into(),
            'e' => "%-d".into(),
            'h' => "%-H".into(),
            '3' => "%3f".into(),
            'W' => "%-V".into(),
            _ => {
                text.push(code);
                continue;
            }
        };
        text += &clock.format(&chrono_code).to_string();
    }
    text
}
