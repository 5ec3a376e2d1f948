//! From bytes to a typed value, or to a problem that names the field.

use std::time::Duration;

use axum::body::Body;
use axum::extract::RawPathParams;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, EXPECT};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use domain_core::Refusal;
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::edge::Overtime;
use crate::{Problem, Result};

pub const MAX_BODY_BYTES: usize = 2 << 20;
/// For files, forms and entries, from a caller who has been identified.
pub const MAX_LARGE_BYTES: usize = 16 << 20;
/// A large body may take as long as it needs, while it keeps up 2 kB a second.
const MICROS_PER_BYTE: u64 = 500;
/// A client that is still sending would see a broken connection instead of the answer, so some excess is read.
const MAX_DISCARDED_BYTES: usize = 32 << 20;
const MAX_WEIGHT: usize = 1_000_000;
const OBJECT_WEIGHT: usize = 10;
const MAX_SILENCE: Duration = Duration::from_secs(60);
const MAX_MESSAGE_CHARS: usize = 300;

pub async fn read_body(parts: &Parts, mut body: Body, is_large: bool) -> Result<Vec<u8>> {
    let headers = &parts.headers;
    let overtime = parts.extensions.get::<Overtime>().filter(|_| is_large);
    let limit = if is_large {
        MAX_LARGE_BYTES
    } else {
        MAX_BODY_BYTES
    };
    let too_large = || {
        let detail = format!("The body is over the limit of {limit} bytes.");
        Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", detail).about("body")
    };
    let declared = headers
        .get(CONTENT_LENGTH)
        .and_then(|length| length.to_str().ok()?.parse().ok())
        .unwrap_or(0);
    if declared
        > if headers.contains_key(EXPECT) {
            limit
        } else {
            MAX_DISCARDED_BYTES
        }
    {
        return Err(too_large());
    }
    let silent = || {
        Problem::unavailable(
            "timeout",
            "The body stopped arriving. Try again, with the same Idempotency-Key.",
        )
    };
    let mut bytes = Vec::new();
    let mut seen = 0;
    while seen <= MAX_DISCARDED_BYTES
        && let Some(frame) = tokio::time::timeout(MAX_SILENCE, body.frame())
            .await
            .map_err(|_| silent())?
    {
        let chunk = frame
            .map_err(|_| Problem::invalid("body", "ended early"))?
            .into_data()
            .unwrap_or_default();
        seen += chunk.len();
        if seen <= limit {
            overtime.inspect(|it| {
                it.grant(Duration::from_micros(chunk.len() as u64 * MICROS_PER_BYTE))
            });
            bytes.extend_from_slice(&chunk);
        }
    }
    if seen > limit {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

/// An empty body is an empty object.
pub fn json(headers: &HeaderMap, body: &[u8]) -> Result<Value> {
    if body.is_empty() {
        return Ok(Value::Object(Default::default()));
    }
    let value: Value = parse(headers, body)?;
    if !value.is_object() {
        return Err(Problem::invalid("body", "must be a JSON object"));
    }
    match find_nul(&value) {
        Some(path) => Err(Problem::invalid(
            path.trim_start_matches('.'),
            "must not hold the NUL character",
        )),
        None => Ok(value),
    }
}

pub fn parse<T: DeserializeOwned>(headers: &HeaderMap, body: &[u8]) -> Result<T> {
    let media_type = headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok()?.split(';').next());
    if !media_type
        .is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case("application/json"))
    {
        let detail = "Send the body as application/json.";
        return Err(
            Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "not_json", detail)
                .about("Content-Type"),
        );
    }
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    if body.len() > MAX_WEIGHT / OBJECT_WEIGHT && weight(body) > MAX_WEIGHT {
        let detail = format!(
            "The body has over {MAX_WEIGHT} values, counting an object as {OBJECT_WEIGHT}."
        );
        return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", detail).about("body"));
    }
    serde_json::from_slice(body).map_err(|error| {
        let located = serde_path_to_error::deserialize::<_, T>(
            &mut serde_json::Deserializer::from_slice(body),
        );
        let field = located
            .err()
            .map_or("body".into(), |error| field_at(error.path()));
        Problem::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            "malformed_json",
            format!("Not valid JSON: {error}."),
        )
        .about(field)
    })
}

