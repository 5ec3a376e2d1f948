//! Events that could not be applied, each holding back its own stream and nothing else.

use std::collections::HashSet;

use chrono::{DateTime, Utc};
use event_store::{Event, Position, StreamId};
use serde::Serialize;
use sqlx::{PgConnection, PgExecutor};
use uuid::Uuid;

use crate::{Checkpoint, Error, Result};

#[derive(Debug, Clone, Serialize, sqlx::FromRow, utoipa::ToSchema)]
pub struct DeadLetter {
    pub position: Position,
    pub tenant_id: Uuid,
    pub stream: String,
    #[serde(rename = "type")]
    #[sqlx(rename = "type")]
    pub type_name: String,
    pub error: String,
    pub parked_at: DateTime<Utc>,
}

impl DeadLetter {
    pub(crate) fn new(event: &Event, error: &Error) -> Self {
        Self {
            position: event.position,
            tenant_id: event.tenant_id,
            stream: event.stream.clone(),
            type_name: event.type_name.clone(),
            error: error.to_string(),
            parked_at: Utc::now(),
        }
    }

    pub(crate) fn holds_back(&self, event: &Event) -> bool {
        (self.tenant_id, &self.stream) == (event.tenant_id, &event.stream)
            && self.position <= event.position
    }

    /// The stream that it holds back.
    pub fn stream_id(&self) -> StreamId {
        StreamId {
            tenant_id: self.tenant_id,
            name: self.stream.clone(),
        }
    }
}

/// Every parked event of the deployment, in order of position.
pub async fn list(db: impl PgExecutor<'_>) -> sqlx::Result<Vec<DeadLetter>> {
    sqlx::query_as("select * from projections.dead_letters order by position")
        .fetch_all(db)
        .await
}

pub(crate) async fn streams(db: &mut PgConnection) -> sqlx::Result<HashSet<StreamId>> {
    let letters = list(db).await?;
    Ok(letters.iter().map(DeadLetter::stream_id).collect())
}

/// Records dead letters inside the caller's transaction.
pub async fn park(db: &mut PgConnection, letters: &[DeadLetter]) -> Result<()> {
    if !letters.is_empty() {
        Checkpoint::lock_to_change(&mut *db).await?;
    }
    for DeadLetter {
        position,
        tenant_id,
        stream,
        type_name,
        error,
        ..
    } in letters
    {
        tracing::error!(
            position,
            stream,
            "parked an event; see `bitacora projections dead-letters`"
        );
        sqlx::query(
            "insert into projections.dead_letters values ($1, $2, $3, $4, $5) \
             on conflict do nothing",
        )
        .bind(tenant_id)
        .bind(stream)
        .bind(position)
        .bind(type_name)
        .bind(error.replace('\0', ""))
        .execute(&mut *db)
        .await?;
    }
    Ok(())
}
