//! What counts as an answer of each class, and its one stored form, so that equal answers compare equal.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use chrono::{NaiveDate, NaiveTime};
use imagesize::ImageType;
use serde_json::{Map, Value};

use super::scalar::{MAX_NUMBER, Scalar, parse_time};
use super::{Class, Field, LocalTime, Position};

const MAX_TEXT: usize = 10_000;
const MAX_LONG_TEXT: f64 = 200_000.0;
const MAX_CHOICES: usize = 1000;
const MAX_ATTACHMENT_BYTES: usize = 16 << 20;
const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

impl Field {
    /// Whether a key is in its list or dataset is checked later, with the choice filter.
    pub(super) fn check(&self, value: &Value) -> Result<Value, String> {
        match self.class {
            Class::Number => self.check_number(value),
            Class::List | Class::Dataset => self.check_choice(value),
            Class::Multi => self.check_choices(value),
            Class::Datetime => {
                let time: LocalTime = value.as_str().unwrap_or_default().parse()?;
                Ok(time.to_string().into())
            }
            Class::Gps => {
                let message = "must be a point, as {latitude, longitude, altitude?, accuracy?}";
                parse_point(value).ok_or(message.into())
            }
            // ODK writes a time with seconds and an offset.
            Class::Hour => match value.as_str().and_then(whole_minute) {
                Some(hour) => Ok(hour.into()),
                None => self.check_plain(value),
            },
            Class::String if self.flag("checks_geometry") && has_unreadable_point(value) => {
                let message = "must be points as `latitude longitude altitude accuracy`, \
                               separated by semicolons";
                Err(message.into())
            }
            // A hidden field is set by the device's own logic, which may give a number.
            Class::String if self.flag("hidden") && (value.is_number() || value.is_boolean()) => {
                Ok(Scalar::of(value).text().into())
            }
            _ => self.check_plain(value),
        }
    }

    /// For the classes whose answers are stored as they were sent.
    fn check_plain(&self, value: &Value) -> Result<Value, String> {
        let text = value.as_str();
        let limit = match self.number("max_length") {
            Some(limit) => limit.min(MAX_LONG_TEXT) as usize,
            None => MAX_TEXT,
        };
        if text.is_some_and(|text| text.chars().count() > limit) {
            return Err(format!("must be at most {limit} characters"));
        }

        let is_scalar = !value.is_object() && !value.is_array();
        let (is_valid, expected) = match self.class {
            Class::String => (text.is_some(), "text"),
            Class::Boolean => (value.is_boolean(), "true or false"),
            Class::Date => (text.is_some_and(is_date), "a date, as YYYY-MM-DD"),
            Class::Hour => (text.is_some_and(is_hour), "a time, as HH:mm"),
            _ => (is_scalar, "text, a number, true or false"),
        };
        if !is_valid {
            return Err(format!("must be {expected}"));
        }
        Ok(value.clone())
    }

    /// An expression's result as an answer of this class, or else no answer.
    pub(super) fn coerce(&self, result: Scalar) -> Value {
        let clock = |format| match result.clock() {
            Some(clock) => clock.format(format).to_string().into(),
            None => Value::Null,
        };
        let value = match self.class {
            Class::Calc => return result.into_answer(),
            Class::Number if self.flag("integer") => {
                Scalar::Number(result.number().trunc()).into_answer()
            }
            Class::Number => Scalar::Number(result.number()).into_answer(),
            Class::Boolean => result.equals_in_words(&Scalar::Bool(true)).into(),
            Class::Date => clock("%F"),
            Class::Hour => clock("%H:%M"),
            Class::Datetime => match &result {
                Scalar::Date(time) => time.to_string().into(),
                Scalar::Text(text) if text.len() > "YYYY-MM-DD".len() => text.as_str().into(),
                _ => clock("%FT%T"),
            },
            Class::Note | Class::Group | Class::Firm | Class::Photo | Class::File => Value::Null,
            _ if result.is_blank() => Value::Null,
            _ => Scalar::Text(result.text()).into_answer(),
        };
        if value.is_null() {
            value
        } else {
            self.check(&value).unwrap_or_default()
        }
    }

