//! Searching the log: who did what, and when.

use std::collections::HashMap;

use chrono::{DateTime, TimeDelta, Utc};
use domain::Aggregate;
use domain::identity::User;
use event_store::codec::Fold;
use event_store::{Event, Position, StreamId, Vault, read, select_events};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::PgPool;
use uuid::Uuid;

use crate::kinds::{self, Kind};
use crate::{Error, Result, refuse};

const PAGE: i64 = 2000;

/// An event must meet every condition that is set.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    pub tenant_id: Option<Uuid>,
    /// A stream's name, its id alone, or a kind of stream.
    pub stream: Option<String>,
    pub types: Vec<String>,
    pub actor: Option<Uuid>,
    pub correlation_id: Option<String>,
    pub from: Option<Position>,
    pub to: Option<Position>,
    pub since: Option<DateTime<Utc>>,
    pub until: Option<DateTime<Utc>>,
}

#[derive(Default, Deserialize)]
pub struct Metadata {
    pub actor: Option<Uuid>,
    /// Where the actor is not one of the staff.
    pub actor_kind: Option<String>,
    pub correlation_id: Option<String>,
}

impl Metadata {
    pub fn of(event: &Event) -> Self {
        serde_json::from_str(&event.metadata).unwrap_or_default()
    }

    /// What stands for a name where none can be read.
    pub fn actor_label(&self) -> String {
        self.actor_kind
            .iter()
            .cloned()
            .chain(self.actor.map(|id| id.to_string()))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl Filter {
    /// A mistyped name would find nothing, and that would look like an answer.
    pub fn with_types(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        for name in names {
            let name = name.as_ref().trim();
            match kinds::event_types()
                .into_iter()
                .find(|known| known.eq_ignore_ascii_case(name))
            {
                Some(known) => self.types.push(known),
                None => {
                    return refuse(
                        "type",
                        format!("there is no event type {name:?}; `bitacora log schema` has them"),
                    );
                }
            }
        }
        Ok(self)
    }

    pub fn matches(&self, event: &Event) -> bool {
        let is_stream = |name: &String| {
            event.stream == *name
                || event
                    .stream
                    .split_once('-')
                    .is_some_and(|(kind, id)| kind == name || id == name)
        };
        self.tenant_id.is_none_or(|id| id == event.tenant_id)
            && self.stream.as_ref().is_none_or(is_stream)
            && (self.types.is_empty() || self.types.contains(&event.type_name))
            && (self.from.unwrap_or(0)..=self.to.unwrap_or(Position::MAX)).contains(&event.position)
            && self.since.is_none_or(|since| since <= event.recorded_at)
            && self.until.is_none_or(|until| event.recorded_at <= until)
            && self
                .actor
                .is_none_or(|id| Metadata::of(event).actor == Some(id))
            && (self.correlation_id.is_none()
                || Metadata::of(event).correlation_id == self.correlation_id)
    }
}

/// The stream with this name or id, or the one that holds the round, check or payment with this id.
pub async fn find_stream(pool: &PgPool, tenant_id: Option<Uuid>, name: &str) -> Result<StreamId> {
    let key = name.trim().to_lowercase();
    let names: Vec<_> = kinds::ALL
        .iter()
        .map(|kind| format!("{}-{key}", kind.name))
        .chain([key.clone()])
        .collect();
    let found = sqlx::query_as(
        "select t.tenant_id, found.stream from event_store.tenants t, lateral (
             select stream from event_store.events e where e.tenant_id = t.tenant_id and stream = any($2) and version = 1
             union select stream from event_store.claims where scope = t.tenant_id and key = $3
         ) found where t.tenant_id = coalesce($1, t.tenant_id)",
    );
    match &found
        .bind(tenant_id)
        .bind(names)
        .bind(&key)
        .fetch_all(pool)
        .await?[..]
    {
        [] => Err(Error::UnknownStream(name.into())),
        [stream] => Ok(StreamId::clone(stream)),
        _ => refuse(
            "stream",
            format!("several streams are called {name:?}; give the tenant and the whole name"),
        ),
    }
}

/// Reads what a filter matches, in order, as the log stood when it began. It holds no transaction open.
pub struct Search {
    filter: Filter,
    pub after: Position,
    pub through: Position,
    pub newest_first: bool,
}

impl Search {
    pub async fn begin(pool: &PgPool, mut filter: Filter) -> Result<Self> {
        if let Some(name) = filter
            .stream
            .as_deref()
            .filter(|name| Kind::named(name).is_none())
        {
            let stream = find_stream(pool, filter.tenant_id, name).await?;
            (filter.tenant_id, filter.stream) = (Some(stream.tenant_id), Some(stream.name));
        }
        let mut after = filter.from.unwrap_or(0).max(1) - 1;
        let mut through = read::end(pool)
            .await?
            .min(filter.to.unwrap_or(Position::MAX));
        if let Some(since) = filter.since {
            after = after.max(read::position_at(pool, since - TimeDelta::microseconds(1)).await?);
        }
        if let Some(until) = filter.until {
            through = through.min(read::position_at(pool, until).await?);
        }
        Ok(Self {
            filter,
            after,
            through,
            newest_first: false,
        })
    }

