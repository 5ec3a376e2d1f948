//! What every request goes through: correlation, limits, headers, one log line and metrics.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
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

use crate::Problem;
use crate::Settings;
use crate::reply::LOG_POSITION;

pub const CORRELATION_ID: HeaderName = HeaderName::from_static("x-correlation-id");
const MAX_CORRELATION_BYTES: usize = 128;

const SECURITY_HEADERS: [(HeaderName, &str); 6] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::X_FRAME_OPTIONS, "DENY"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::STRICT_TRANSPORT_SECURITY, "max-age=31536000"),
    (header::CACHE_CONTROL, "no-store"),
];

/// Time that a request has been given beyond the usual.
#[derive(Clone, Default)]
pub struct Overtime(Arc<AtomicU64>);

impl Overtime {
    pub fn grant(&self, more: Duration) {
        self.0.fetch_add(more.as_micros() as u64, Ordering::Relaxed);
    }
}

/// Marks a refusal that is to be held back, without taking up a place meanwhile.
#[derive(Clone, Copy)]
pub struct Pause(pub Duration);

pub fn wrap(router: Router, settings: &Settings) -> Router {
    let cors = CorsLayer::new()
        .allow_origin(settings.allowed_origins.clone())
        .allow_credentials(true)
        .allow_methods([
            Method::GET,
            Method::POST,
            Method::PUT,
            Method::PATCH,
            Method::DELETE,
        ])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([
            LOG_POSITION,
            CORRELATION_ID,
            header::ETAG,
            header::RETRY_AFTER,
            header::CONTENT_DISPOSITION,
        ])
        .max_age(Duration::from_secs(600));
    let limits = (
        Arc::new(Semaphore::new(settings.max_requests)),
        settings.request_timeout,
    );
    let no_route = async || {
        Problem::new(
            StatusCode::NOT_FOUND,
            "no_route",
            "No such route. See /docs.",
        )
    };
    let no_method = async || {
        Problem::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "wrong_method",
            "Not with this method. See /docs.",
        )
    };
    router
        .fallback(no_route)
        .method_not_allowed_fallback(no_method)
        .layer(CatchPanicLayer::custom(|_| {
            Problem::internal("a handler panicked").into_response()
        }))
        .layer(from_fn_with_state(limits, limit))
        .layer(cors)
        .layer(axum::middleware::from_fn(observe))
}

async fn limit(
    State((places, timeout)): State<(Arc<Semaphore>, Duration)>,
    mut request: Request,
    next: Next,
) -> Response {
    // A busy node must not look dead, or go unmeasured.
    let is_probe = matches!(request.uri().path(), "/health" | "/api/health" | "/metrics")
        && request.method() == Method::GET;
    let place = places.try_acquire();
    if place.is_err() && !is_probe {
        return Problem::overloaded().into_response();
    }
    let detail = "The request took too long. Try again, with the same Idempotency-Key.";
    let overtime = Overtime::default();
    let mut left = timeout;
    request.extensions_mut().insert(overtime.clone());
    let mut response = std::pin::pin!(next.run(request));
    while !left.is_zero() {
        match tokio::time::timeout(left, &mut response).await {
            Ok(response) => {
                drop(place);
                if let Some(&Pause(pause)) = response.extensions().get() {
                    tokio::time::sleep(pause).await;
                }
                return response;
            }
            Err(_) => left = Duration::from_micros(overtime.0.swap(0, Ordering::Relaxed)),
        }
    }
    Problem::unavailable("timeout", detail).into_response()
}

/// Logs the route's pattern and never its URL, which can hold a token or a person's name.
async fn observe(mut request: Request, next: Next) -> Response {
    let sent = request
        .headers()
        .get(CORRELATION_ID)
        .and_then(|id| id.to_str().ok());
    let sent = sent.filter(|id| (1..=MAX_CORRELATION_BYTES).contains(&id.len()));
    let correlation_id = sent.map_or_else(|| Uuid::new_v4().to_string(), Into::into);
    let header = HeaderValue::from_str(&correlation_id).unwrap_or(HeaderValue::from_static("none"));
    request.headers_mut().insert(CORRELATION_ID, header.clone());
    let route = request
        .extensions()
        .get::<MatchedPath>()
        .map_or("unknown", MatchedPath::as_str)
        .to_owned();
    let known = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
    let method = known
        .into_iter()
        .find(|name| request.method() == name)
        .unwrap_or("OTHER");

    let started = Instant::now();
    let mut response = next
        .run(request)
        .instrument(tracing::error_span!("request", correlation_id))
        .await;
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
