//! One tenant's history as a file that verifies alone. `docs/formats.md` describes it exactly.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use chrono::{DateTime, Utc};
use event_store::checkpoint::Checkpoint;
use event_store::{Event, Position, blobs, read, select_events};
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use futures_util::Stream;
use serde::{Deserialize, Serialize};
use sqlx::PgPool;
use uuid::Uuid;

use crate::{Error, Result};

const FORMAT: &str = "bitacora-bundle";
const VERSION: u32 = 1;
const PAGE: i64 = 1000;
const CHUNK_BYTES: usize = 1 << 20;
const MAX_LINE_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
    checkpoint: Checkpoint,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    Event(#[serde(with = "Exact")] Event),
    Blob(String),
}

/// `data` and `metadata` travel as strings, so that any JSON reader gives back the bytes that were hashed.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Event", deny_unknown_fields)]
struct Exact {
    position: Position,
    tenant_id: Uuid,
    tenant_seq: i64,
    stream: String,
    version: i32,
    #[serde(rename = "type")]
    type_name: String,
    schema_version: i32,
    data: String,
    metadata: String,
    recorded_at: DateTime<Utc>,
    #[serde(with = "hex")]
    hash: Vec<u8>,
}

/// The bytes of a bundle that ends at `checkpoint`, each chunk with the number of events so far.
pub fn export(
    pool: PgPool,
    checkpoint: Checkpoint,
) -> impl Stream<Item = Result<(Vec<u8>, i64)>> + Send {
    let start = (
        pool,
        checkpoint,
        GzEncoder::new(Vec::new(), Compression::new(2)),
        None,
    );
    futures_util::stream::try_unfold(Some(start), async |state| {
        let Some((pool, checkpoint, mut gzip, done)) = state else {
            return Ok(None);
        };
        if done.is_none() {
            write(
                &mut gzip,
                &Header {
                    format: FORMAT.into(),
                    version: VERSION,
                    checkpoint: checkpoint.clone(),
                },
            )?;
        }
        let mut done: i64 = done.unwrap_or(0);
        let query = sqlx::query_as(select_events!(
            "where tenant_id = $1 and tenant_seq > $2 and tenant_seq <= $3 order by tenant_seq limit $4"
        ));
        let query = query
            .bind(checkpoint.tenant_id)
            .bind(done)
            .bind(checkpoint.tenant_seq)
            .bind(PAGE);
        let events = read::bounded(query.persistent(false).fetch(&pool)).await?;
        if events.is_empty() {
            return Ok(Some(((gzip.finish()?, done), None)));
        }
        for event in events {
            for hash in blobs::listed_by(&event) {
                // One that is missing is left for `verify` to name: a damaged log must still export.
                if let Some(bytes) = blobs::read(&pool, event.tenant_id, &hash).await? {
                    write(&mut gzip, &Line::Blob(BASE64_STANDARD.encode(bytes)))?;
                }
            }
            done = event.tenant_seq;
            write(&mut gzip, &Line::Event(event))?;
            if gzip.get_ref().len() > CHUNK_BYTES {
                break;
            }
        }
        Ok(Some((
            (std::mem::take(gzip.get_mut()), done),
            Some((pool, checkpoint, gzip, Some(done))),
        )))
    })
}

fn write(out: &mut impl Write, line: &impl Serialize) -> Result<()> {
    let mut bytes = serde_json::to_vec(line)?;
    bytes.push(b'\n');
    Ok(out.write_all(&bytes)?)
}

/// Reads a bundle's events in order. It checks their form, and nothing else.
pub struct Bundle<R> {
    pub checkpoint: Checkpoint,
    lines: Lines<R>,
}

struct Lines<R> {
    input: BufReader<MultiGzDecoder<R>>,
    line: Vec<u8>,
    number: u64,
}

impl<R: Read> Lines<R> {
    fn next<T: serde::de::DeserializeOwned>(&mut self) -> Result<Option<T>> {
        self.line.clear();
        self.number += 1;
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::Damaged(format!("line {}: {cause}", self.number))
        };
        match self
            .input
            .by_ref()
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', &mut self.line)
        {
            Ok(0) => Ok(None),
            Ok(_) => serde_json::from_slice(&self.line)
                .map(Some)
                .map_err(|error| damaged(&error)),
            Err(error) => Err(damaged(&error)),
        }
    }
}

impl<R: Read> Bundle<R> {
    pub fn open(input: R) -> Result<Self> {
        let mut lines = Lines {
            input: BufReader::new(MultiGzDecoder::new(input)),
            line: vec![],
            number: 0,
        };
        let header = lines.next::<serde_json::Value>()?.unwrap_or_default();
        if header["format"] != FORMAT {
            return Err(Error::Damaged("it does not start as a bundle does".into()));
        }
        if header["version"] != VERSION {
            return crate::refuse(
                "bundle",
                format!(
                    "this bundle has version {}; upgrade to read it",
                    header["version"]
                ),
            );
        }
        let Header { checkpoint, .. } = serde_json::from_value(header)
            .map_err(|error| Error::Damaged(format!("line 1: {error}")))?;
        Ok(Self { checkpoint, lines })
    }

    /// The next event, and the hashes of the blobs that came just before it.
    pub fn next_event(&mut self) -> Result<Option<(Event, HashSet<String>)>> {
        let mut hashes = HashSet::new();
        loop {
            match self.lines.next()? {
                None => return Ok(None),
                Some(Line::Event(event)) => return Ok(Some((event, hashes))),
                Some(Line::Blob(text)) => hashes.extend(
                    BASE64_STANDARD
                        .decode(text)
                        .map(|bytes| blobs::hash(&bytes)),
                ),
            }
        }
    }
}
