//! The values of expressions, and how each kind turns into the others.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Timelike};
use serde_json::Value;

use super::LocalTime;

pub(super) const DAY_MILLIS: f64 = 86_400_000.0;
/// Numbers that are closer than this are equal, so that 0.1 + 0.2 equals 0.3. It is ODK Collect's margin.
const MARGIN: f64 = 1e-12;
/// Collect stores a result that is this little over a whole number as that number.
const STORED_MARGIN: f64 = 1e-9;
/// Beyond 2^53, a JSON reader may change a number's digits.
pub const MAX_NUMBER: f64 = 9_007_199_254_740_991.0;

/// No answer is empty text. Dates and times are text too, and count as days since 1970 on the device's clock.
#[derive(Debug, Clone, PartialEq)]
pub enum Scalar {
    Bool(bool),
    Number(f64),
    Text(String),
    Choices(Vec<String>),
    /// A date and time in an XLSForm. As text it is its date, and as a number it is whole days.
    Date(LocalTime),
}

use Scalar::*;

impl Scalar {
    pub const EMPTY: Self = Text(String::new());

    /// From an answer in its stored form.
    pub fn of(answer: &Value) -> Self {
        match answer {
            Value::Null => Self::EMPTY,
            Value::Bool(value) => Bool(*value),
            Value::Number(number) => Number(number.as_f64().unwrap_or(f64::NAN)),
            Value::String(text) => Text(text.clone()),
            Value::Array(items) => {
                Choices(items.iter().map(|item| Self::of(item).text()).collect())
            }
            Value::Object(point) if point.contains_key("latitude") => {
                let coordinate = |key| match point.get(key) {
                    Some(value) => Self::of(value).text(),
                    None => "0".into(),
                };
                let coordinates = ["latitude", "longitude", "altitude", "accuracy"].map(coordinate);
                Text(coordinates.join(" "))
            }
            Value::Object(_) => Text("attachment".into()),
        }
    }

    pub fn into_answer(self) -> Value {
        match self {
            Bool(value) => value.into(),
            Number(number)
                if number.fract().abs() < STORED_MARGIN && number.abs() <= MAX_NUMBER =>
            {
                (number as i64).into()
            }
            Number(number) if !number.is_infinite() => number.into(),
            Date(time) if time.clock().time() != NaiveTime::MIN => {
                let offset = time
                    .offset()
                    .map(|offset| offset.to_string())
                    .unwrap_or_default();
                format!("{}{offset}", time.clock().format("%FT%T%.3f")).into()
            }
            other => {
                let text = other.text();
                if text.is_empty() {
                    Value::Null
                } else {
                    text.into()
                }
            }
        }
    }

    pub fn text(&self) -> String {
        match self {
            Bool(value) => value.to_string(),
            Number(number) if number.is_infinite() => if *number > 0.0 {
                "Infinity"
            } else {
                "-Infinity"
            }
            .into(),
            // Adding zero turns -0 into 0.
            Number(number) if number.fract().abs() < MARGIN => (number.trunc() + 0.0).to_string(),
            Number(number) => number.to_string(),
            Date(time) => time.date().to_string(),
            Text(text) => text.clone(),
            Choices(choices) => choices.join(" "),
        }
    }

    pub fn number(&self) -> f64 {
        let text = match self {
            Bool(value) => return u8::from(*value).into(),
            Number(number) => return *number,
            _ => self.text(),
        };
        let text = text.trim();
        // Rust would also parse `inf`, `+5` and `1e5`. Collect takes a comma for a decimal point.
        let is_plain = text
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"-.,".contains(&byte));
        if is_plain && let Ok(number) = text.replace(',', ".").parse() {
            return number;
        }
        match parse_time(text) {
            Some(time) => time.clock().and_utc().timestamp_millis() as f64 / DAY_MILLIS,
            None => f64::NAN,
        }
    }

    pub fn holds(&self) -> bool {
        match self {
            Bool(value) => *value,
            Number(number) => number.abs() > MARGIN,
            Date(_) => true,
            Text(text) => !text.is_empty(),
            Choices(choices) => !choices.is_empty(),
        }
    }

    /// Whether it is empty text, or not a number.
    pub fn is_blank(&self) -> bool {
        match self {
            Number(number) => number.is_nan(),
            Text(text) => text.is_empty(),
            Choices(choices) => choices.is_empty(),
            Bool(_) | Date(_) => false,
        }
    }

    pub fn choices(&self) -> Vec<String> {
        if let Choices(choices) = self {
            choices.clone()
        } else {
            self.text().split_whitespace().map(Into::into).collect()
        }
    }

    pub fn clock(&self) -> Option<NaiveDateTime> {
        if let Date(time) = self {
            return Some(time.clock());
        }
        let millis = (self.number() * DAY_MILLIS).round();
        // Roughly the years 70 to 9890.
        if !(-6e13..2.5e14).contains(&millis) {
            return None;
        }
        let instant = DateTime::from_timestamp_millis(millis as i64)?;
        Some(instant.naive_utc())
    }

    pub fn time_of_day(&self) -> f64 {
        self.clock().map_or(f64::NAN, |clock| {
            f64::from(clock.num_seconds_from_midnight()) / 86_400.0
        })
    }

    pub fn equals(&self, other: &Self) -> bool {
        match (self, other) {
            (Bool(_), _) | (_, Bool(_)) => self.holds() == other.holds(),
            (Number(_), _) | (_, Number(_)) => (self.number() - other.number()).abs() < MARGIN,
            _ => self.text() == other.text(),
        }
    }

    /// As [`equals`](Self::equals), but a yes or a no equals the words for it, and never equals no answer.
    pub(super) fn equals_in_words(&self, other: &Self) -> bool {
        match (self, other) {
            (Bool(value), Text(text)) | (Text(text), Bool(value)) => {
                !text.is_empty() && yes_or_no(text).unwrap_or(true) == *value
            }
            _ => self.equals(other),
        }
    }

    /// What it costs to handle, in steps.
    pub fn weight(&self) -> usize {
        match self {
            Text(text) => 1 + text.len() / 8,
            Choices(choices) => choices.iter().map(|choice| 1 + choice.len() / 8).sum(),
            Bool(_) | Number(_) | Date(_) => 1,
        }
    }
}

pub(super) fn yes_or_no(word: &str) -> Option<bool> {
    match word.to_lowercase().as_str() {
        "true" | "1" | "yes" | "sí" | "si" | "sim" => Some(true),
        "false" | "0" | "no" | "não" | "nao" => Some(false),
        _ => None,
    }
}

/// Reads a time, a date, or both. A time alone is on day 0, whatever its offset.
pub(super) fn parse_time(text: &str) -> Option<LocalTime> {
    let clock = match text.as_bytes() {
        [_, _, b':', ..] => parse_time(&format!("1970-01-01T{text}"))?.clock(),
        bytes if bytes.len() == 10 => text.parse::<NaiveDate>().ok()?.into(),
        bytes if (16..=40).contains(&bytes.len()) => return text.parse().ok(),
        _ => return None,
    };
    Some(LocalTime::new(clock, None))
}
