//! A JSON answer that a client may keep: it has an ETag, and is compressed once for all who accept that.

use std::io::Write;

use axum::body::Bytes;
use axum::http::header::{CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, ETAG, VARY};
use axum::http::{HeaderValue, StatusCode};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde::Serialize;

use super::{Context, Problem, Reply, Result};

#[derive(Clone)]
pub struct Cacheable {
    tag: String,
    plain: Bytes,
    gzip: Bytes,
}

impl Cacheable {
    pub fn new(body: &impl Serialize) -> Result<Self> {
        let (plain, mut gzip) =
            (serde_json::to_vec(body).map_err(Problem::internal)?, GzEncoder::new(vec![], Compression::default()));
        let gzip = gzip.write_all(&plain).and_then(|()| gzip.finish()).map_err(Problem::internal)?;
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
        let is_gzip = |coding: &str| {
            let (name, weight) = coding.split_once(';').unwrap_or((coding, ""));
            name.trim().eq_ignore_ascii_case("gzip") && weight.trim().trim_start_matches("q=").parse() != Ok(0.0)
        };
        let takes_gzip = context.header("accept-encoding").is_some_and(|codings| codings.split(',').any(is_gzip));
        let has_it = context.header("if-none-match").is_some_and(|tags| tags == "*" || tags.contains(&self.tag));
        let headers = [
            (ETAG, &*self.tag),
            (CACHE_CONTROL, "private, no-cache"),
            (VARY, "accept-encoding"),
            (CONTENT_TYPE, "application/json"),
        ];
        match (has_it, takes_gzip) {
            (true, _) => Reply::raw((StatusCode::NOT_MODIFIED, headers)),
            (false, true) => Reply::raw((headers, self.gzip)).with(CONTENT_ENCODING, HeaderValue::from_static("gzip")),
            (false, false) => Reply::raw((headers, self.plain)),
        }
    }
}
