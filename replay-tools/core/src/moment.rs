//! Dates and times as people type them.

use chrono::{
    DateTime, Datelike, Days, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Utc,
};
pub use chrono_tz::Tz;
use event_store::{Position, read};
use sqlx::PgPool;

use crate::{Result, refuse};

const DATES: [&str; 6] = [
    "%Y-%m-%d", "%Y/%m/%d", "%d %B %Y", "%B %d %Y", "%d-%B-%Y", "%d.%m.%Y",
];
const DAY_FIRST_OR_NOT: [&str; 4] = ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M %p", "%I:%M:%S %p"];

/// The first and last instants that a text names: a whole day for a date, and one instant for a
/// time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    pub first: DateTime<Utc>,
    pub last: DateTime<Utc>,
}

impl Span {
    fn instant(at: DateTime<Utc>) -> Self {
        Self {
            first: at,
            last: at,
        }
    }

    fn day(day: NaiveDate, zone: Tz) -> Result<Self, &'static str> {
        let next_day = start_of(day + Days::new(1), zone)?;
        Ok(Self {
            first: start_of(day, zone)?,
            last: next_day - TimeDelta::microseconds(1),
        })
    }
}

/// Finds an IANA time zone, whatever the letter case of its name.
pub fn zone(name: &str) -> Result<Tz, String> {
    Tz::from_str_insensitive(name)
        .map_err(|_| format!("{name:?} is not an IANA time zone, such as America/Guatemala"))
}

/// Reads a date or a time, in `zone` unless it has an offset. A refusal names `field`.
pub fn span(field: &'static str, text: &str, zone: Tz) -> Result<Span> {
    parse(text, zone, Utc::now()).or_else(|cause| refuse(field, format!("{text:?} {cause}")))
}

fn parse(text: &str, zone: Tz, now: DateTime<Utc>) -> Result<Span, &'static str> {
    let text = normalize(text);
    if let Some(instant) = with_offset(&text).or_else(|| ago(&text, now)) {
        if !is_plausible(instant.date_naive()) {
            return Err("is too far from the present");
        }
        return Ok(Span::instant(instant));
    }

    let today = now.with_timezone(&zone).date_naive();
    let Some((day, time)) = split_time(&text) else {
        return Span::day(date(&text, today)?, zone);
    };
    let day = match day {
        Some(text) => date(text, today)?,
        None => today,
    };
    let clock = NaiveDateTime::new(day, time);
    let Some(local) = zone.from_local_datetime(&clock).single() else {
        return Err("is skipped or repeated by a clock change; add the offset, as in -06:00");
    };
    Ok(Span::instant(local.to_utc()))
}

/// Lower case, with single spaces, no commas, and a space for the `T` of ISO 8601.
fn normalize(text: &str) -> String {
    let lower = text.to_lowercase().replace(',', " ");
    let words: Vec<_> = lower.split_whitespace().collect();
    let mut text = words.join(" ");
    if let Some([digit, b't']) = text.as_bytes().get(9..11)
        && digit.is_ascii_digit()
    {
        text.replace_range(10..11, " ");
    }
    text
}

/// Reads a date and a time that say their own offset.
fn with_offset(text: &str) -> Option<DateTime<Utc>> {
    let text = text.replace(" utc", "z");
    for time in TIMES {
        let format = format!("%Y-%m-%d {time}%#z");
        if let Ok(instant) = DateTime::parse_from_str(&text, &format) {
            return Some(instant.to_utc());
        }
    }
    None
}

/// The time of day that ends a text, and the words before it, if there are any.
fn split_time(text: &str) -> Option<(Option<&str>, NaiveTime)> {
    let time_of = |text: &str| {
        TIMES
            .iter()
            .find_map(|format| NaiveTime::parse_from_str(text, format).ok())
    };
    if let Some(time) = time_of(text) {
        return Some((None, time));
    }
    for (space, _) in text.match_indices(' ') {
        if let Some(time) = time_of(&text[space + 1..]) {
            return Some((Some(&text[..space]), time));
        }
    }
    None
}

/// Reads "now", or a text such as "2 hours ago".
fn ago(text: &str, now: DateTime<Utc>) -> Option<DateTime<Utc>> {
    if text == "now" {
        return Some(now);
    }
    let amount = text.strip_suffix(" ago")?;
    let (count, unit) = amount.split_at(amount.find(|c: char| !c.is_ascii_digit())?);
    let seconds = match unit.trim() {
        "s" | "second" | "seconds" => 1,
        "m" | "min" | "minute" | "minutes" => 60,
        "h" | "hour" | "hours" => 3600,
        "d" | "day" | "days" => 86_400,
        "w" | "week" | "weeks" => 604_800,
        _ => return None,
    };
    let count: u32 = count.parse().ok()?;
    let elapsed = TimeDelta::try_seconds(i64::from(count) * seconds)?;
    now.checked_sub_signed(elapsed)
}

