//! From bytes to a typed value, or to a problem that names the field.

use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::RawPathParams;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, EXPECT};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use domain_core::Refusal;
use event_store::codec::RESERVED_KEY;
use http_body_util::BodyExt;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::access::header;
use crate::timing::Overtime;
use crate::{IgnoredFields, Problem, Result};

/// The limit of an ordinary body.
pub const MAX_BODY_BYTES: usize = 2 << 20;
/// For files, forms and entries, from a caller who has been identified.
pub const MAX_LARGE_BYTES: usize = 24 << 20;
/// A large body may take as long as it needs, while it keeps up 2 kB a second.
const MICROS_PER_BYTE: u64 = 500;
/// A client that is still sending would see a broken connection instead of the answer, so some
/// excess is read.
const MAX_DISCARDED_BYTES: usize = 32 << 20;
/// The most JSON values in a body, as [`weight`] counts them.
const MAX_WEIGHT: usize = 1_000_000;
const OBJECT_WEIGHT: usize = 10;
/// Parsers stop at 128 levels, and an event, a row and a message each wrap a body in a few more.
const MAX_DEPTH: usize = 64;

const MAX_SILENCE: Duration = Duration::from_secs(60);
const MAX_MESSAGE_CHARS: usize = 300;

/// Reads a whole body, within [`MAX_LARGE_BYTES`] if `is_large`, and otherwise [`MAX_BODY_BYTES`].
pub async fn read_body(parts: &Parts, mut body: Body, is_large: bool) -> Result<Vec<u8>> {
    let limit = if is_large {
        MAX_LARGE_BYTES
    } else {
        MAX_BODY_BYTES
    };
    let over_limit = || too_large(format!("The body is over the limit of {limit} bytes."));

    // A client that sent `Expect` waits before it sends the body, so it can be refused at once.
    let most_to_read = if parts.headers.contains_key(EXPECT) {
        limit
    } else {
        MAX_DISCARDED_BYTES
    };
    if declared_length(&parts.headers).is_some_and(|length| length > most_to_read) {
        return Err(over_limit());
    }

    let overtime = parts.extensions.get::<Overtime>();
    let mut bytes = Vec::new();
    let mut seen = 0;
    while seen <= MAX_DISCARDED_BYTES
        && let Some(chunk) = next_chunk(&mut body).await?
    {
        seen += chunk.len();
        if seen > limit {
            continue;
        }
        if is_large && let Some(overtime) = overtime {
            overtime.grant(Duration::from_micros(chunk.len() as u64 * MICROS_PER_BYTE));
        }
        bytes.extend_from_slice(&chunk);
    }
    if seen > limit {
        return Err(over_limit());
    }
    Ok(bytes)
}

fn declared_length(headers: &HeaderMap) -> Option<usize> {
    headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok()
}

/// `None` at the end of the body. Trailers count as an empty chunk.
async fn next_chunk(body: &mut Body) -> Result<Option<Bytes>> {
    let Ok(frame) = tokio::time::timeout(MAX_SILENCE, body.frame()).await else {
        let detail = "The body stopped arriving. Try again, with the same Idempotency-Key.";
        return Err(Problem::unavailable("timeout", detail));
    };
    match frame {
        None => Ok(None),
        Some(Ok(frame)) => Ok(Some(frame.into_data().unwrap_or_default())),
        Some(Err(_)) => Err(Problem::invalid("body", "ended early")),
    }
}

fn too_large(detail: String) -> Problem {
    Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "too_large", detail).about("body")
}

/// Parses a body that must be a JSON object. An empty body is an empty object.
pub fn json(headers: &HeaderMap, body: &[u8]) -> Result<Value> {
    if body.is_empty() {
        return Ok(Value::Object(Default::default()));
    }
    let value: Value = parse(headers, body)?;
    if !value.is_object() {
        return Err(Problem::invalid("body", "must be a JSON object"));
    }
    if let Some((path, fault)) = find_unstorable(&value, 1) {
        let field: String = path
            .trim_start_matches('.')
            .chars()
            .take(MAX_MESSAGE_CHARS)
            .collect();
        return Err(Problem::invalid(field, fault));
    }
    Ok(value)
}

/// Parses a JSON body, after checking its media type and its number of values.
pub fn parse<T: DeserializeOwned>(headers: &HeaderMap, body: &[u8]) -> Result<T> {
    let json = checked_json(headers, body)?;
    serde_json::from_slice(json).map_err(|error| malformed::<T>(json, &error))
}

/// As [`parse`], and notes the fields that `T` does not have.
pub fn parse_noting<T: DeserializeOwned>(
    headers: &HeaderMap,
    body: &[u8],
    ignored: &mut IgnoredFields,
) -> Result<T> {
    let json = checked_json(headers, body)?;
    let refuse = |error| malformed::<T>(json, &error);
    let mut deserializer = serde_json::Deserializer::from_slice(json);
    let parsed = serde_ignored::deserialize(&mut deserializer, |path| ignored.add_path(&path));
    let parsed = parsed.map_err(refuse)?;
    deserializer.end().map_err(refuse)?;
    Ok(parsed)
}