    fn check_number(&self, value: &Value) -> Result<Value, String> {
        let number = value.as_f64().or_else(|| plain_number(value.as_str()?));
        let number = number.ok_or("must be a number such as 2.5")?;
        let min = self.number("min").unwrap_or(f64::MIN).max(-MAX_NUMBER);
        let max = self.number("max").unwrap_or(f64::MAX).min(MAX_NUMBER);
        if number < min {
            return Err(format!("must be at least {min}"));
        }
        if number > max {
            return Err(format!("must be at most {max}"));
        }
        if number.fract() != 0.0 && self.flag("integer") {
            return Err("must be a whole number".into());
        }
        Ok(Scalar::Number(number).into_answer())
    }

    fn check_choice(&self, value: &Value) -> Result<Value, String> {
        let is_key = value.is_string() || value.is_number();
        let key = Scalar::of(value).text();

        let has_list_or_dataset = self.class == Class::Dataset
            || self.config.contains_key("dataset")
            || self.text("list").is_some();
        if has_list_or_dataset {
            if !is_key {
                return Err("must be the key alone, as text".into());
            }
            return Ok(key.into());
        }

        let item = self
            .items()
            .iter()
            .find(|item| Scalar::of(item).text() == key);
        match item {
            Some(item) if is_key => Ok(item.clone()),
            _ => Err("must be one of the list's items".into()),
        }
    }

    /// A list, or keys separated by spaces as ODK writes them.
    fn check_choices(&self, value: &Value) -> Result<Value, String> {
        let sent: Vec<Value> = match value {
            Value::Array(items) => items.clone(),
            Value::String(text) if self.items().contains(value) => vec![text.as_str().into()],
            Value::String(text) => text.split_whitespace().map(Into::into).collect(),
            _ => return Err("must be a list of choices".into()),
        };
        if sent.len() > MAX_CHOICES {
            return Err(format!("must have at most {MAX_CHOICES} choices"));
        }
        let mut chosen = Vec::new();
        for choice in &sent {
            let choice = self
                .check_choice(choice)
                .map_err(|message| format!("each choice {message}"))?;
            if !chosen.contains(&choice) {
                chosen.push(choice);
            }
        }
        if chosen.is_empty() {
            return Ok(Value::Null);
        }

        Ok(chosen.into())
    }

    /// An answer without the order in which its choices were picked, unless it is a ranking.
    pub(super) fn in_list_order(&self, answer: &Value) -> Value {
        let mut answer = answer.clone();
        if let Value::Array(chosen) = &mut answer
            && !self.flag("ranked")
        {
            chosen.sort_by_cached_key(|choice| {
                let position = self.items().iter().position(|item| item == choice);
                (position, choice.to_string())
            });
        }
        answer
    }

    /// The media type and the bytes of Base64 that is bare, or in a data URL.
    pub(super) fn decode(&self, value: &Value) -> Result<(String, Vec<u8>), String> {
        let not_base64 = "must be Base64, bare or as a data URL";
        let text = value.as_str().ok_or(not_base64)?;
        let data_url = text
            .strip_prefix("data:")
            .and_then(|rest| rest.split_once(";base64,"));
        let (header, base64) = data_url.unwrap_or(("", text));

        let bytes = decode_base64(base64).ok_or(not_base64)?;
        if bytes.len() > MAX_ATTACHMENT_BYTES {
            return Err(format!(
                "must be at most {MAX_ATTACHMENT_BYTES} bytes, unless it is uploaded apart from the entry"
            ));
        }

        if let Some(media_type) = image_type(&bytes) {
            return Ok((media_type.into(), bytes));
        }
        if self.class != Class::File {
            return Err("must be a whole PNG, JPEG, WebP, GIF or HEIF image".into());
        }
        Ok((declared_media_type(header), bytes))
    }
}

/// Digits, with a point at most. A comma could separate decimals or thousands, so it is refused.
fn plain_number(text: &str) -> Option<f64> {
    let text = text.trim();
    let is_plain = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || b"-.".contains(&byte));
    text.parse().ok().filter(|_| is_plain)
}

