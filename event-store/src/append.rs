//! What an append holds, and what must be true of it before it is queued.

use std::collections::HashSet;

use uuid::Uuid;

use crate::{Error, Position};

/// The most that an event's data and metadata may hold, so that it fits NATS's default message
/// size.
pub const MAX_EVENT_BYTES: usize = 960 * 1024;
const MAX_NAME_BYTES: usize = 200;
const MAX_CLAIM_BYTES: usize = 2000;

/// Everything that one command writes, for one tenant. It commits whole or not at all.
#[derive(Debug, Clone, Default)]
pub struct Append {
    /// The epoch in which the expected versions were read.
    pub epoch: Uuid,
    pub tenant_id: Uuid,
    /// JSON, stored with each event.
    pub metadata: String,
    pub streams: Vec<StreamWrite>,
    pub claims: Vec<Claim>,
    pub side_rows: Vec<SideRow>,
    pub receipt: Option<Receipt>,
}

/// A stream that must be at a version (0 if it must not exist), and the events to add to it, if
/// any.
#[derive(Debug, Clone)]
pub struct StreamWrite {
    pub stream: String,
    pub expected_version: i32,
    pub events: Vec<NewEvent>,
}

/// An event before it has a place in the log. [`codec::encode`](crate::codec::encode) makes one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NewEvent {
    pub type_name: String,
    pub schema_version: i32,
    /// JSON.
    pub data: String,
}

/// Where a claim's key must be unique.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    Tenant(Uuid),
    Deployment,
}

impl Scope {
    pub(crate) fn uuid(self) -> Uuid {
        match self {
            Self::Tenant(id) => id,
            Self::Deployment => Uuid::nil(),
        }
    }
}

/// Takes a unique key for a stream, or gives it back.
#[derive(Debug, Clone)]
pub struct Claim {
    pub scope: Scope,
    pub key: String,
    pub stream: String,
    /// Whether the key is given back.
    pub released: bool,
}

/// A value that commits with the events but can later be replaced or destroyed.
#[derive(Debug, Clone)]
pub struct SideRow {
    pub kind: &'static str,
    pub id: Uuid,
    pub value: Vec<u8>,
}

/// An idempotency record: a later append with this key gets `answer`, and writes nothing.
#[derive(Debug, Clone)]
pub struct Receipt {
    pub key: [u8; 32],
    /// A later append with the same key and another hash is refused.
    pub request_hash: [u8; 32],
    pub answer: Vec<u8>,
    /// The person whose data the request held.
    pub subject: Option<Uuid>,
}

/// How an append succeeded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Appended {
    /// At the position of the last event, or at the end of the log if there was none.
    Now(Position),
    /// An earlier append had the same receipt.
    Earlier { position: Position, answer: Vec<u8> },
}

/// A stream that was not at the version that an append expected.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{stream} is at version {actual}, not {expected}")]
pub struct Conflict {
    pub stream: String,
    pub expected: i32,
    pub actual: i32,
}

impl Append {
    pub(crate) fn events(&self) -> impl Iterator<Item = &NewEvent> {
        self.streams.iter().flat_map(|stream| &stream.events)
    }

    pub(crate) fn bytes(&self) -> usize {
        let events: usize = self
            .events()
            .map(|event| event.data.len() + self.metadata.len())
            .sum();
        let side_rows: usize = self.side_rows.iter().map(|row| row.value.len()).sum();
        events
            + side_rows
            + self
                .receipt
                .as_ref()
                .map_or(0, |receipt| receipt.answer.len())
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let mut streams = HashSet::new();
        for StreamWrite { stream, .. } in &self.streams {
            let is_well_formed = stream.split('-').all(is_name) && stream.len() <= MAX_NAME_BYTES;
            if !is_well_formed || !streams.insert(stream) {
                return Err(Error::Invalid(format!(
                    "the stream name {stream:?} is repeated, or not words joined by hyphens"
                )));
            }
        }
        for event in self.events() {
            self.validate_event(event)?;
        }
        for claim in &self.claims {
            if claim.key.len() > MAX_CLAIM_BYTES || claim.key.contains('\0') {
                return Err(Error::Invalid(format!(
                    "a claim of {} is too long, or holds a NUL character",
                    claim.stream
                )));
            }
        }
        Ok(())
    }

    fn validate_event(&self, event: &NewEvent) -> Result<(), Error> {
        let type_name = &event.type_name;
        let bytes = event.data.len() + self.metadata.len();
        if bytes > MAX_EVENT_BYTES {
            return Err(Error::TooLarge(bytes));
        }
        if !is_name(type_name) {
            return Err(Error::Invalid(format!(
                "the event type {type_name:?} is not a word"
            )));
        }
        for json in [&event.data, &self.metadata] {
            if has_nul(json) || json.trim().len() != json.len() {
                return Err(Error::Invalid(format!(
                    "{type_name} holds a NUL character, or space around its JSON"
                )));
            }
        }
        Ok(())
    }
}

/// Names become tokens of NATS subjects.
fn is_name(text: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// A `json` column would store an escaped NUL, but no reader could turn it into text.
fn has_nul(json: &str) -> bool {
    json.contains("\\u0000") && json.replace("\\\\", "").contains("\\u0000")
}
