//! An answer that a client may keep: it has an ETag, and is compressed once for all who accept
//! that.

use std::io::Write;

use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, ETAG, VARY};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use crate::access::header;
use crate::{Context, Problem, Reply, Result};

/// A body with its ETag and its gzip form. It is cheap to clone.
#[derive(Clone)]
pub struct Cacheable {
    tag: String,
    plain: Bytes,
    gzip: Bytes,
}

impl Cacheable {
    /// Encodes `body` as JSON.
    pub fn new(body: &impl Serialize) -> Result<Self> {
        Self::of_bytes(serde_json::to_vec(body).map_err(Problem::internal)?)
    }

    /// Takes a body that is already encoded.
    pub fn of_bytes(plain: Vec<u8>) -> Result<Self> {
        let mut encoder = GzEncoder::new(vec![], Compression::default());
        encoder.write_all(&plain).map_err(Problem::internal)?;
        let gzip = encoder.finish().map_err(Problem::internal)?;
        let hash = event_store::blobs::hash(&plain);
        Ok(Self {
            tag: format!("\"{}\"", &hash[..32]),
            plain: plain.into(),
            gzip: gzip.into(),
        })
    }

    /// The size of both forms together, for weighing it in a cache.
    pub fn bytes(&self) -> usize {
        self.plain.len() + self.gzip.len()
    }

    /// Answers a route's request with it, as JSON.
    pub fn reply<T>(self, context: &Context) -> Reply<T> {
        Reply::raw(self.respond(context.headers(), "application/json"))
    }

    /// Answers 304 if the client has this version, and otherwise the body, compressed if accepted.
    pub fn respond(self, request: &HeaderMap, media_type: &str) -> Response {
        let headers = [
            (ETAG, &*self.tag),
            (CACHE_CONTROL, "private, no-cache"),
            (VARY, "accept-encoding"),
            (CONTENT_TYPE, media_type),
        ];
        if let Some(tags) = header(request, "if-none-match")
            && (tags == "*" || tags.contains(&self.tag))
        {
            return (StatusCode::NOT_MODIFIED, headers).into_response();
        }
        if let Some(codings) = header(request, "accept-encoding")
            && codings.split(',').any(allows_gzip)
        {
            return (headers, [(CONTENT_ENCODING, "gzip")], self.gzip).into_response();
        }
        (headers, self.plain).into_response()
    }
}

/// Takes one item of `Accept-Encoding`. A weight of zero refuses the coding (RFC 9110, 12.4.2).
fn allows_gzip(coding: &str) -> bool {
    let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
    let is_refused = weight.trim().trim_start_matches("q=").parse() == Ok(0.0);
    name.trim().eq_ignore_ascii_case("gzip") && !is_refused
}