    /// At most `limit` more events. None means that there are no more.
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
            Some(kind) if Kind::named(kind).is_some() => (Some(format!("{kind}-")), None),
            stream => (None, stream.as_ref()),
        };
        // The SQL only narrows the search. `matches` decides.
        let quoted = actor
            .map(|id| json!(id))
            .or(correlation_id.as_ref().map(|id| json!(id)))
            .map(|it| it.to_string());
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
                .bind(types);
            let query = query
                .bind(&quoted)
                .bind(limit.min(PAGE as usize) as i64)
                .bind(self.newest_first)
                .persistent(false);
            let mut events = read::bounded(query.fetch(pool)).await?;
            match events.last() {
                Some(last) if self.newest_first => self.through = last.position - 1,
                last => self.after = last.map_or(self.through, |last| last.position),
            }
            events.retain(|event| self.filter.matches(event));
            if !events.is_empty() {
                return Ok(events);
            }
        }
        Ok(vec![])
    }
}

/// An event as it is stored, and the name of whoever caused it.
#[derive(Serialize)]
pub struct Record {
    #[serde(flatten)]
    pub event: Event,
    /// "operator" for the command line, "erased" for a forgotten person, and the id where there is no vault.
    pub actor_name: String,
}

/// Finds actors' names. It lives for one request or command, so it never outlasts an erasure by long.
#[derive(Default)]
pub struct Names {
    vault: Option<(PgPool, Vault)>,
    known: HashMap<(Uuid, Uuid), String>,
}

impl Names {
    pub fn new(pool: &PgPool, vault: Option<&Vault>) -> Self {
        Self {
            vault: vault.map(|vault| (pool.clone(), vault.clone())),
            known: HashMap::new(),
        }
    }

    pub fn vault(&self) -> Option<&Vault> {
        self.vault.as_ref().map(|(_, vault)| vault)
    }

    pub async fn of_actor(&mut self, event: &Event) -> Result<String> {
        let metadata = Metadata::of(event);
        let (Some(actor), None, Some((pool, vault))) =
            (metadata.actor, &metadata.actor_kind, &self.vault)
        else {
            return Ok(metadata.actor_label());
        };
        if let Some(name) = self.known.get(&(event.tenant_id, actor)) {
            return Ok(name.clone());
        }
        let events = read::stream(pool, &StreamId::new(event.tenant_id, User::KIND, actor)).await?;
        let user = Fold {
            upcasters: User::UPCASTERS,
            apply: User::apply,
        }
        .over(&events);
        let profile = user.map_err(event_store::Error::from)?.profile;
        let mut texts = json!([profile.first_name, profile.last_name]);
        vault.reveal(event.tenant_id, &mut texts).await?;
        let mut words: Vec<String> = serde_json::from_value(texts)?;
        words.dedup();
        let name = if events.is_empty() {
            actor.to_string()
        } else {
            words.join(" ").trim().into()
        };
        Ok(self
            .known
            .entry((event.tenant_id, actor))
            .or_insert(name)
            .clone())
    }

    pub async fn record(&mut self, event: Event) -> Result<Record> {
        Ok(Record {
            actor_name: self.of_actor(&event).await?,
            event,
        })
    }
}