fn is_plausible(date: NaiveDate) -> bool {
    (1000..=9999).contains(&date.year())
}

fn date(text: &str, today: NaiveDate) -> Result<NaiveDate, &'static str> {
    match text {
        "today" => return Ok(today),
        "yesterday" => return Ok(today - Days::new(1)),
        _ => {}
    }
    let read = |format: &&str| {
        NaiveDate::parse_from_str(text, format)
            .ok()
            .filter(|date| is_plausible(*date))
    };
    let mut readings: Vec<_> = DATES
        .iter()
        .chain(&DAY_FIRST_OR_NOT)
        .filter_map(read)
        .collect();
    readings.dedup();
    match readings[..] {
        [date] => Ok(date),
        [] => {
            Err("is not a date. Try 2026-03-14, '14 March 2026 18:30', yesterday or '2 hours ago'")
        }
        _ => Err("could have the day or the month first; write it as YYYY-MM-DD"),
    }
}

/// Where a clock change skips midnight, the day starts an hour later.
fn start_of(day: NaiveDate, zone: Tz) -> Result<DateTime<Utc>, &'static str> {
    let at = |hour| {
        zone.from_local_datetime(&day.and_hms_opt(hour, 0, 0)?)
            .earliest()
    };
    (0..3)
        .find_map(at)
        .map(|start| start.to_utc())
        .ok_or("is a day that this time zone skipped")
}

/// A point in history: just after an event, or at an instant.
#[derive(Debug, Clone, Copy)]
pub enum AsOf {
    Position(Position),
    Time(DateTime<Utc>),
}

impl AsOf {
    /// The end of the log.
    pub const NOW: Self = Self::Position(Position::MAX);

    /// Digits are a position, and a date stands for its end.
    pub fn parse(text: Option<&str>, zone: Tz) -> Result<Self> {
        let Some(text) = text else {
            return Ok(Self::NOW);
        };
        match text.trim().parse() {
            Ok(position @ 0..) => Ok(Self::Position(position)),
            _ => Ok(Self::Time(span("as_of", text, zone)?.last)),
        }
    }

    /// Whether the event had happened by then.
    pub fn includes(self, event: &event_store::Event) -> bool {
        match self {
            Self::Position(position) => event.position <= position,
            Self::Time(time) => event.recorded_at <= time,
        }
    }

    /// The last position that it includes. It refuses one that is past the end of the log.
    pub async fn position(self, pool: &PgPool) -> Result<Position> {
        let end = read::end(pool).await?;
        match self {
            Self::Time(time) => Ok(read::position_at(pool, time).await?),
            Self::Position(Position::MAX) => Ok(end),
            Self::Position(position) if position <= end => Ok(position),
            Self::Position(position) => {
                refuse("as_of", format!("the log ends at {end}, before {position}"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, zone: Tz) -> Result<String, &'static str> {
        let span = parse(text, zone, "2026-03-15T02:00:00Z".parse().unwrap())?;
        Ok(format!(
            "{} to {}",
            span.first.format("%F %T"),
            span.last.format("%d %T")
        ))
    }

    #[test]
    fn a_date_is_its_whole_local_day_however_it_is_written() {
        for text in [
            "2026-03-14",
            "2026/3/14",
            "14/03/2026",
            "3/14/2026",
            "14 mar 2026",
            "March 14, 2026",
            " Today ",
        ] {
            assert_eq!(
                read(text, Tz::America__Guatemala).unwrap(),
                "2026-03-14 06:00:00 to 15 05:59:59",
                "{text}"
            );
        }
        assert_eq!(
            read("2026-09-06", Tz::America__Santiago).unwrap(),
            "2026-09-06 04:00:00 to 07 02:59:59"
        );
    }

    #[test]
    fn a_time_is_one_instant() {
        for text in [
            "2026-03-14 18:30",
            "2026-03-14T18:30:00",
            "14 March 2026 6:30 pm",
            "18:30",
            "today 18:30",
            "2026-03-15T00:30:00Z",
            "2026-03-15 00:30:00 UTC",
            "2026-03-15 01:30:00+01",
            "90 min ago",
        ] {
            assert_eq!(
                read(text, Tz::America__Guatemala).unwrap(),
                "2026-03-15 00:30:00 to 15 00:30:00",
                "{text}"
            );
        }
    }

    #[test]
    fn what_could_mean_two_things_is_refused() {
        for (text, cause) in [
            ("03/04/2026", "day or the month"),
            ("2026-10-25 02:30", "clock change"),
            ("2026-03-29 02:30", "clock change"),
            ("14/03/26", "not a date"),
            ("2026-02-30", "not a date"),
            ("4000000000 weeks ago", "not a date"),
            ("mañana señor", "not a date"),
        ] {
            assert!(
                read(text, Tz::Europe__Madrid).unwrap_err().contains(cause),
                "{text}"
            );
        }
    }
}
