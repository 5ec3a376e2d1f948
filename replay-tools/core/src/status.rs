//! Where each projection stands.

use event_store::Position;
use projections_core::{Registry, dead_letters};
use serde::Serialize;
use sqlx::PgPool;
use utoipa::ToSchema;

use crate::Result;

#[derive(Debug, Serialize, ToSchema)]
pub struct ProjectionStatus {
    pub name: &'static str,
    /// Of the live tables, if there are any.
    pub version: Option<i32>,
    pub state: State,
    pub position: Position,
    /// How far a running rebuild has read.
    pub rebuilt_through: Option<Position>,
    pub lag_events: i64,
    pub lag_seconds: f64,
    pub dead_letters: usize,
    pub last_error: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, ToSchema)]
#[schema(as = ProjectionState)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Live,
    Rebuilding,
    /// This release has a newer version, and no rebuild is running.
    Outdated,
    Missing,
}

/// The status of each registered projection, in the registry's order.
pub async fn of_projections(registry: &Registry, pool: &PgPool) -> Result<Vec<ProjectionStatus>> {
    let lag = projections_core::Lag::read(pool).await?;
    let letters = dead_letters::list(pool).await?;
    let mut statuses = Vec::new();
    for definition in registry.read_models() {
        let (version, filled_through, is_rebuilding): (Option<i32>, Option<Position>, bool) = sqlx::query_as(
            "select (select version from projections.generations where projection = $1 and state = 'live'),
                    (select filled_through from projections.generations where projection = $1
                     order by created_at desc limit 1),
                    exists (select from pg_locks l join pg_database d on d.oid = l.database
                            where locktype = 'advisory' and datname = current_database()
                              and classid = hashtext('bitacora rebuild')::oid and objid = hashtext($1)::oid)",
        )
        .bind(definition.name)
        .fetch_one(pool)
        .await?;
        let shape = "select (select obj_description(to_regnamespace(schema_name), 'pg_namespace')
            from projections.generations where projection = $1 and state = 'live')";
        let shape: Option<String> = sqlx::query_scalar(shape)
            .bind(definition.name)
            .fetch_one(pool)
            .await?;
        let state = match version {
            _ if is_rebuilding => State::Rebuilding,
            Some(version) if definition.outdates(version, shape.as_deref()) => State::Outdated,
            Some(_) => State::Live,
            None => State::Missing,
        };
        let parked: Vec<_> = letters
            .iter()
            .filter(|letter| letter.stream_id().kind() == definition.kind)
            .collect();
        let parked_error = parked
            .last()
            .map(|letter| format!("position {}: {}", letter.position, letter.error));
        let rebuilt_through = if is_rebuilding { filled_through } else { None };
        statuses.push(ProjectionStatus {
            name: definition.name,
            version,
            state,
            position: lag.position,
            rebuilt_through,
            lag_events: lag.events,
            lag_seconds: lag.seconds,
            dead_letters: parked.len(),
            last_error: lag.error.clone().or(parked_error),
        });
    }
    Ok(statuses)
}
