//! Searching the log: who did what, and when.

use chrono::{DateTime, TimeDelta, Utc};
use domain_core::identity::LoginOrigin;
use event_store::{Event, Position, StreamId, read, select_events};
use projections_core::Registry;
use serde::Deserialize;
use serde_json::json;
use sqlx::PgPool;
use uuid::Uuid;

use crate::kinds;
use crate::{Error, Result, refuse};

const PAGE: i64 = 2000;

/// An event must meet every condition that is set.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub tenant_id: Option<Uuid>,
    /// A stream's name, its id alone, or a kind of stream.
    pub stream: Option<String>,
    /// Empty means any. Fill it with [`with_types`](Self::with_types).
    pub types: Vec<String>,
    pub actor: Option<Uuid>,
    pub correlation_id: Option<String>,
    /// The first position. Every bound is inclusive.
    pub from: Option<Position>,
    /// The last position.
    pub to: Option<Position>,
    pub since: Option<DateTime<Utc>>,
    pub until: Option<DateTime<Utc>>,
}

/// What the tools read of an event's metadata.
#[derive(Default, Deserialize)]
pub struct Metadata {
    pub actor: Option<Uuid>,
    /// Where the actor is not one of the staff.
    pub actor_kind: Option<String>,
    pub correlation_id: Option<String>,
}

impl Metadata {
    /// How the actor had logged in, if someone else could have done it.
    pub fn login(event: &Event) -> Option<LoginOrigin> {
        #[derive(Deserialize)]
        struct WithLogin {
            login: LoginOrigin,
        }

        if !event.metadata.contains("\"login\"") {
            return None;
        }
        let metadata: WithLogin = serde_json::from_str(&event.metadata).ok()?;
        Some(metadata.login)
    }

    /// Metadata that cannot be read counts as empty.
    pub fn of(event: &Event) -> Self {
        serde_json::from_str(&event.metadata).unwrap_or_default()
    }

    /// What stands for a name where none can be read.
    pub fn actor_label(&self) -> String {
        match (&self.actor_kind, self.actor) {
            (Some(kind), Some(id)) => format!("{kind} {id}"),
            (Some(kind), None) => kind.clone(),
            (None, Some(id)) => id.to_string(),
            (None, None) => String::new(),
        }
    }
}

impl Filter {
    /// A mistyped name would find nothing, and that would look like an answer.
    pub fn with_types(
        mut self,
        registry: &Registry,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        for name in names {
            let name = name.as_ref().trim();
            let known = kinds::event_types(registry)
                .into_iter()
                .find(|known| known.eq_ignore_ascii_case(name));
            let Some(known) = known else {
                let message =
                    format!("there is no event type {name:?}; `bitacora log schema` has them");
                return refuse("type", message);
            };
            self.types.push(known);
        }
        Ok(self)
    }

    /// Whether the event meets every condition.
    pub fn matches(&self, event: &Event) -> bool {
        self.matches_columns(event) && self.matches_metadata(event)
    }

    fn matches_columns(&self, event: &Event) -> bool {
        let positions = self.from.unwrap_or(0)..=self.to.unwrap_or(Position::MAX);
        self.tenant_id.is_none_or(|id| id == event.tenant_id)
            && self
                .stream
                .as_ref()
                .is_none_or(|name| names_stream(name, &event.stream))
            && (self.types.is_empty() || self.types.contains(&event.type_name))
            && positions.contains(&event.position)
            && self.since.is_none_or(|since| since <= event.recorded_at)
            && self.until.is_none_or(|until| event.recorded_at <= until)
    }

    fn matches_metadata(&self, event: &Event) -> bool {
        if self.actor.is_none() && self.correlation_id.is_none() {
            return true;
        }
        let metadata = Metadata::of(event);
        (self.actor.is_none() || metadata.actor == self.actor)
            && (self.correlation_id.is_none() || metadata.correlation_id == self.correlation_id)
    }
}

/// Whether `name` is the stream's whole name, its kind or its id.
fn names_stream(name: &str, stream: &str) -> bool {
    stream == name
        || stream
            .split_once('-')
            .is_some_and(|(kind, id)| kind == name || id == name)
}

