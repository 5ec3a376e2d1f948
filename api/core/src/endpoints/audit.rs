//! One tenant's history, for its auditors. Nothing here writes.

use axum::body::Body;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};

use domain_core::Permission;
use event_store::Position;
use event_store::checkpoint::{self, Checkpoint};
use futures_util::TryStreamExt;
use projections_core::AuditMessage;
use replay_core::history::{Filter, Search};
use replay_core::moment::{self, AsOf};
use replay_core::names::{Names, Record};
use replay_core::replay::{self, Replay};
use replay_core::verify::{self, Trust, Verdict};
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Access, Call, Context, Problem, Reply, Result, Routes};

const AUDITORS: Access = Access::Can(Permission::READ_HISTORY);
const MAX_PAGE: usize = 1000;
/// Each verification reads a whole history on a connection of its own.
static VERIFICATIONS: Semaphore = Semaphore::const_new(2);

pub fn routes(routes: &mut Routes) {
    routes.describe::<AuditMessage>();
    routes.section("Audit");
    routes
        .get("/api/audit/events", AUDITORS, "Search the log")
        .to(events);
    routes
        .get(
            "/api/audit/streams/{stream}",
            AUDITORS,
            "A stream's state, and each step to it",
        )
        .to(stream);
    routes
        .get("/api/audit/verify", AUDITORS, "Verify the tenant's chain")
        .to(verify);
    routes
        .get(
            "/api/audit/checkpoint",
            AUDITORS,
            "A signed checkpoint of this moment, to keep",
        )
        .to(sign);
    routes
        .get(
            "/api/audit/checkpoints",
            AUDITORS,
            "The server's latest checkpoints",
        )
        .to(checkpoints);
    routes
        .get(
            "/api/audit/export",
            AUDITORS,
            "The whole history, as a bundle",
        )
        .producing("application/gzip")
        .to(export);
}

#[derive(Deserialize, ToSchema)]
struct EventQuery {
    /// A stream's name or id, the id of a round, check or payment, or a kind such as `session`.
    stream: Option<String>,
    /// Event types, with commas.
    #[serde(rename = "type")]
    types: Option<String>,
    actor: Option<Uuid>,
    correlation_id: Option<String>,
    /// The first position.
    from: Option<Position>,
    /// The last position.
    to: Option<Position>,
    /// A date or a time.
    since: Option<String>,
    until: Option<String>,
    /// The IANA time zone of dates and times with no offset. Default UTC.
    tz: Option<String>,
    /// Default 100, at most 1000.
    limit: Option<usize>,
    newest_first: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct EventPage {
    #[schema(value_type = Vec<Object>)]
    events: Vec<Record>,
    /// The `from` of the next page, if there is one. With `newest_first`, its `to`.
    next: Option<Position>,
}

#[derive(Deserialize, ToSchema)]
struct ReplayQuery {
    /// A position, a date or a time.
    as_of: Option<String>,
    tz: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(value_type = Object)]
struct Signed(Checkpoint);

fn zone(name: Option<&str>) -> Result<moment::Tz> {
    moment::zone(name.unwrap_or("UTC")).map_err(|cause| Problem::invalid("tz", cause))
}

fn names(context: &Context) -> Names {
    Names::for_viewer(context.pool(), context.services().vault(), context.viewer())
}

async fn events(Call { input, context, .. }: Call<(), EventQuery>) -> Result<Reply<EventPage>> {
    let zone = zone(input.tz.as_deref())?;
    let limit = input.limit.unwrap_or(100);
    let tenant_id = context.tenant_id()?;
    if !(1..=MAX_PAGE).contains(&limit) {
        let message = format!("must be from 1 to {MAX_PAGE}");
        return Err(Problem::invalid("limit", message));
    }

    let mut filter = Filter {
        tenant_id: Some(tenant_id.0),
        stream: input.stream,
        actor: input.actor,
        correlation_id: input.correlation_id,
        from: input.from,
        to: input.to,
        ..Filter::default()
    };
    if let Some(text) = &input.since {
        filter.since = Some(moment::span("since", text, zone)?.first);
    }
    if let Some(text) = &input.until {
        filter.until = Some(moment::span("until", text, zone)?.last);
    }
    let registry = &context.services().registry;
    if let Some(types) = &input.types {
        filter = filter.with_types(registry, types.split(','))?;
    }

    let mut search = Search::begin(registry, context.pool(), filter).await?;
    search.newest_first = input.newest_first.unwrap_or(false);
    let page = search.next(context.pool(), limit).await?;

    let mut names = names(&context);
    let mut events = Vec::new();
    for event in page {
        let record = names.record(event).await?;
        events.push(record);
    }
    let following = search.next(context.pool(), 1).await?;
    let next = following.first().map(|event| event.position);
    Ok(Reply::json(EventPage { events, next }))
}

async fn stream(
    Call {
        path,
        input,
        context,
    }: Call<String, ReplayQuery>,
) -> Result<Reply<Replay>> {
    let zone = zone(input.tz.as_deref())?;
    let as_of = AsOf::parse(input.as_of.as_deref(), zone)?;
    let registry = &context.services().registry;
    let tenant = Some(context.tenant_id()?.0);
    let names = names(&context);
    let replay = replay::from_log(registry, context.pool(), tenant, &path, as_of, names).await?;
    Ok(Reply::json(replay))
}

async fn verify(Call { context, .. }: Call) -> Result<Reply<Verdict>> {
    let _turn = VERIFICATIONS.acquire().await;
    let tenant = Some(context.tenant_id()?.0);
    let verdict = verify::log(context.pool(), tenant, Trust::default(), &|_| {}).await?;
    Ok(Reply::json(verdict))
}

async fn sign(Call { context, .. }: Call) -> Result<Reply<Signed>> {
    let checkpoint = sign_head(&context).await?;
    Ok(Reply::json(Signed(checkpoint)))
}

async fn checkpoints(Call { context, .. }: Call) -> Result<Reply<Vec<Signed>>> {
    let tenant_id = context.tenant_id()?;
    let latest = checkpoint::latest(context.pool(), tenant_id.0, 100).await?;
    Ok(Reply::json(latest.into_iter().map(Signed).collect()))
}

async fn export(Call { context, .. }: Call) -> Result<Reply<String>> {
    let checkpoint = sign_head(&context).await?;
    let chunks =
        replay_core::bundle::export(context.pool().clone(), checkpoint).map_ok(|(bytes, _)| bytes);
    let headers = [
        (CONTENT_TYPE, "application/gzip"),
        (CONTENT_DISPOSITION, "attachment; filename=\"log.jsonl.gz\""),
    ];
    Ok(Reply::raw((headers, Body::from_stream(chunks))))
}

async fn sign_head(context: &Context) -> Result<Checkpoint> {
    let tenant_id = context.tenant_id()?;
    let signer = &context.services().signer;
    Ok(signer.sign_head(context.pool(), tenant_id.0).await?)
}
