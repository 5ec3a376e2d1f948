//! A stored event, and the names of its stream and its place in the log.

use std::fmt;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::postgres::PgRow;
use uuid::Uuid;

/// An event's place in the whole log, from 1. Zero is the place before the first.
pub type Position = i64;

/// A position, with the epoch in which it means something. A restored database reuses positions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, sqlx::FromRow)]
pub struct Cursor {
    pub epoch: Uuid,
    pub position: Position,
}

/// A stream of one tenant. Its name is `<kind>-<id>`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord, sqlx::FromRow)]
pub struct StreamId {
    pub tenant_id: Uuid,
    #[sqlx(rename = "stream")]
    pub name: String,
}

impl StreamId {
    /// The stream of one thing of this kind.
    pub fn new(tenant_id: impl Into<Uuid>, kind: &str, id: impl fmt::Display) -> Self {
        Self {
            tenant_id: tenant_id.into(),
            name: format!("{kind}-{id}"),
        }
    }

    /// The part of the name before the first hyphen.
    pub fn kind(&self) -> &str {
        self.name
            .split_once('-')
            .map_or(&self.name, |(kind, _)| kind)
    }

    /// The id in the name, where it is a UUID.
    pub fn uuid(&self) -> Option<Uuid> {
        self.name.split_once('-')?.1.parse().ok()
    }
}

/// A stored event. `data` and `metadata` are JSON, byte for byte as they were hashed.
///
/// It serializes with those two as JSON values: the envelope of NATS messages and JSON Lines.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    pub position: Position,
    pub tenant_id: Uuid,
    /// Its place among its tenant's events, from 1.
    pub tenant_seq: i64,
    pub stream: String,
    /// Its place in its stream, from 1.
    pub version: i32,
    #[serde(rename = "type")]
    pub type_name: String,
    /// Which shape of its type `data` has.
    pub schema_version: i32,
    #[serde(with = "verbatim")]
    pub data: String,
    #[serde(with = "verbatim")]
    pub metadata: String,
    pub recorded_at: DateTime<Utc>,
    /// Its link in its tenant's [`chain`](crate::chain).
    #[serde(with = "hex")]
    pub hash: Vec<u8>,
}

/// By place, as `select_events!` gives them. Looking names up took an eighth of a rebuild's own
/// time.
impl sqlx::FromRow<'_, PgRow> for Event {
    fn from_row(row: &PgRow) -> sqlx::Result<Self> {
        Ok(Self {
            position: row.try_get_unchecked(0)?,
            tenant_id: row.try_get_unchecked(1)?,
            tenant_seq: row.try_get_unchecked(2)?,
            stream: row.try_get_unchecked(3)?,
            version: row.try_get_unchecked(4)?,
            type_name: row.try_get_unchecked(5)?,
            schema_version: row.try_get_unchecked(6)?,
            data: row.try_get_unchecked(7)?,
            metadata: row.try_get_unchecked(8)?,
            recorded_at: row.try_get_unchecked(9)?,
            hash: row.try_get_unchecked(10)?,
        })
    }
}

impl Event {
    /// The stream that it belongs to.
    pub fn stream_id(&self) -> StreamId {
        StreamId {
            tenant_id: self.tenant_id,
            name: self.stream.clone(),
        }
    }

    /// The member of staff who caused it, if one did.
    pub fn staff_id(&self) -> Option<Uuid> {
        #[derive(Deserialize)]
        struct Cause {
            actor: Option<Uuid>,
            actor_kind: Option<String>,
        }

        let cause: Cause = serde_json::from_str(&self.metadata).ok()?;
        cause.actor.filter(|_| cause.actor_kind.is_none())
    }

    /// The kind of its stream.
    pub fn kind(&self) -> &str {
        self.stream
            .split_once('-')
            .map_or(&self.stream, |(kind, _)| kind)
    }
}

mod verbatim {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::Error};
    use serde_json::value::RawValue;

    pub fn serialize<S: Serializer>(json: &str, serializer: S) -> Result<S::Ok, S::Error> {
        serde_json::from_str::<&RawValue>(json)
            .map_err(S::Error::custom)?
            .serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
        Box::<RawValue>::deserialize(deserializer).map(|raw| Box::<str>::from(raw).into())
    }
}