/// The stream with this name or id, or the one that holds the round, check or payment with this id.
pub async fn find_stream(
    registry: &Registry,
    pool: &PgPool,
    tenant_id: Option<Uuid>,
    name: &str,
) -> Result<StreamId> {
    let key = name.trim().to_lowercase();
    let names: Vec<_> = registry
        .kinds()
        .iter()
        .map(|kind| format!("{}-{key}", kind.name))
        .chain([key.clone()])
        .collect();
    let query = sqlx::query_as(
        "select t.tenant_id, found.stream from event_store.tenants t, lateral (
             select stream from event_store.events e where e.tenant_id = t.tenant_id and stream = any($2) and version = 1
             union select stream from event_store.claims where scope = t.tenant_id and key = $3
         ) found where t.tenant_id = coalesce($1, t.tenant_id)",
    );
    let found: Vec<StreamId> = query
        .bind(tenant_id)
        .bind(names)
        .bind(&key)
        .fetch_all(pool)
        .await?;
    match found.as_slice() {
        [] => Err(Error::UnknownStream(name.into())),
        [stream] => Ok(stream.clone()),
        several => {
            let names: Vec<_> = several.iter().map(|stream| stream.name.as_str()).collect();
            let names = names.join(", ");
            refuse(
                "stream",
                format!(
                    "several streams are called {name:?}: {names}; \
                     give the tenant and the whole name"
                ),
            )
        }
    }
}

/// Reads what a filter matches, in order, as the log stood when it began. It holds no transaction
/// open.
pub struct Search {
    filter: Filter,
    /// Whether the filter's `stream` is a kind.
    is_by_kind: bool,
    /// What is left to search starts after this position.
    pub after: Position,
    /// What is left to search ends at this position.
    pub through: Position,
    /// Set it before the first call of [`next`](Self::next).
    pub newest_first: bool,
}

impl Search {
    /// Resolves the filter's stream, and turns its bounds into a range of positions.
    pub async fn begin(registry: &Registry, pool: &PgPool, mut filter: Filter) -> Result<Self> {
        let is_by_kind = filter
            .stream
            .as_deref()
            .is_some_and(|name| registry.kind(name).is_some());
        if !is_by_kind && let Some(name) = &filter.stream {
            let stream = find_stream(registry, pool, filter.tenant_id, name).await?;
            filter.tenant_id = Some(stream.tenant_id);
            filter.stream = Some(stream.name);
        }

        let end = read::end(pool).await?;
        let mut after = filter.from.unwrap_or(0).max(1) - 1;
        let mut through = filter.to.unwrap_or(end).min(end);
        if let Some(since) = filter.since {
            let just_before = since - TimeDelta::microseconds(1);
            let last_too_early = read::position_at(pool, just_before).await?;
            after = after.max(last_too_early);
        }
        if let Some(until) = filter.until {
            let last_in_time = read::position_at(pool, until).await?;
            through = through.min(last_in_time);
        }
        Ok(Self {
            filter,
            is_by_kind,
            after,
            through,
            newest_first: false,
        })
    }

    /// At most `limit` more events. An empty list means that there are no more.
    pub async fn next(&mut self, pool: &PgPool, limit: usize) -> Result<Vec<Event>> {
        let Filter {
            tenant_id,
            stream,
            types,
            actor,
            correlation_id,
            ..
        } = &self.filter;
        let (kind, stream) = match stream {
            Some(kind) if self.is_by_kind => (Some(format!("{kind}-")), None),
            stream => (None, stream.as_ref()),
        };
        // The SQL only narrows the search. `matches` decides.
        let in_metadata = match (actor, correlation_id) {
            (Some(id), _) => Some(json!(id).to_string()),
            (None, Some(id)) => Some(json!(id).to_string()),
            (None, None) => None,
        };
        while self.after < self.through {
            let query = sqlx::query_as(select_events!(
                "where position > $1 and position <= $2 and ($3::uuid is null or tenant_id = $3)
                   and ($4::text is null or stream = $4) and ($5::text is null or starts_with(stream, $5))
                   and (cardinality($6) = 0 or type = any($6)) and ($7::text is null or strpos(metadata::text, $7) > 0)
                 order by case when $9 then position end desc, position limit $8"
            ));
            let query = query
                .bind(self.after)
                .bind(self.through)
                .bind(tenant_id)
                .bind(stream)
                .bind(&kind)
                .bind(types)
                .bind(&in_metadata)
                .bind(limit.min(PAGE as usize) as i64)
                .bind(self.newest_first)
                .persistent(false);
            let mut events = read::bounded(query.fetch(pool)).await?;
            match events.last() {
                Some(last) if self.newest_first => self.through = last.position - 1,
                Some(last) => self.after = last.position,
                None => self.after = self.through,
            }
            events.retain(|event| self.filter.matches(event));
            if !events.is_empty() {
                return Ok(events);
            }
        }
        Ok(vec![])
    }
}