/// The body without any byte order mark, if it may be parsed.
fn checked_json<'a>(headers: &HeaderMap, body: &'a [u8]) -> Result<&'a [u8]> {
    if !is_json(headers) {
        let detail = "Send the body as application/json.";
        let problem = Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "not_json", detail);
        return Err(problem.about("Content-Type"));
    }
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    if body.len() > MAX_WEIGHT / OBJECT_WEIGHT && weight(body) > MAX_WEIGHT {
        let detail = format!(
            "The body has over {MAX_WEIGHT} values, counting an object as {OBJECT_WEIGHT}."
        );
        return Err(too_large(detail));
    }
    Ok(body)
}

fn is_json(headers: &HeaderMap) -> bool {
    let content_type = header(headers, CONTENT_TYPE.as_str()).unwrap_or_default();
    let media_type = content_type.split(';').next().unwrap_or_default();
    media_type.trim().eq_ignore_ascii_case("application/json")
}

/// Parses again to find the field, so that only a refused body pays for tracking the path.
fn malformed<T: DeserializeOwned>(body: &[u8], error: &serde_json::Error) -> Problem {
    let mut deserializer = serde_json::Deserializer::from_slice(body);
    let field = match serde_path_to_error::deserialize::<_, T>(&mut deserializer) {
        Ok(_) => "body".into(),
        Err(located) => field_at(located.path()),
    };
    let detail = format!("Not valid JSON: {error}.");
    Problem::new(StatusCode::UNPROCESSABLE_ENTITY, "malformed_json", detail).about(field)
}

/// Parsed, a small value takes many times its own bytes, and an object far more. So they are
/// counted first.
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

/// The path of the first value that could not be stored or read back, and why.
fn find_unstorable(value: &Value, depth: usize) -> Option<(String, String)> {
    const HAS_NUL: &str = "must not hold the NUL character";

    if depth > MAX_DEPTH {
        return Some((
            String::new(),
            format!("is nested over {MAX_DEPTH} levels deep"),
        ));
    }
    match value {
        Value::String(text) if text.contains('\0') => return Some((String::new(), HAS_NUL.into())),
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                if let Some((rest, fault)) = find_unstorable(item, depth + 1) {
                    return Some((format!("[{index}]{rest}"), fault));
                }
            }
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                if key.contains('\0') {
                    return Some((format!(".{}", key.replace('\0', "\\0")), HAS_NUL.into()));
                }
                if key.starts_with(RESERVED_KEY) {
                    return Some((format!(".{key}"), "is a reserved name".into()));
                }
                if let Some((rest, fault)) = find_unstorable(field, depth + 1) {
                    return Some((format!(".{key}{rest}"), fault));
                }
            }
        }
        _ => {}
    }
    None
}

/// Converts parsed JSON. A refusal names the field at fault.
pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(name_the_field)
}

/// As [`typed`], and notes the fields that `T` does not have, in the same pass.
pub fn typed_noting<T: DeserializeOwned>(value: &Value, ignored: &mut IgnoredFields) -> Result<T> {
    let mut note = |path: serde_ignored::Path| ignored.add_path(&path);
    let deserializer = serde_ignored::Deserializer::new(value, &mut note);
    serde_path_to_error::deserialize(deserializer).map_err(name_the_field)
}

/// Parses a query string. A refusal names the parameter at fault.
pub fn query<T: DeserializeOwned>(query: &str) -> Result<T> {
    query_noting(query, &mut IgnoredFields::default())
}

/// As [`query`], and notes the parameters that `T` does not have.
pub fn query_noting<T: DeserializeOwned>(query: &str, ignored: &mut IgnoredFields) -> Result<T> {
    let pairs = form_urlencoded::parse(query.as_bytes());
    for (key, value) in pairs {
        if value.contains('\0') {
            return Err(Problem::invalid(key, "must not hold the NUL character"));
        }
    }
    let mut note = |path: serde_ignored::Path| ignored.add_parameter(&path.to_string());
    let parameters = serde_urlencoded::Deserializer::new(pairs);
    let deserializer = serde_ignored::Deserializer::new(parameters, &mut note);
    serde_path_to_error::deserialize(deserializer).map_err(name_the_field)
}

/// Parses a path's parameter, or a tuple of them. One that is malformed gets 404, like an unknown
/// id.
pub fn path<T: DeserializeOwned>(params: &RawPathParams) -> Result<T> {
    let mut values = Vec::new();
    for (_, text) in params {
        if text.contains('\0') {
            values.push(Value::Null);
        } else {
            values.push(Value::from(text));
        }
    }
    let value = if values.len() > 1 {
        Value::Array(values)
    } else {
        values.pop().unwrap_or_default()
    };
    T::deserialize(value).map_err(|_| {
        let field = params.iter().last().map_or("id", |(name, _)| name);
        Refusal::not_found("id", field).into()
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
    let missing = message
        .strip_prefix("missing field `")
        .and_then(|rest| rest.split('`').next());
    match missing {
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
