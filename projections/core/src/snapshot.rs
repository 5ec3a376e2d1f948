//! The first messages on a socket.

use chrono::Utc;
use domain_core::{Disclosure, Guarded};
use event_store::{Cursor, Event, read};
use serde::Serialize;
use sqlx::{PgPool, Postgres, Transaction};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Checkpoint, Envelope, Reader, Result};

/// What a screen shows when it connects, read together with the position that it is true of.
pub struct Snapshot {
    pub cursor: Cursor,
    /// The text of each message. Personal data in it is still sealed.
    pub messages: Vec<String>,
    /// Who may open that.
    pub disclosures: Vec<Disclosure>,
}

#[derive(Serialize)]
struct InEpoch<A> {
    epoch: Uuid,
    #[serde(flatten)]
    about: A,
}

/// What `/ws/audit` sends: events as they are stored.
#[derive(Serialize, ToSchema)]
#[serde(tag = "type", content = "entity", rename_all = "SCREAMING_SNAKE_CASE")]
pub enum AuditMessage {
    /// The latest, newest first.
    Snapshot {
        #[schema(value_type = Vec<Object>)]
        events: Vec<Event>,
    },
    #[schema(value_type = Object)]
    EventAppended(Event),
}

impl Snapshot {
    /// Makes it the snapshot of a screen that follows the log itself, which may be ahead of the
    /// read models.
    pub async fn add_latest_events(&mut self, reader: &mut Reader<'_>) -> Result<()> {
        self.cursor.position = read::end(&mut *reader.db).await?;
        let events = reader.latest_events().await?;
        self.add(AuditMessage::Snapshot { events })
    }

    /// An empty one, and the transaction in which to read what it shows.
    pub async fn begin(pool: &PgPool) -> Result<(Self, Transaction<'static, Postgres>)> {
        let mut transaction = pool
            .begin_with("begin isolation level repeatable read read only")
            .await?;
        let cursor = Checkpoint::read(&mut *transaction).await?.cursor;
        let snapshot = Self {
            cursor,
            messages: vec![],
            disclosures: vec![],
        };
        Ok((snapshot, transaction))
    }

    /// Adds a message that holds no personal data. The first must have the type `SNAPSHOT`.
    pub fn add(&mut self, message: impl Serialize) -> Result<()> {
        self.add_with((), message, &())
    }

    /// Adds a message, with more fields for its [`Envelope`], and the states or rows that it was
    /// made from.
    pub fn add_with(
        &mut self,
        about: impl Serialize,
        message: impl Serialize,
        source: &impl Guarded,
    ) -> Result<()> {
        let about = InEpoch {
            epoch: self.cursor.epoch,
            about,
        };
        let envelope = Envelope {
            message,
            position: self.cursor.position,
            about,
            ts: Utc::now(),
        };
        self.messages.push(serde_json::to_string(&envelope)?);
        self.disclosures.extend(source.guards());
        Ok(())
    }
}
