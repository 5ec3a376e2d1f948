//! Every error, as an RFC 9457 problem document.

use std::time::Duration;

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use domain_core::{Fault, Refusal, RefusalKind};
use serde::Serialize;
use utoipa::ToSchema;

use crate::timing::Pause;

#[derive(Debug, Serialize, ToSchema)]
pub struct Problem {
    #[serde(rename = "type")]
    type_uri: &'static str,
    title: &'static str,
    pub status: u16,
    /// Stable, for programs.
    pub code: &'static str,
    /// For people.
    detail: String,
    errors: Vec<Fault>,
    #[serde(skip)]
    retry_after: Option<u32>,
    #[serde(skip)]
    pause: Option<u16>,
}

impl Problem {
    /// A problem with a stable `code`. A 503 also asks the client to retry after a second.
    pub fn new(status: StatusCode, code: &'static str, detail: impl ToString) -> Self {
        let retry_after = if status == StatusCode::SERVICE_UNAVAILABLE {
            Some(1)
        } else {
            None
        };
        Self {
            type_uri: "about:blank",
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            code,
            detail: detail.to_string(),
            errors: vec![],
            retry_after,
            pause: None,
        }
    }

    /// Names the field that the detail is about.
    pub fn about(self, field: impl ToString) -> Self {
        Self {
            errors: vec![Fault {
                field: field.to_string(),
                message: self.detail.clone(),
            }],
            ..self
        }
    }

    /// A 422 about one field.
    pub fn invalid(field: impl std::fmt::Display, message: impl std::fmt::Display) -> Self {
        Refusal::invalid(field, message).into()
    }

    /// A 503, for a request that may succeed if it is sent again.
    pub fn unavailable(code: &'static str, detail: impl ToString) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, detail)
    }

    /// To be answered only after so many milliseconds.
    pub fn after(self, millis: u16) -> Self {
        Self {
            pause: Some(millis),
            ..self
        }
    }

    /// A 503 for a passing fault of PostgreSQL. A command may still have committed.
    pub fn database_unavailable() -> Self {
        Self::unavailable(
            "database_unavailable",
            "The database is unavailable. Try again, with the same Idempotency-Key.",
        )
    }

    /// A 503 for a node or a tenant that is at its limit.
    pub fn overloaded() -> Self {
        Self::unavailable("overloaded", "The server is too busy. Try again.")
    }

    /// A 500. The cause goes to the log, and never to the client.
    pub fn internal(error: impl std::fmt::Display) -> Self {
        tracing::error!(%error, "a request failed");
        let detail =
            "Something failed in the server. Its log has the cause, under this X-Correlation-Id.";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", detail)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or_default();
        let mut response = (
            status,
            [(CONTENT_TYPE, "application/problem+json")],
            axum::Json(&self),
        )
            .into_response();
        if let Some(seconds) = self.retry_after {
            response.headers_mut().insert(RETRY_AFTER, seconds.into());
        }
        if let Some(millis) = self.pause {
            let pause = Duration::from_millis(millis.into());
            response.extensions_mut().insert(Pause(pause));
        }
        if status == StatusCode::UNAUTHORIZED {
            response
                .headers_mut()
                .insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal.kind() {
            RefusalKind::Invalid => StatusCode::UNPROCESSABLE_ENTITY,
            RefusalKind::NotFound => StatusCode::NOT_FOUND,
            RefusalKind::Unauthenticated => StatusCode::UNAUTHORIZED,
            RefusalKind::Forbidden => StatusCode::FORBIDDEN,
            RefusalKind::Conflict => StatusCode::CONFLICT,
        };
        Self {
            errors: refusal.faults(),
            ..Self::new(status, refusal.code(), &refusal)
        }
    }
}

impl From<event_store::Error> for Problem {
    fn from(error: event_store::Error) -> Self {
        use event_store::Error::{
            AnswerErased, BlobMissing, Codec, KeyReused, Overloaded, TooLarge,
        };
        match error {
            AnswerErased => {
                let detail = "This was already done. Its answer held personal data, which has since been erased.";
                Self::new(StatusCode::CONFLICT, "answer_erased", detail).about("Idempotency-Key")
            }
            KeyReused => {
                let detail =
                    "This key was used for another request. Use a new key for each new request.";
                Self::new(
                    StatusCode::UNPROCESSABLE_ENTITY,
                    "idempotency_key_reused",
                    detail,
                )
                .about("Idempotency-Key")
            }
            TooLarge(_) => Self::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                "too_large",
                format!("Too large: {error}."),
            )
            .about("body"),
            Overloaded => Self::overloaded(),
            BlobMissing { .. } => {
                tracing::error!(%error, "a request needed a blob that is lost");
                let detail = format!(
                    "Stored data is damaged: {error}. `log verify` names all that is missing."
                );
                Self::new(StatusCode::INTERNAL_SERVER_ERROR, "blob_missing", detail)
            }
            Codec(event_store::codec::Error::Unknown { .. }) => Self::unavailable(
                "node_outdated",
                "This node is older than the data. Try again.",
            ),
            _ if error.is_passing() => {
                tracing::warn!(%error, "a request met a passing fault");
                Self::database_unavailable()
            }
            _ => Self::internal(error),
        }
    }
}

