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

/// `data` and `metadata` travel as strings, so that any JSON reader gives back the bytes that were
/// hashed.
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
    let start = Export {
        pool,
        checkpoint,
        gzip: GzEncoder::new(Vec::new(), Compression::new(2)),
        has_header: false,
        events_written: 0,
    };
    futures_util::stream::try_unfold(Some(start), async |export| {
        let Some(mut export) = export else {
            return Ok(None);
        };
        let has_more = export.write_page().await?;
        let events_written = export.events_written;
        if !has_more {
            let last_bytes = export.gzip.finish()?;
            return Ok(Some(((last_bytes, events_written), None)));
        }
        let bytes = std::mem::take(export.gzip.get_mut());
        Ok(Some(((bytes, events_written), Some(export))))
    })
}

/// A bundle that is being written.
struct Export {
    pool: PgPool,
    checkpoint: Checkpoint,
    gzip: GzEncoder<Vec<u8>>,
    has_header: bool,
    /// Also the `tenant_seq` of the last one.
    events_written: i64,
}

impl Export {
    /// Compresses about one chunk of events. Returns `false` if none was left.
    async fn write_page(&mut self) -> Result<bool> {
        if !self.has_header {
            let header = Header {
                format: FORMAT.into(),
                version: VERSION,
                checkpoint: self.checkpoint.clone(),
            };
            write(&mut self.gzip, &header)?;
            self.has_header = true;
        }

        let sql = select_events!(
            "where tenant_id = $1 and tenant_seq > $2 and tenant_seq <= $3 \
             order by tenant_seq limit $4"
        );
        let rows = sqlx::query_as(sql)
            .bind(self.checkpoint.tenant_id)
            .bind(self.events_written)
            .bind(self.checkpoint.tenant_seq)
            .bind(PAGE)
            .persistent(false)
            .fetch(&self.pool);
        let events = read::bounded(rows).await?;
        if events.is_empty() {
            return Ok(false);
        }
        for event in events {
            self.write_event(event).await?;
            if self.gzip.get_ref().len() > CHUNK_BYTES {
                break;
            }
        }
        Ok(true)
    }

    /// Writes the blobs that an event lists, and then the event.
    async fn write_event(&mut self, event: Event) -> Result<()> {
        for hash in blobs::listed_by(&event) {
            // One that is missing is left for `verify` to name: a damaged log must still export.
            if let Some(bytes) = blobs::read(&self.pool, event.tenant_id, &hash).await? {
                write(&mut self.gzip, &Line::Blob(BASE64_STANDARD.encode(bytes)))?;
            }
        }
        self.events_written = event.tenant_seq;
        write(&mut self.gzip, &Line::Event(event))
    }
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
        let mut input = self.input.by_ref().take(MAX_LINE_BYTES);
        let length = input
            .read_until(b'\n', &mut self.line)
            .map_err(|error| damaged(&error))?;
        if length == 0 {
            return Ok(None);
        }
        let value = serde_json::from_slice(&self.line).map_err(|error| damaged(&error))?;
        Ok(Some(value))
    }
}

impl<R: Read> Bundle<R> {
    /// Reads the header, and refuses a file of another format or version.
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
                Some(Line::Blob(text)) => {
                    // One that does not decode is left out, so `verify` finds it missing.
                    if let Ok(bytes) = BASE64_STANDARD.decode(text) {
                        hashes.insert(blobs::hash(&bytes));
                    }
                }
            }
        }
    }
}
