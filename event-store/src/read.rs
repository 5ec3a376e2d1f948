//! Reading the log, and what is kept beside it. Nothing here needs a [`Store`](crate::Store) or a
//! secret.

use chrono::{DateTime, Utc};
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::PgExecutor;
use uuid::Uuid;

use crate::{Cursor, Error, Event, Position, Scope, StreamId};

/// `select` of every column of an [`Event`], from the log as `e`, followed by the given SQL.
#[macro_export]
macro_rules! select_events {
    ($rest:literal) => {
        concat!(
            "select e.position, e.tenant_id, e.tenant_seq, e.stream, e.version, e.type, e.schema_version,
                    e.data::text, e.metadata::text, e.recorded_at, e.hash
             from event_store.events e ",
            $rest
        )
    };
}

/// The most data that one [`page`] returns, beyond its first event.
pub const PAGE_BYTES: i64 = 16 << 20;

/// The end of the log. It may renew the epoch, so it needs the primary.
pub async fn head(executor: impl PgExecutor<'_>) -> sqlx::Result<Cursor> {
    crate::head::read(executor).await
}

/// The last position, for readers that need no epoch.
pub async fn end(executor: impl PgExecutor<'_>) -> sqlx::Result<Position> {
    sqlx::query_scalar("select coalesce(max(position), 0) from event_store.events")
        .fetch_one(executor)
        .await
}

/// The last position that was recorded at or before a moment.
pub async fn position_at(
    executor: impl PgExecutor<'_>,
    moment: DateTime<Utc>,
) -> sqlx::Result<Position> {
    sqlx::query_scalar("select event_store.position_at($1)")
        .bind(moment)
        .fetch_one(executor)
        .await
}

/// Gathers rows until there are no more, or they hold much more than [`PAGE_BYTES`].
pub async fn bounded(mut rows: BoxStream<'_, sqlx::Result<Event>>) -> sqlx::Result<Vec<Event>> {
    let mut events = Vec::new();
    let mut bytes = 0;
    while bytes <= PAGE_BYTES
        && let Some(event) = rows.try_next().await?
    {
        bytes += event.data.len() as i64;
        events.push(event);
    }
    Ok(events)
}

/// The events that follow `after`, up to and including `through`, as they arrive.
pub fn range<'e>(
    executor: impl PgExecutor<'e> + 'e,
    after: Position,
    through: Position,
) -> BoxStream<'e, sqlx::Result<Event>> {
    sqlx::query_as(select_events!(
        "where position > $1 and position <= $2 order by position"
    ))
    .bind(after)
    .bind(through)
    .fetch(executor)
    .boxed()
}

/// The start of [`range`], which must exist: all of it, unless that is much more than
/// [`PAGE_BYTES`].
pub async fn page<'e>(
    executor: impl PgExecutor<'e> + 'e,
    after: Position,
    through: Position,
) -> Result<Vec<Event>, Error> {
    let mut events = bounded(range(executor, after, through)).await?;
    let before_first_gap = events
        .iter()
        .zip(after + 1..)
        .take_while(|(event, expected)| event.position == *expected)
        .count();
    events.truncate(before_first_gap);
    if events.is_empty() {
        return Err(Error::Missing(after + 1));
    }
    Ok(events)
}

/// Every event of a stream, in order.
pub async fn stream(executor: impl PgExecutor<'_>, stream: &StreamId) -> sqlx::Result<Vec<Event>> {
    stream_after(executor, stream, 0).await
}

/// The events of a stream that follow `version`, in order.
pub async fn stream_after(
    executor: impl PgExecutor<'_>,
    stream: &StreamId,
    version: i32,
) -> sqlx::Result<Vec<Event>> {
    let sql =
        select_events!("where tenant_id = $1 and stream = $2 and version > $3 order by version");
    sqlx::query_as(sql)
        .bind(stream.tenant_id)
        .bind(&stream.name)
        .bind(version)
        .fetch_all(executor)
        .await
}