impl From<sqlx::Error> for Problem {
    fn from(error: sqlx::Error) -> Self {
        event_store::Error::from(error).into()
    }
}

impl From<commands_core::Error> for Problem {
    fn from(error: commands_core::Error) -> Self {
        match error {
            commands_core::Error::Refused(refusal) => refusal.into(),
            commands_core::Error::Store(error) => error.into(),
            commands_core::Error::Contended => Self::overloaded(),
            commands_core::Error::Answer(error) => Self::internal(error),
        }
    }
}

impl From<projections_core::Error> for Problem {
    fn from(error: projections_core::Error) -> Self {
        match error {
            projections_core::Error::Refused(refusal) => refusal.into(),
            projections_core::Error::Store(error) => error.into(),
            projections_core::Error::Stalled { .. } => {
                let detail = format!("Nothing is lost, but {error}. An operator can retry it.");
                Self {
                    retry_after: Some(60),
                    ..Self::unavailable("entity_stalled", detail)
                }
            }
            _ => Self::internal(error),
        }
    }
}

impl From<auth_core::Error> for Problem {
    fn from(error: auth_core::Error) -> Self {
        match error {
            auth_core::Error::WrongCredentials => {
                Self::new(StatusCode::UNAUTHORIZED, "wrong_credentials", error)
            }
            auth_core::Error::InvalidToken => {
                Self::new(StatusCode::UNAUTHORIZED, "invalid_token", error)
            }
            auth_core::Error::TooManyFailures { retry_after } => Self {
                retry_after: Some(retry_after),
                ..Self::new(StatusCode::TOO_MANY_REQUESTS, "too_many_failures", error)
            },
            auth_core::Error::InvalidApiKey => {
                Self::new(StatusCode::UNAUTHORIZED, "invalid_api_key", error)
            }
            auth_core::Error::InvalidQrCode => {
                Self::new(StatusCode::UNAUTHORIZED, "invalid_qr_code", error)
            }
            auth_core::Error::Refused(refusal) => refusal.into(),
            auth_core::Error::Overloaded => Self::overloaded(),
            auth_core::Error::Blind => Self::unavailable(
                "database_unavailable",
                "Tokens cannot be checked now. Try again.",
            ),
            auth_core::Error::Store(error) => error.into(),
        }
    }
}

impl From<replay_core::Error> for Problem {
    fn from(error: replay_core::Error) -> Self {
        match error {
            replay_core::Error::Refused { field, message } => Self::invalid(field, message),
            replay_core::Error::UnknownStream(_) => Refusal::not_found("stream", "stream").into(),
            replay_core::Error::Store(error) => error.into(),
            replay_core::Error::Projections(error) => error.into(),
            replay_core::Error::Spreadsheet(
                error @ spreadsheets_core::Error::Unwritable { .. },
            ) => Self::invalid("format", error),
            _ => Self::internal(error),
        }
    }
}
