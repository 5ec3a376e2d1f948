//! What counts as an answer of each class, and its one stored form, so that equal answers compare equal.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use chrono::{NaiveDate, NaiveTime};
use imagesize::ImageType;
use serde_json::{Map, Value};

use super::scalar::{MAX_NUMBER, Scalar};
use super::{Class, Field, LocalTime};

const MAX_TEXT: usize = 10_000;
const MAX_LONG_TEXT: f64 = 200_000.0;
const MAX_CHOICES: usize = 1000;
const MAX_ATTACHMENT_BYTES: usize = 10 << 20;
const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

impl Field {
    /// Whether a key is in its list or dataset is checked later, with the choice filter.
    pub(super) fn check(&self, value: &Value) -> Result<Value, String> {
        let text = value.as_str();
        let (holds, expected) = match self.class {
            Class::Number => return self.check_number(value),
            Class::List | Class::Dataset => return self.check_choice(value),
            Class::Multi => return self.check_choices(value),
            Class::Datetime => {
                return Ok(text
                    .unwrap_or_default()
                    .parse::<LocalTime>()?
                    .to_string()
                    .into());
            }
            Class::Gps => {
                return point(value).ok_or(
                    "must be a point, as {latitude, longitude, altitude?, accuracy?}".into(),
                );
            }
            // Nobody types it: a device's own logic sets it, and that may give a number.
            Class::String if self.is("hidden") && (value.is_number() || value.is_boolean()) => {
                return Ok(Scalar::of(value).text().into());
            }
            Class::String => (text.is_some(), "text"),
            Class::Boolean => (value.is_boolean(), "true or false"),
            Class::Date => (text.is_some_and(is_date), "a date, as YYYY-MM-DD"),
            Class::Hour => (text.is_some_and(is_hour), "a time, as HH:mm"),
            _ => (
                !value.is_object() && !value.is_array(),
                "text, a number, true or false",
            ),
        };
        let limit = self
            .number("max_length")
            .map_or(MAX_TEXT, |limit| limit.min(MAX_LONG_TEXT) as usize);
        match text {
            Some(text) if text.chars().count() > limit => {
                Err(format!("must be at most {limit} characters"))
            }
            _ if holds => Ok(value.clone()),
            _ => Err(format!("must be {expected}")),
        }
    }

    /// An expression's result as an answer of this class, or else no answer.
    pub(super) fn adopt(&self, result: Scalar) -> Value {
        let clock = |format| {
            result
                .clock()
                .map(|clock| clock.format(format).to_string())
                .into()
        };
        let value = match self.class {
            Class::Calc => return result.into_answer(),
            Class::Number if self.is("integer") => {
                Scalar::Number(result.number().trunc()).into_answer()
            }
            Class::Number => Scalar::Number(result.number()).into_answer(),
            Class::Boolean => result.equals(&Scalar::Bool(true)).into(),
            Class::Date => clock("%F"),
            Class::Hour => clock("%H:%M"),
            Class::Datetime if matches!(result, Scalar::Number(_)) => clock("%FT%T"),
            Class::Note | Class::Group | Class::Firm | Class::Photo | Class::File => Value::Null,
            _ => Scalar::Text(result.text()).into_answer(),
        };
        if value.is_null() {
            value
        } else {
            self.check(&value).unwrap_or_default()
        }
    }

    fn check_number(&self, value: &Value) -> Result<Value, String> {
        let number = value
            .as_f64()
            .ok_or("must be a number such as 2.5, with no quotes")?;
        let min = self.number("min").unwrap_or(f64::MIN).max(-MAX_NUMBER);
        let max = self.number("max").unwrap_or(f64::MAX).min(MAX_NUMBER);
        match number {
            _ if number < min => Err(format!("must be at least {min}")),
            _ if number > max => Err(format!("must be at most {max}")),
            _ if number.fract() != 0.0 && self.is("integer") => {
                Err("must be a whole number".into())
            }
            _ => Ok(Scalar::Number(number).into_answer()),
        }
    }

    fn check_choice(&self, value: &Value) -> Result<Value, String> {
        let key = Some(Scalar::of(value).text()).filter(|_| value.is_string() || value.is_number());
        if self.class == Class::Dataset
            || self.config.contains_key("dataset")
            || self.text("list").is_some()
        {
            return key
                .map(Into::into)
                .ok_or("must be the key alone, as text".into());
        }
        let is_it = |item: &&Value| key.as_ref() == Some(&Scalar::of(item).text());
        self.items()
            .iter()
            .find(is_it)
            .cloned()
            .ok_or("must be one of the list's items".into())
    }