/// Whether an id is that of a tenant, or of any stream, claim or side row in it, whatever the kind.
pub async fn is_id_used(
    executor: impl PgExecutor<'_>,
    tenant_id: Uuid,
    id: Uuid,
) -> sqlx::Result<bool> {
    // One index probe finds each kind of stream: '.' is the character after '-'.
    let sql = "with recursive kinds (kind) as (
            select ''::text collate \"C\"
            union all
            select (select split_part(stream, '-', 1) from event_store.events
                    where tenant_id = $1 and stream > kind || '.' order by stream limit 1)
            from kinds where kind is not null
        )
        select $1 = $2
            or exists (select from event_store.events where tenant_id = $1 and version = 1
                       and stream = any (array(select kind || '-' || $2::text from kinds)))
            or exists (select from event_store.claims where scope = $1 and key = $2::text)
            or exists (select from event_store.side_rows where tenant_id = $1 and id = $2)";
    sqlx::query_scalar(sql)
        .bind(tenant_id)
        .bind(id)
        .fetch_one(executor)
        .await
}

/// The names of a tenant's streams of one kind.
pub async fn streams_of_kind(
    executor: impl PgExecutor<'_>,
    tenant_id: Uuid,
    kind: &str,
) -> sqlx::Result<Vec<String>> {
    let sql = "select stream from event_store.events \
               where tenant_id = $1 and stream > $2 || '-' and stream < $2 || '.' and version = 1";
    sqlx::query_scalar(sql)
        .bind(tenant_id)
        .bind(kind)
        .persistent(false)
        .fetch_all(executor)
        .await
}

/// The events of each stream up to and including its version, grouped by stream, in order.
pub async fn beginnings(
    executor: impl PgExecutor<'_>,
    streams: &[(StreamId, i32)],
) -> sqlx::Result<Vec<Event>> {
    let tenants: Vec<_> = streams.iter().map(|(stream, _)| stream.tenant_id).collect();
    let names: Vec<_> = streams
        .iter()
        .map(|(stream, _)| stream.name.as_str())
        .collect();
    let versions: Vec<_> = streams.iter().map(|(_, version)| *version).collect();
    sqlx::query_as(select_events!(
        "join unnest($1, $2, $3) wanted (tenant_id, stream, version)
             on e.tenant_id = wanted.tenant_id and e.stream = wanted.stream and e.version <= wanted.version
         order by e.tenant_id, e.stream, e.version"
    ))
    .bind(tenants).bind(names).bind(versions)
    // A plan kept from when the log was small would scan all of it.
    .persistent(false)
    .fetch_all(executor)
    .await
}

/// The stream that holds a claim.
pub async fn claim(
    executor: impl PgExecutor<'_>,
    scope: Scope,
    key: &str,
) -> sqlx::Result<Option<StreamId>> {
    sqlx::query_as("select tenant_id, stream from event_store.claims where scope = $1 and key = $2")
        .bind(scope.uuid())
        .bind(key)
        .fetch_optional(executor)
        .await
}

/// The claims whose keys start with `prefix`, in order, each with its stream.
pub async fn claims_under(
    executor: impl PgExecutor<'_>,
    scope: Scope,
    prefix: &str,
) -> sqlx::Result<Vec<(String, String)>> {
    let sql = "select key, stream from event_store.claims \
               where scope = $1 and key >= $2 and key < $2 || chr(1114111) order by key";
    sqlx::query_as(sql)
        .bind(scope.uuid())
        .bind(prefix)
        .fetch_all(executor)
        .await
}

/// The stream that holds the first claim from `low` up to `high`.
pub async fn claim_between(
    executor: impl PgExecutor<'_>,
    scope: Scope,
    low: &str,
    high: &str,
) -> sqlx::Result<Option<StreamId>> {
    let sql = "select tenant_id, stream from event_store.claims \
               where scope = $1 and key >= $2 and key < $3 order by key limit 1";
    sqlx::query_as(sql)
        .bind(scope.uuid())
        .bind(low)
        .bind(high)
        .fetch_optional(executor)
        .await
}

/// The value of a [`SideRow`](crate::SideRow), if there is one.
pub async fn side_row(
    executor: impl PgExecutor<'_>,
    tenant_id: Uuid,
    kind: &str,
    id: Uuid,
) -> sqlx::Result<Option<Vec<u8>>> {
    sqlx::query_scalar(
        "select value from event_store.side_rows where tenant_id = $1 and kind = $2 and id = $3",
    )
    .bind(tenant_id)
    .bind(kind)
    .bind(id)
    .fetch_optional(executor)
    .await
}
