//! One stream's state at a moment, and what each event changed on the way.

use chrono::{DateTime, Utc};
use event_store::{Event, Position, read};
use serde::Serialize;
use serde_json::Value;
use sqlx::PgPool;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::history::{Metadata, find_stream};
use crate::moment::AsOf;
use crate::names::Names;
use crate::{Result, refuse};
use projections_core::Registry;

#[derive(Debug, Serialize, ToSchema)]
pub struct Replay {
    pub tenant_id: Uuid,
    pub stream: String,
    /// Of the last event that was applied.
    pub position: Position,
    pub version: i32,
    #[schema(value_type = Object)]
    pub state: Value,
    pub steps: Vec<ReplayStep>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ReplayStep {
    pub position: Position,
    pub version: i32,
    #[serde(rename = "type")]
    pub type_name: String,
    pub recorded_at: DateTime<Utc>,
    pub actor: Option<Uuid>,
    pub actor_name: String,
    pub changes: Vec<Change>,
}

#[derive(Debug, PartialEq, Serialize, ToSchema)]
pub struct Change {
    /// Such as `rounds[0].status`.
    pub path: String,
    pub before: Value,
    pub after: Value,
}

/// Replays the stream that [`find_stream`] finds for `name`.
pub async fn from_log(
    registry: &Registry,
    pool: &PgPool,
    tenant: Option<Uuid>,
    name: &str,
    as_of: AsOf,
    names: Names,
) -> Result<Replay> {
    let stream = find_stream(registry, pool, tenant, name).await?;
    let position = as_of.position(pool).await?;
    let events = read::stream(pool, &stream).await?;
    of_events(registry, &events, AsOf::Position(position), names).await
}

/// Takes one stream's events, from its first. Personal data is opened as far as the stream's last
/// state discloses it to the viewer of `names`, so that a consent which has been withdrawn opens
/// nothing of the past.
pub async fn of_events(
    registry: &Registry,
    events: &[Event],
    as_of: AsOf,
    mut names: Names,
) -> Result<Replay> {
    let Some(first) = events.first() else {
        return refuse("stream", "it has no events");
    };
    let Event {
        tenant_id, stream, ..
    } = first;
    let Some(kind) = registry.kind(first.kind()) else {
        return refuse(
            "stream",
            format!(
                "this release does not know streams of the kind {}",
                first.kind()
            ),
        );
    };
    // An event that cannot be read must not keep anyone from replaying up to it.
    let disclosures = (kind.disclosures)(events).unwrap_or_default();
    let mut step = (kind.stepper)();
    let mut state = Value::Object(Default::default());
    let mut steps = Vec::new();
    for event in events.iter().take_while(|event| as_of.includes(event)) {
        let mut next = step(event)?;
        let mut changes = Vec::new();
        names.open(*tenant_id, &disclosures, &mut next).await?;
        compare("", &state, &next, &mut changes);
        state = next;
        let actor_name = names.of_actor(event).await?;
        steps.push(ReplayStep {
            position: event.position,
            version: event.version,
            type_name: event.type_name.clone(),
            recorded_at: event.recorded_at,
            actor: Metadata::of(event).actor,
            actor_name,
            changes,
        });
    }
    let Some(&ReplayStep {
        position, version, ..
    }) = steps.last()
    else {
        let began = first.recorded_at.format("%F %TZ");
        return refuse(
            "as_of",
            format!(
                "{stream} did not exist yet: it begins at position {}, {began}",
                first.position
            ),
        );
    };
    Ok(Replay {
        tenant_id: *tenant_id,
        stream: stream.clone(),
        position,
        version,
        state,
        steps,
    })
}

/// Lists the innermost values that differ. What is new or gone is listed whole.
pub fn compare(path: &str, before: &Value, after: &Value, changes: &mut Vec<Change>) {
    match (before, after) {
        _ if before == after => {}
        (Value::Object(old), Value::Object(new)) => {
            let removed = old.keys().filter(|key| !new.contains_key(*key));
            for key in new.keys().chain(removed) {
                let path = if path.is_empty() {
                    key.clone()
                } else {
                    format!("{path}.{key}")
                };
                compare(&path, &before[key], &after[key], changes);
            }
        }
        (Value::Array(old), Value::Array(new)) => {
            for index in 0..old.len().max(new.len()) {
                let path = format!("{path}[{index}]");
                compare(&path, &before[index], &after[index], changes);
            }
        }
        _ => changes.push(Change {
            path: path.into(),
            before: before.clone(),
            after: after.clone(),
        }),
    }
}
