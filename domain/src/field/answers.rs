//! Checking what was filled in against the version that it was filled in on.

use std::collections::{BTreeMap, HashSet};

use chrono::{NaiveDate, NaiveTime};
use serde_json::{Map, Value};

use super::{Class, Field, Version};
use crate::Faults;

const MAX_TEXT: usize = 10_000;
/// Beyond 2^53, a JSON reader may change a number's digits.
const MAX_NUMBER: f64 = 9_007_199_254_740_991.0;

/// `fill_json`: answers by page id, then by field name.
pub type Fill = Map<String, Value>;

/// Answers by field name. A field with no answer has no key.
pub type Answers = BTreeMap<String, Value>;

fn is_answer(key: &str, value: &Value) -> bool {
    !key.starts_with("__") && !value.is_null() && value != ""
}

impl Version {
    /// An answer that has no place in this version is a fault, so that none is dropped in silence.
    pub fn check_answers(&self, faults: &mut Faults, fill: &Fill, must_be_complete: bool) -> Answers {
        let (mut answers, mut answered) = (Answers::new(), HashSet::new());
        for (page_id, values) in fill.iter().filter(|(key, values)| is_answer(key, values)) {
            let page = page_id.parse::<uuid::Uuid>().ok().and_then(|id| self.pages.iter().find(|page| page.id.0 == id));
            let (Some(page), Some(values)) = (page, values.as_object()) else {
                let message = if page.is_none() { "is not a page of this version" } else { "must be an object" };
                faults.add(format_args!("fill_json.{page_id}"), message);
                continue;
            };
            for (name, value) in values.iter().filter(|(name, value)| is_answer(name, value)) {
                let field = page.fields.iter().find(|field| field.name == *name);
                let is_first = field.is_some_and(|field| answered.insert(field.id));
                let checked = match field {
                    Some(field) if is_first => field.check(value),
                    Some(_) => Err("is answered twice".into()),
                    None => Err("is not a field of this page".into()),
                };
                match checked {
                    Ok(value) => _ = answers.insert(name.clone(), value),
                    Err(message) => faults.add(format_args!("fill_json.{page_id}.{name}"), message),
                }
            }
        }
        for page in self.pages.iter().filter(|_| must_be_complete) {
            for field in page.fields.iter().filter(|field| field.required && !answered.contains(&field.id)) {
                faults.add(format_args!("fill_json.{}.{}", page.id, field.name), "is required");
            }
        }
        answers
    }
}

impl Field {
    /// The answer in its one stored form, so that equal answers compare equal.
    fn check(&self, value: &Value) -> Result<Value, String> {
        let text = value.as_str();
        let (holds, expected) = match self.class {
            Class::Number => return self.check_number(value),
            Class::List => {
                let is_it = |item: &&Value| *item == value || (item.is_number() && item.as_f64() == value.as_f64());
                return self.items().iter().find(is_it).cloned().ok_or("must be one of the list's items".into());
            }
            Class::String if text.is_some_and(|text| text.chars().count() > MAX_TEXT) => {
                return Err(format!("must be at most {MAX_TEXT} characters"));
            }
            Class::String => (text.is_some(), "text"),
            Class::Boolean => (value.is_boolean(), "true or false"),
            Class::Date => (text.is_some_and(is_date), "a date, as YYYY-MM-DD"),
            Class::Hour => (text.is_some_and(is_hour), "a time, as HH:mm"),
        };
        if holds { Ok(value.clone()) } else { Err(format!("must be {expected}")) }
    }

    fn check_number(&self, value: &Value) -> Result<Value, String> {
        let number = value.as_f64().ok_or("must be a number such as 2.5, with no quotes")?;
        let min = self.number("min").unwrap_or(f64::MIN).max(-MAX_NUMBER);
        let max = self.number("max").unwrap_or(f64::MAX).min(MAX_NUMBER);
        match number {
            _ if number < min => Err(format!("must be at least {min}")),
            _ if number > max => Err(format!("must be at most {max}")),
            _ if number.fract() == 0.0 => Ok((number as i64).into()),
            _ => Ok(number.into()),
        }
    }
}

fn is_date(text: &str) -> bool {
    let is_written_so = |date: NaiveDate| text.len() == 10 && date.to_string() == text;
    text.parse().is_ok_and(is_written_so) && !text.starts_with("0000")
}

fn is_hour(text: &str) -> bool {
    NaiveTime::parse_from_str(text, "%H:%M").is_ok_and(|time| time.to_string().strip_suffix(":00") == Some(text))
}