/// Parsed, a small value takes many times its own bytes, and an object far more. So they are counted first.
fn weight(json: &[u8]) -> usize {
    let mut weight = 0;
    let mut in_text = false;
    let mut is_escaped = false;
    for byte in json {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = in_text,
            b'"' => in_text = !in_text,
            b',' | b'[' if !in_text => weight += 1,
            b'{' if !in_text => weight += OBJECT_WEIGHT,
            _ => {}
        }
    }
    weight
}

fn find_nul(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => text.contains('\0').then(String::new),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .find_map(|(n, item)| Some(format!("[{n}]{}", find_nul(item)?))),
        Value::Object(fields) => fields.iter().find_map(|(key, value)| {
            let rest = if key.contains('\0') {
                String::new()
            } else {
                find_nul(value)?
            };
            Some(format!(".{}{rest}", key.replace('\0', "\\0")))
        }),
        _ => None,
    }
}

pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(name_the_field)
}

pub fn query<T: DeserializeOwned>(query: &str) -> Result<T> {
    let pairs = form_urlencoded::parse(query.as_bytes());
    if let Some((key, _)) = { pairs }.find(|(_, value)| value.contains('\0')) {
        return Err(Problem::invalid(key, "must not hold the NUL character"));
    }
    serde_path_to_error::deserialize(serde_urlencoded::Deserializer::new(pairs))
        .map_err(name_the_field)
}

/// A path that cannot name anything is as unknown as one that names nothing.
pub fn path<T: DeserializeOwned>(params: &RawPathParams) -> Result<T> {
    let mut values: Vec<_> = params
        .iter()
        .map(|(_, text)| Value::from(Some(text).filter(|it| !it.contains('\0'))))
        .collect();
    let value = if values.len() > 1 {
        values.into()
    } else {
        values.pop().unwrap_or_default()
    };
    T::deserialize(value).map_err(|_| {
        Refusal::not_found("id", params.iter().last().map_or("id", |(name, _)| name)).into()
    })
}

fn field_at(path: &serde_path_to_error::Path) -> String {
    match path.to_string().trim_end_matches(['?', '.']) {
        "" => "body".into(),
        path => path.chars().take(MAX_MESSAGE_CHARS).collect(),
    }
}

fn name_the_field(error: serde_path_to_error::Error<impl std::fmt::Display>) -> Problem {
    let field = field_at(error.path());
    let message = error.inner().to_string();
    match message
        .strip_prefix("missing field `")
        .and_then(|rest| rest.split('`').next())
    {
        Some(name) if field == "body" => Problem::invalid(name, "is required"),
        Some(name) => Problem::invalid(format!("{field}.{name}"), "is required"),
        None => Problem::invalid(field, in_plain_words(&message)),
    }
}

/// serde says "invalid type: …, expected u32". Callers know JSON, not Rust.
fn in_plain_words(message: &str) -> String {
    let Some((_, expected)) = message.rsplit_once(", expected ") else {
        let message = if message.contains("UUID") {
            "must be a UUID"
        } else {
            message
        };
        return message.chars().take(MAX_MESSAGE_CHARS).collect();
    };
    let expected = match expected {
        "u32" => "a whole number from 0 to 4294967295",
        "i64" | "u64" | "usize" => "a whole number, within 64 bits",
        "i32" => "a whole number, within 32 bits",
        "a sequence" => "an array",
        "string or map" => "a string",
        _ if expected.contains("UUID") || message.contains("UUID") => "a UUID",
        _ if expected.starts_with("struct ") || expected == "a map" => "an object",
        _ => expected,
    };
    format!("must be {expected}")
}
