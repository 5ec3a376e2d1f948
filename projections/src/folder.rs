//! Folding events in memory, with no I/O, and finding the rows that they changed.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;

use domain::Aggregate;
use event_store::{Event, StreamId, codec};
use uuid::Uuid;

use crate::live::{Announcer, Message};
use crate::{Projection, Result, Rows};

const STREAM_OVERHEAD: usize = 256;

/// By table: the rows to write, as a JSON array, and the keys to delete.
pub type Changes = BTreeMap<&'static str, TableChanges>;

#[derive(Default)]
pub struct TableChanges {
    rows: String,
    pub deleted: Vec<(Uuid, Uuid)>,
}

impl TableChanges {
    pub fn keep_deletions_only(&mut self) {
        self.rows.clear();
    }

    pub fn rows(&self) -> Option<String> {
        self.rows.strip_suffix(',').map(|rows| format!("[{rows}]"))
    }
}

pub trait Folder: Send + Sync {
    /// Whether the stream's state is in memory at exactly this version. If not, it is forgotten.
    fn holds(&mut self, stream: &StreamId, version: i32) -> bool;
    fn apply(&mut self, event: &Event, messages: Option<&mut Vec<Message>>) -> Result<()>;
    /// Finds the rows that differ since the last call, and takes them as written.
    fn settle(&mut self, changes: &mut Changes) -> Result<()>;
    /// Between batches, lets go of streams that have been quiet. It keeps up to twice `bytes`, counted as stored JSON.
    fn trim(&mut self, bytes: usize);
}

#[derive(Default)]
struct Stream<S> {
    state: S,
    version: i32,
    position: event_store::Position,
    bytes: usize,
    written: Rows,
    is_changed: bool,
}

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

impl<P: Projection> Folder for States<P> {
    fn holds(&mut self, id: &StreamId, version: i32) -> bool {
        let stream = self.recent.remove(id).or_else(|| {
            let stream = self.older.remove(id)?;
            self.recent_bytes += stream.bytes;
            Some(stream)
        });
        match stream {
            Some(stream) if stream.version == version => {
                self.recent.insert(id.clone(), stream).is_none()
            }
            _ => version == 0,
        }
    }

    fn apply(&mut self, event: &Event, messages: Option<&mut Vec<Message>>) -> Result<()> {
        let decoded = codec::decode(event, P::Source::UPCASTERS)?;
        let stream = self.recent.entry(event.stream_id()).or_default();
        if event.version != stream.version + 1 {
            let missing = stream.version + 1;
            return Err(crate::Error::Unappliable(format!(
                "version {missing} of {} is not in the log",
                event.stream
            )));
        }
        stream.state.apply(&decoded);
        (stream.version, stream.position) = (event.version, event.position);
        stream.bytes += event.data.len() + STREAM_OVERHEAD;
        self.recent_bytes += event.data.len() + STREAM_OVERHEAD;
        if !std::mem::replace(&mut stream.is_changed, true) {
            self.changed.push(event.stream_id());
        }
        messages.map_or(Ok(()), |messages| {
            P::announce(&stream.state, &decoded, &mut Announcer { event, messages })
        })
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
            P::rows(&stream.state, &mut rows)?;
            for (key, row) in &rows.by_key {
                if stream.written.by_key.remove(key).as_ref() != Some(row) {
                    changes.entry(key.0).or_default().rows.extend([row, ","]);
                }
            }
            for (table, row_id) in stream.written.by_key.keys() {
                changes
                    .entry(table)
                    .or_default()
                    .deleted
                    .push((id.tenant_id, *row_id));
            }
            (stream.written, stream.is_changed) = (rows, false);
        }
        Ok(())
    }

    fn trim(&mut self, bytes: usize) {
        if self.recent_bytes > bytes {
            (self.older, self.recent_bytes) = (take(&mut self.recent), 0);
        }
    }
}
