//! What every request goes through: correlation, limits, headers, one log line and metrics.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{MatchedPath, Request, State};
use axum::http::header::{self, HeaderName, HeaderValue};
use axum::http::{Method, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowHeaders, CorsLayer};
use tracing::Instrument;
use uuid::Uuid;

use crate::ignored::IGNORED_PARAMETERS;
use crate::reply::LOG_POSITION;
use crate::timing::{Overtime, Pause};
use crate::{Problem, Settings};

pub const CORRELATION_ID: HeaderName = HeaderName::from_static("x-correlation-id");
const MAX_CORRELATION_BYTES: usize = 128;

const SECURITY_HEADERS: [(HeaderName, &str); 6] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; \
         frame-ancestors 'none'; base-uri 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::X_FRAME_OPTIONS, "DENY"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::STRICT_TRANSPORT_SECURITY, "max-age=31536000"),
    (header::CACHE_CONTROL, "no-store"),
];

/// Any other method is labelled `OTHER`, so that clients cannot add labels to the metrics.
const KNOWN_METHODS: [&str; 7] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];

#[derive(Clone)]
struct Limits {
    /// One permit for each request in progress.
    places: Arc<Semaphore>,
    timeout: Duration,
}

/// Adds the layers. A request passes through them from the last to the first.
pub fn wrap(router: Router, settings: &Settings) -> Router {
    let limits = Limits {
        places: Arc::new(Semaphore::new(settings.max_requests)),
        timeout: settings.request_timeout,
    };
    let catch_panics =
        CatchPanicLayer::custom(|_| Problem::internal("a handler panicked").into_response());
    router
        .fallback(no_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(catch_panics)
        .layer(from_fn_with_state(limits, limit))
        .layer(cors(settings))
        .layer(axum::middleware::from_fn(observe))
}

fn cors(settings: &Settings) -> CorsLayer {
    let methods = [
        Method::GET,
        Method::POST,
        Method::PUT,
        Method::PATCH,
        Method::DELETE,
    ];
    let exposed = [
        LOG_POSITION,
        IGNORED_PARAMETERS,
        CORRELATION_ID,
        header::ETAG,
        header::RETRY_AFTER,
        header::CONTENT_DISPOSITION,
    ];
    CorsLayer::new()
        .allow_origin(settings.allowed_origins.clone())
        .allow_credentials(true)
        .allow_methods(methods)
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers(exposed)
        .max_age(Duration::from_secs(600))
}

async fn no_route() -> Problem {
    let detail = "No such route. See /docs.";
    Problem::new(StatusCode::NOT_FOUND, "no_route", detail)
}

async fn wrong_method() -> Problem {
    let detail = "Not with this method. See /docs.";
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, "wrong_method", detail)
}

/// Refuses a request when the node is full, and ends one that takes too long.
async fn limit(State(limits): State<Limits>, mut request: Request, next: Next) -> Response {
    let place = limits.places.try_acquire();
    if place.is_err() && !is_probe(&request) {
        return Problem::overloaded().into_response();
    }

    let overtime = Overtime::default();
    request.extensions_mut().insert(overtime.clone());
    let mut handling = std::pin::pin!(next.run(request));
    let mut time_left = limits.timeout;
    while !time_left.is_zero() {
        let Ok(response) = tokio::time::timeout(time_left, &mut handling).await else {
            time_left = overtime.take();
            continue;
        };
        drop(place);
        if let Some(&Pause(pause)) = response.extensions().get() {
            tokio::time::sleep(pause).await;
        }
        return response;
    }
    let detail = "The request took too long. Try again, with the same Idempotency-Key.";
    Problem::unavailable("timeout", detail).into_response()
}

/// Probes are never refused: a busy node must not look dead, or go unmeasured.
fn is_probe(request: &Request) -> bool {
    request.method() == Method::GET
        && matches!(request.uri().path(), "/health" | "/api/health" | "/metrics")
}

/// Logs the route's pattern and never its URL, which can hold a token or a person's name.
async fn observe(mut request: Request, next: Next) -> Response {
    let correlation_id = correlation_id(&request);
    let header = HeaderValue::from_str(&correlation_id).unwrap_or(HeaderValue::from_static("none"));
    request.headers_mut().insert(CORRELATION_ID, header.clone());

    let matched = request.extensions().get::<MatchedPath>();
    let route = matched.map_or("unknown", MatchedPath::as_str).to_owned();
    let method = KNOWN_METHODS
        .into_iter()
        .find(|name| request.method() == name)
        .unwrap_or("OTHER");

    let started = Instant::now();
    let span = tracing::error_span!("request", correlation_id);
    let mut response = next.run(request).instrument(span).await;
    let status = response.status().as_u16();
    let elapsed = started.elapsed();
    tracing::info!(
        correlation_id,
        method,
        route,
        status,
        micros = elapsed.as_micros() as u64,
        "request"
    );
    let labels = [
        ("method", method.to_owned()),
        ("route", route),
        ("status", status.to_string()),
    ];
    metrics::histogram!("bitacora_http_request_duration_seconds", &labels[..2]).record(elapsed);
    metrics::counter!("bitacora_http_requests_total", &labels).increment(1);

    response.headers_mut().insert(CORRELATION_ID, header);
    for (name, value) in SECURITY_HEADERS {
        response
            .headers_mut()
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
    response
}

/// The client's, if it sent a usable one, and otherwise a new one.
fn correlation_id(request: &Request) -> String {
    if let Some(sent) = request.headers().get(CORRELATION_ID)
        && let Ok(id) = sent.to_str()
        && (1..=MAX_CORRELATION_BYTES).contains(&id.len())
    {
        return id.into();
    }
    Uuid::new_v4().to_string()
}
