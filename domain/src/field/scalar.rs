//! The values of expressions, and how each kind turns into the others.

use chrono::{DateTime, NaiveDate, NaiveDateTime, Timelike};
use serde_json::Value;

use super::LocalTime;

const DAY_MILLIS: f64 = 86_400_000.0;
/// Beyond 2^53, a JSON reader may change a number's digits.
pub const MAX_NUMBER: f64 = 9_007_199_254_740_991.0;

/// No answer is empty text. Dates and times are text too, and count as days since 1970 on the device's clock.
#[derive(Debug, Clone, PartialEq)]
pub enum Scalar {
    Bool(bool),
    Number(f64),
    Text(String),
    Choices(Vec<String>),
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
            Number(number) if number.fract() == 0.0 && number.abs() <= MAX_NUMBER => {
                (number as i64).into()
            }
            Number(number) => number.into(),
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
            // Adding zero turns -0 into 0.
            Number(number) if number.is_finite() => (number + 0.0).to_string(),
            Number(_) => String::new(),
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
        // Rust would also parse `inf` and `1e5`, which are not numbers in XPath.
        if !text.contains(char::is_alphabetic)
            && let Ok(number) = text.parse()
        {
            return number;
        }
        match parse_clock(text) {
            Some(clock) => clock.and_utc().timestamp_millis() as f64 / DAY_MILLIS,
            None => f64::NAN,
        }
    }

    pub fn holds(&self) -> bool {
        match self {
            Bool(value) => *value,
            Number(number) => *number != 0.0 && !number.is_nan(),
            Text(text) => !text.is_empty(),
            Choices(choices) => !choices.is_empty(),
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
            (Bool(value), Text(text)) | (Text(text), Bool(value)) => match text.as_str() {
                "" => false,
                "false" | "0" => !value,
                _ => *value,
            },
            (Bool(_), _) | (_, Bool(_)) => self.holds() == other.holds(),
            (Number(number), Text(text)) | (Text(text), Number(number)) if text.is_empty() => {
                number.is_nan()
            }
            // Allows for rounding errors, so that 0.1 + 0.2 equals 0.3.
            (Number(_), _) | (_, Number(_)) => (self.number() - other.number()).abs() < 1e-12,
            _ => self.text() == other.text(),
        }
    }

    /// What it costs to handle, in steps.
    pub fn weight(&self) -> usize {
        match self {
            Text(text) => 1 + text.len() / 8,
            Choices(choices) => choices.iter().map(|choice| 1 + choice.len() / 8).sum(),
            Bool(_) | Number(_) => 1,
        }
    }
}

/// Reads a time, a date, or both. A time alone is on day 0.
fn parse_clock(text: &str) -> Option<NaiveDateTime> {
    match text.as_bytes() {
        [_, _, b':', ..] => parse_clock(&format!("1970-01-01T{text}")),
        bytes if bytes.len() == 10 => text.parse::<NaiveDate>().ok().map(Into::into),
        bytes if (16..=40).contains(&bytes.len()) => {
            text.parse::<LocalTime>().ok().map(|time| time.clock())
        }
        _ => None,
    }
}
