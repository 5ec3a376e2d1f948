//! An answer that a client may keep: it has an ETag, and is compressed once for all who accept that.

use std::io::Write;

use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, ETAG, VARY};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use crate::{Context, Problem, Reply, Result};

#[derive(Clone)]
pub struct Cacheable {
    tag: String,
    plain: Bytes,
    gzip: Bytes,
}

impl Cacheable {
    pub fn new(body: &impl Serialize) -> Result<Self> {
        Self::of_bytes(serde_json::to_vec(body).map_err(Problem::internal)?)
    }

    pub fn of_bytes(plain: Vec<u8>) -> Result<Self> {
        let mut gzip = GzEncoder::new(vec![], Compression::default());
        let gzip = gzip
            .write_all(&plain)
            .and_then(|()| gzip.finish())
            .map_err(Problem::internal)?;
        Ok(Self {
            tag: format!("\"{}\"", &event_store::blobs::hash(&plain)[..32]),
            plain: plain.into(),
            gzip: gzip.into(),
        })
    }

    pub fn bytes(&self) -> usize {
        self.plain.len() + self.gzip.len()
    }

    pub fn reply<T>(self, context: &Context) -> Reply<T> {
        Reply::raw(self.respond(context.headers(), "application/json"))
    }

    pub fn respond(self, request: &HeaderMap, media_type: &str) -> Response {
        let header = |name| request.get(name)?.to_str().ok();
        let is_gzip = |coding: &str| {
            let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
            name.trim().eq_ignore_ascii_case("gzip")
                && weight.trim().trim_start_matches("q=").parse() != Ok(0.0)
        };
        let takes_gzip =
            header("accept-encoding").is_some_and(|codings| codings.split(',').any(is_gzip));
        let has_it =
            header("if-none-match").is_some_and(|tags| tags == "*" || tags.contains(&self.tag));
        let headers = [
            (ETAG, &*self.tag),
            (CACHE_CONTROL, "private, no-cache"),
            (VARY, "accept-encoding"),
            (CONTENT_TYPE, media_type),
        ];
        match (has_it, takes_gzip) {
            (true, _) => (StatusCode::NOT_MODIFIED, headers).into_response(),
            (false, true) => (headers, [(CONTENT_ENCODING, "gzip")], self.gzip).into_response(),
            (false, false) => (headers, self.plain).into_response(),
        }
    }
}