fn whole_minute(text: &str) -> Option<String> {
    let has_seconds = text.as_bytes().get(5) == Some(&b':');
    let clock = parse_time(text).filter(|_| has_seconds)?.clock();
    let hour = clock.time().to_string();
    hour.strip_suffix(":00").map(Into::into)
}

/// Some encoders wrap their lines, so whitespace is removed if the first attempt fails.
pub(super) fn decode_base64(text: &str) -> Option<Vec<u8>> {
    if let Ok(bytes) = BASE64.decode(text) {
        return Some(bytes);
    }
    let unwrapped: String = text.split_ascii_whitespace().collect();
    BASE64.decode(unwrapped).ok()
}

/// The type in a data URL's header, without its parameters, if it is well formed.
pub(super) fn declared_media_type(header: &str) -> String {
    let is_token_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
    let is_token = |text: &str| (1..100).contains(&text.len()) && text.bytes().all(is_token_byte);

    let declared = header.split(';').next().unwrap_or_default();
    match declared.split_once('/') {
        Some((kind, subtype)) if is_token(kind) && is_token(subtype) => {
            declared.to_ascii_lowercase()
        }
        _ => "application/octet-stream".into(),
    }
}

/// The image must have a header with a size, and not be truncated. Its pixels are not decoded.
fn image_type(bytes: &[u8]) -> Option<&'static str> {
    let size = imagesize::blob_size(bytes).ok()?;
    if size.width == 0 || size.height == 0 {
        return None;
    }

    let has_end_marker = |marker: &[u8]| {
        bytes
            .windows(marker.len())
            .rev()
            .any(|window| window == marker)
    };
    match imagesize::image_type(bytes).ok()? {
        ImageType::Png if has_end_marker(b"IEND") => Some("image/png"),
        ImageType::Jpeg if has_end_marker(&[0xff, 0xd9]) => Some("image/jpeg"),
        ImageType::Gif if bytes.ends_with(b";") => Some("image/gif"),
        ImageType::Webp if riff_length(bytes)? <= bytes.len() => Some("image/webp"),
        ImageType::Heif(_) => Some("image/heif"),
        _ => None,
    }
}

/// The file length that a RIFF header declares. Its size field leaves out the first 8 bytes.
fn riff_length(bytes: &[u8]) -> Option<usize> {
    let size_field = bytes.get(4..)?.first_chunk()?;
    Some(u32::from_le_bytes(*size_field) as usize + 8)
}

/// An object, or `latitude longitude altitude accuracy` as ODK writes it.
fn parse_point(value: &Value) -> Option<Value> {
    /// Each coordinate's keys, the stored one first, and its largest magnitude.
    const PARTS: [(&[&str], f64); 4] = [
        (&["latitude", "lat"], 90.0),
        (&["longitude", "lon", "lng"], 180.0),
        (&["altitude", "alt"], 1e6),
        (&["accuracy"], 1e8),
    ];
    let mut words = value.as_str().unwrap_or_default().split_whitespace();
    let mut point = Map::new();
    for (keys, limit) in PARTS {
        let member = keys
            .iter()
            .map(|key| &value[key])
            .find(|member| !member.is_null());
        let coordinate = if let Some(member) = member {
            member.as_f64()?
        } else if let Some(word) = words.next() {
            word.parse().ok()?
        } else {
            continue;
        };
        if !(-limit..=limit).contains(&coordinate) {
            return None;
        }
        point.insert(keys[0].into(), Scalar::Number(coordinate).into_answer());
    }

    let has_position = point.contains_key("latitude") && point.contains_key("longitude");
    let has_extra_words = words.next().is_some();
    if !has_position || has_extra_words {
        return None;
    }
    Some(point.into())
}

fn is_date(text: &str) -> bool {
    let is_canonical = |date: NaiveDate| text.len() == 10 && date.to_string() == text;
    text.parse().is_ok_and(is_canonical) && !text.starts_with("0000")
}

fn is_hour(text: &str) -> bool {
    NaiveTime::parse_from_str(text, "%H:%M")
        .is_ok_and(|time| time.to_string().strip_suffix(":00") == Some(text))
}

fn has_unreadable_point(value: &Value) -> bool {
    value
        .as_str()
        .is_some_and(|text| Position::all_in(text).is_none())
}