    /// A list, or keys parted by spaces as ODK writes them.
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
            chosen.extend((!chosen.contains(&choice)).then_some(choice));
        }
        if !self.is("ranked") {
            chosen.sort_by_cached_key(|choice| {
                (
                    self.items().iter().position(|item| item == choice),
                    choice.to_string(),
                )
            });
        }
        Ok(Some(chosen).filter(|chosen| !chosen.is_empty()).into())
    }

    /// The media type and the bytes of Base64 that is bare, or in a data URL.
    pub(super) fn decode(&self, value: &Value) -> Result<(String, Vec<u8>), String> {
        let not_base64 = "must be Base64, bare or as a data URL";
        let text = value.as_str().ok_or(not_base64)?;
        let (declared, text) = text
            .strip_prefix("data:")
            .and_then(|rest| rest.split_once(";base64,"))
            .unwrap_or(("", text));
        let bytes = BASE64
            .decode(text)
            .or_else(|_| BASE64.decode(text.split_ascii_whitespace().collect::<String>()));
        let bytes = bytes.map_err(|_| not_base64)?;
        if bytes.len() > MAX_ATTACHMENT_BYTES {
            return Err(format!("must be at most {MAX_ATTACHMENT_BYTES} bytes"));
        }
        let declared = declared
            .split(';')
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let is_word = |word: &str| {
            (1..100).contains(&word.len())
                && word
                    .bytes()
                    .all(|c| c.is_ascii_alphanumeric() || b"+-.".contains(&c))
        };
        match image_type(&bytes) {
            Some(media_type) => Ok((media_type.into(), bytes)),
            None if self.class != Class::File => {
                Err("must be a whole PNG, JPEG, WebP, GIF or HEIF image".into())
            }
            None if declared
                .split_once('/')
                .is_some_and(|(a, b)| is_word(a) && is_word(b)) =>
            {
                Ok((declared, bytes))
            }
            None => Ok(("application/octet-stream".into(), bytes)),
        }
    }
}

/// It must have a header with a size, and not have been cut short. Its pixels are not decoded.
fn image_type(bytes: &[u8]) -> Option<&'static str> {
    let has = |mark: &[u8]| bytes.windows(mark.len()).rposition(|window| window == mark);
    imagesize::blob_size(bytes)
        .ok()
        .filter(|size| size.width > 0 && size.height > 0)?;
    let (media_type, is_whole) = match imagesize::image_type(bytes).ok()? {
        ImageType::Png => ("image/png", has(b"IEND").is_some()),
        ImageType::Jpeg => ("image/jpeg", has(&[0xff, 0xd9]).is_some()),
        ImageType::Gif => ("image/gif", bytes.ends_with(b";")),
        ImageType::Webp => (
            "image/webp",
            u32::from_le_bytes(*bytes.get(4..)?.first_chunk()?) as usize + 8 <= bytes.len(),
        ),
        ImageType::Heif(_) => ("image/heif", true),
        _ => return None,
    };
    is_whole.then_some(media_type)
}

/// An object, or `latitude longitude altitude accuracy` as ODK writes it.
fn point(value: &Value) -> Option<Value> {
    const PARTS: [(&[&str], f64); 4] = [
        (&["latitude", "lat"], 90.0),
        (&["longitude", "lon", "lng"], 180.0),
        (&["altitude", "alt"], 1e6),
        (&["accuracy"], 1e8),
    ];
    let mut words = value.as_str().unwrap_or_default().split_whitespace();
    let mut point = Map::new();
    for (keys, limit) in PARTS {
        let sent = keys
            .iter()
            .map(|key| &value[key])
            .find(|part| !part.is_null())
            .map(Value::as_f64);
        if let Some(part) = sent.or_else(|| words.next().map(|word| word.parse().ok())) {
            point.insert(
                keys[0].into(),
                Scalar::Number(part.filter(|part| part.abs() <= limit)?).into_answer(),
            );
        }
    }
    (point.contains_key("latitude") && point.contains_key("longitude") && words.next().is_none())
        .then(|| point.into())
}

fn is_date(text: &str) -> bool {
    let is_written_so = |date: NaiveDate| text.len() == 10 && date.to_string() == text;
    text.parse().is_ok_and(is_written_so) && !text.starts_with("0000")
}

fn is_hour(text: &str) -> bool {
    NaiveTime::parse_from_str(text, "%H:%M")
        .is_ok_and(|time| time.to_string().strip_suffix(":00") == Some(text))
}
