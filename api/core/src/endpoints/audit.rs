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
    let EventQuery {
        stream,
        types,
        actor,
        correlation_id,
        from,
        to,
        since,
        until,
        tz,
        limit,
        newest_first,
    } = input;
    let zone = zone(tz.as_deref())?;
    let limit = limit.unwrap_or(100);
    let tenant_id = Some(context.tenant_id()?.0);
    if !(1..=MAX_PAGE).contains(&limit) {
        return Err(Problem::invalid(
            "limit",
            format!("must be from 1 to {MAX_PAGE}"),
        ));
    }
    let since = since
        .map(|text| moment::span("since", &text, zone))
        .transpose()?
        .map(|span| span.first);
    let until = until
        .map(|text| moment::span("until", &text, zone))
        .transpose()?
        .map(|span| span.last);
    let filter = Filter {
        tenant_id,
        stream,
        types: vec![],
        actor,
        correlation_id,
        from,
        to,
        since,
        until,
    };
    let registry = &context.services().registry;
    let filter = filter.with_types(registry, types.iter().flat_map(|types| types.split(',')))?;
    let mut search = Search::begin(registry, context.pool(), filter).await?;
    let mut names = names(&context);
    search.newest_first = newest_first.unwrap_or(false);
    let mut events = Vec::new();
    for event in search.next(context.pool(), limit).await? {
        events.push(names.record(event).await?);
    }
    Ok(Reply::json(EventPage {
        events,
        next: search
            .next(context.pool(), 1)
            .await?
            .first()
            .map(|next| next.position),
    }))
}

async fn stream(
    Call {
        path,
        input,
        context,
    }: Call<String, ReplayQuery>,
) -> Result<Reply<Replay>> {
    let as_of = AsOf::parse(input.as_of.as_deref(), zone(input.tz.as_deref())?)?;
    Ok(Reply::json(
        replay::from_log(
            &context.services().registry,
            context.pool(),
            Some(context.tenant_id()?.0),
            &path,
            as_of,
            names(&context),
        )
        .await?,
    ))
}

async fn verify(Call { context, .. }: Call) -> Result<Reply<Verdict>> {
    let _turn = VERIFICATIONS.acquire().await;
    Ok(Reply::json(
        verify::log(
            context.pool(),
            Some(context.tenant_id()?.0),
            Trust::default(),
            &|_| {},
        )
        .await?,
    ))
}

async fn sign(Call { context, .. }: Call) -> Result<Reply<Signed>> {
    Ok(Reply::json(Signed(
        context
            .services()
            .signer
            .sign_head(context.pool(), context.tenant_id()?.0)
            .await?,
    )))
}

async fn checkpoints(Call { context, .. }: Call) -> Result<Reply<Vec<Signed>>> {
    Ok(Reply::json(
        checkpoint::latest(context.pool(), context.tenant_id()?.0, 100)
            .await?
            .into_iter()
            .map(Signed)
            .collect(),
    ))
}

async fn export(Call { context, .. }: Call) -> Result<Reply<String>> {
    let checkpoint = context
        .services()
        .signer
        .sign_head(context.pool(), context.tenant_id()?.0)
        .await?;
    let chunks =
        replay_core::bundle::export(context.pool().clone(), checkpoint).map_ok(|(bytes, _)| bytes);
    let headers = [
        (CONTENT_TYPE, "application/gzip"),
        (CONTENT_DISPOSITION, "attachment; filename=\"log.jsonl.gz\""),
    ];
    Ok(Reply::raw((headers, Body::from_stream(chunks))))
}
