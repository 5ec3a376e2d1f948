//! The fields of a request that had no effect, and naming them in its answer.

use std::fmt::Write;

use axum::body::{Body, to_bytes};
use axum::http::header::{CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::{HeaderName, HeaderValue};
use axum::response::Response;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{Problem, Result};

pub const IGNORED_PARAMETERS: HeaderName = HeaderName::from_static("x-ignored-parameters");

const MAX_FIELDS: usize = 50;
const MAX_PATH_CHARS: usize = 200;
/// A proxy may refuse an answer with more than 4 KB of headers.
const MAX_HEADER_BYTES: usize = 1000;

/// What a successful answer adds when its request had fields with no effect.
#[derive(Debug, Clone, Default, Serialize, ToSchema)]
pub struct IgnoredFields {
    /// The fields of the request that are unknown, or that only the server sets. A query parameter
    /// starts with `?`. Absent when there are none. At most 50, each cut to 200 characters.
    #[schema(required = false, example = json!(["items[0].unit_price_cents"]))]
    ignored_fields: Vec<String>,
}

impl IgnoredFields {
    /// Adds those of a part of the body that was read by itself, such as `entries[3]`.
    pub fn add_within(&mut self, part: &str, inner: Self) {
        for path in inner.ignored_fields {
            self.add(&format!("{part}.{path}"));
        }
    }

    pub(crate) fn add(&mut self, path: &str) {
        if self.is_full() {
            return;
        }
        let path: String = path.chars().take(MAX_PATH_CHARS).collect();
        if !self.ignored_fields.contains(&path) {
            self.ignored_fields.push(path);
        }
    }

    pub(crate) fn add_path(&mut self, path: &serde_ignored::Path) {
        if self.is_full() {
            return;
        }
        let mut text = String::new();
        write_path(&mut text, path);
        self.add(&text);
    }

    pub(crate) fn add_parameter(&mut self, name: &str) {
        self.add(&format!("?{name}"));
    }

    fn is_full(&self) -> bool {
        self.ignored_fields.len() >= MAX_FIELDS
    }

    /// For the answer to a GET, whose body may be a list, a file, or cached.
    pub(crate) fn name_in_header(&self, mut response: Response) -> Result<Response> {
        let mut names = String::new();
        for path in &self.ignored_fields {
            let name = path.strip_prefix('?').unwrap_or(path);
            let encoded: String = form_urlencoded::byte_serialize(name.as_bytes()).collect();
            if names.len() + encoded.len() >= MAX_HEADER_BYTES {
                continue;
            }
            if !names.is_empty() {
                names.push(',');
            }
            names.push_str(&encoded);
        }
        if !names.is_empty() {
            let value = HeaderValue::try_from(names).map_err(Problem::internal)?;
            response.headers_mut().insert(IGNORED_PARAMETERS, value);
        }
        Ok(response)
    }

    /// Adds them, with any that the handler found, to an answer that is a JSON object. The stored
    /// answer of a command does not have them: a retry has the same body, so it finds the same ones.
    pub(crate) async fn name_in_body(mut self, mut response: Response) -> Result<Response> {
        if let Some(found) = response.extensions_mut().remove::<Self>() {
            for path in &found.ignored_fields {
                self.add(path);
            }
        }
        if self.ignored_fields.is_empty() || !is_plain_json_success(&response) {
            return Ok(response);
        }

        let (mut parts, body) = response.into_parts();
        let answer = to_bytes(body, usize::MAX)
            .await
            .map_err(Problem::internal)?;
        let own = serde_json::to_vec(&self).map_err(Problem::internal)?;
        let body = match join_objects(&answer, &own) {
            Some(joined) => Body::from(joined),
            None => Body::from(answer),
        };
        parts.headers.remove(CONTENT_LENGTH);
        Ok(Response::from_parts(parts, body))
    }
}

/// Writes it as a refusal names a field: `items[0].qty`.
fn write_path(text: &mut String, path: &serde_ignored::Path) {
    use serde_ignored::Path;
    match path {
        Path::Root => {}
        Path::Seq { parent, index } => {
            write_path(text, parent);
            let _ = write!(text, "[{index}]");
        }
        Path::Map { parent, key } => {
            write_path(text, parent);
            if !text.is_empty() {
                text.push('.');
            }
            text.extend(key.chars().take(MAX_PATH_CHARS));
        }
        Path::Some { parent }
        | Path::NewtypeStruct { parent }
        | Path::NewtypeVariant { parent } => {
            write_path(text, parent);
        }
    }
}

fn is_plain_json_success(response: &Response) -> bool {
    let headers = response.headers();
    let is_json = headers
        .get(CONTENT_TYPE)
        .is_some_and(|media_type| media_type == "application/json");
    response.status().is_success() && is_json && !headers.contains_key(CONTENT_ENCODING)
}

/// One object with the members of both. It is not parsed, so the answer's own bytes stay as they
/// are. `None` if the answer is not an object.
fn join_objects(answer: &[u8], addition: &[u8]) -> Option<Vec<u8>> {
    let unclosed = answer.trim_ascii().strip_suffix(b"}")?;
    let unopened = addition.strip_prefix(b"{")?;

    let mut joined = unclosed.to_vec();
    if unclosed.trim_ascii() != b"{" {
        joined.push(b',');
    }
    joined.extend_from_slice(unopened);
    Some(joined)
}
