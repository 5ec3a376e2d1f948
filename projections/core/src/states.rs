//! Folding events in memory, with no I/O, and finding the rows that they changed.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;

use domain_core::Aggregate;
use event_store::{Event, Position, StreamId, codec};
use uuid::Uuid;

use crate::messages::{Announcer, Message};
use crate::projection::Projection;
use crate::rows::Rows;
use crate::{Error, Result};

const STREAM_OVERHEAD: usize = 256;

/// What a batch changes, by table.
pub type Changes = BTreeMap<&'static str, TableChanges>;

#[derive(Default)]
pub struct TableChanges {
    /// JSON objects, each followed by a comma.
    rows: String,
    /// By tenant and id.
    pub deleted: Vec<(Uuid, Uuid)>,
}

impl TableChanges {
    pub fn keep_deletions_only(&mut self) {
        self.rows.clear();
    }

    /// The rows to write, as a JSON array.
    pub fn rows(&self) -> Option<String> {
        self.rows.strip_suffix(',').map(|rows| format!("[{rows}]"))
    }
}

/// The [`States`] of any projection.
pub trait AnyStates: Send + Sync {
    /// Whether the stream's state is in memory at exactly this version. If not, it is forgotten.
    fn holds(&mut self, stream: &StreamId, version: i32) -> bool;

    fn apply(&mut self, event: &Event, messages: Option<&mut Vec<Message>>) -> Result<()>;

    /// Finds the rows that differ since the last call, and takes them as written.
    fn settle(&mut self, changes: &mut Changes) -> Result<()>;

    /// Between batches, lets go of streams that have been quiet. It keeps up to twice `bytes`,
    /// counted as stored JSON.
    fn trim(&mut self, bytes: usize);
}

#[derive(Default)]
struct Stream<S> {
    state: S,
    version: i32,
    position: Position,
    bytes: usize,
    written: Rows,
    is_changed: bool,
}

/// The streams that one projection has folded lately.
pub struct States<P: Projection> {
    recent: HashMap<StreamId, Stream<P::Source>>,
    older: HashMap<StreamId, Stream<P::Source>>,
    recent_bytes: usize,
    changed: Vec<StreamId>,
}

impl<P: Projection> Default for States<P> {
    fn default() -> Self {
        Self {
            recent: HashMap::new(),
            older: HashMap::new(),
            recent_bytes: 0,
            changed: vec![],
        }
    }
}

impl<P: Projection> AnyStates for States<P> {
    fn holds(&mut self, id: &StreamId, version: i32) -> bool {
        let mut stream = self.recent.remove(id);
        if stream.is_none()
            && let Some(older) = self.older.remove(id)
        {
            self.recent_bytes += older.bytes;
            stream = Some(older);
        }
        match stream {
            Some(stream) if stream.version == version => {
                self.recent.insert(id.clone(), stream);
                true
            }
            _ => version == 0,
        }
    }

    fn apply(&mut self, event: &Event, messages: Option<&mut Vec<Message>>) -> Result<()> {
        let decoded = codec::decode(event, P::Source::UPCASTERS)?;
        let stream = self.recent.entry(event.stream_id()).or_default();
        let next = stream.version + 1;
        if event.version != next {
            return Err(Error::Unappliable(format!(
                "version {next} of {} is not in the log",
                event.stream
            )));
        }

        stream.state.apply(&decoded);
        P::observe(&mut stream.state, event);
        stream.version = event.version;
        stream.position = event.position;
        let bytes = event.data.len() + STREAM_OVERHEAD;
        stream.bytes += bytes;
        self.recent_bytes += bytes;
        if !stream.is_changed {
            stream.is_changed = true;
            self.changed.push(event.stream_id());
        }

        if let Some(messages) = messages {
            let mut announcer = Announcer {
                event,
                state: &stream.state,
                messages,
            };
            P::announce(&stream.state, &decoded, &mut announcer).map_err(unappliable)?;
        }
        Ok(())
    }

    fn settle(&mut self, changes: &mut Changes) -> Result<()> {
        for id in take(&mut self.changed) {
            let Some(stream) = self.recent.get_mut(&id) else {
                continue;
            };
            let mut rows = Rows {
                tenant_id: id.tenant_id,
                position: stream.position,
                ..Rows::default()
            };
            P::rows(&stream.state, &mut rows).map_err(unappliable)?;

            for (key @ (table, _), row) in &rows.by_key {
                if P::TABLES.iter().all(|declared| declared.name != *table) {
                    return Err(Error::Unappliable(format!(
                        "{} adds a row to {table}, which its TABLES lack",
                        P::NAME
                    )));
                }
                let written = stream.written.by_key.remove(key);
                if written.as_ref() != Some(row) {
                    changes.entry(table).or_default().rows.extend([row, ","]);
                }
            }
            for (table, row_id) in stream.written.by_key.keys() {
                changes
                    .entry(table)
                    .or_default()
                    .deleted
                    .push((id.tenant_id, *row_id));
            }
            stream.written = rows;
            stream.is_changed = false;
        }
        Ok(())
    }

    fn trim(&mut self, bytes: usize) {
        if self.recent_bytes > bytes {
            self.older = take(&mut self.recent);
            self.recent_bytes = 0;
        }
    }
}

fn unappliable(error: Box<dyn std::error::Error + Send + Sync>) -> Error {
    Error::Unappliable(error.to_string())
}
