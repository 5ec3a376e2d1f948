//! Every error, as an RFC 9457 problem document.

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use domain::{Fault, Refusal};
use serde::Serialize;
use utoipa::ToSchema;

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
    pub fn new(status: StatusCode, code: &'static str, detail: impl ToString) -> Self {
        Self {
            type_uri: "about:blank",
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            code,
            detail: detail.to_string(),
            errors: vec![],
            retry_after: (status == StatusCode::SERVICE_UNAVAILABLE).then_some(1),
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

    pub fn invalid(field: impl std::fmt::Display, message: impl std::fmt::Display) -> Self {
        Refusal::invalid(field, message).into()
    }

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

    pub fn database_unavailable() -> Self {
        Self::unavailable(
            "database_unavailable",
            "The database is unavailable. Try again, with the same Idempotency-Key.",
        )
    }

    pub fn overloaded() -> Self {
        Self::unavailable("overloaded", "The server is too busy. Try again.")
    }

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
            response
                .extensions_mut()
                .insert(super::edge::Pause(std::time::Duration::from_millis(
                    millis.into(),
                )));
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
        let status = match refusal {
            Refusal::Invalid(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Refusal::NotFound { .. } => StatusCode::NOT_FOUND,
            Refusal::Forbidden(_)
            | Refusal::NotTheAuthor
            | Refusal::NotYours(_)
            | Refusal::NoConsent => StatusCode::FORBIDDEN,
            Refusal::NotAssigned
            | Refusal::OutsideYourSectors
            | Refusal::WrongQrCode
            | Refusal::WrongJoinCode => StatusCode::FORBIDDEN,
            Refusal::FormNotGranted | Refusal::TooPrivileged => StatusCode::FORBIDDEN,
            Refusal::Deactivated | Refusal::VisitEnded => StatusCode::UNAUTHORIZED,
            _ => StatusCode::CONFLICT,
        };
        Self {
            errors: refusal.faults(),
            ..Self::new(status, refusal.code(), &refusal)
        }
    }
}

impl From<event_store::Error> for Problem {
    fn from(error: event_store::Error) -> Self {
        use event_store::Error::{Codec, KeyReused, Overloaded, TooLarge};
        match error {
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

impl From<commands::Error> for Problem {
    fn from(error: commands::Error) -> Self {
        match error {
            commands::Error::Refused(refusal) => refusal.into(),
            commands::Error::Store(error) => error.into(),
            commands::Error::Contended => Self::overloaded(),
            commands::Error::Answer(error) => Self::internal(error),
        }
    }
}

impl From<projections::Error> for Problem {
    fn from(error: projections::Error) -> Self {
        match error {
            projections::Error::Refused(refusal) => refusal.into(),
            projections::Error::Store(error) => error.into(),
            projections::Error::Stalled { .. } => {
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

impl From<auth::Error> for Problem {
    fn from(error: auth::Error) -> Self {
        match error {
            auth::Error::WrongCredentials => {
                Self::new(StatusCode::UNAUTHORIZED, "wrong_credentials", error)
            }
            auth::Error::InvalidToken | auth::Error::InvalidGuestToken => {
                Self::new(StatusCode::UNAUTHORIZED, "invalid_token", error)
            }
            auth::Error::TooManyFailures { retry_after } => Self {
                retry_after: Some(retry_after),
                ..Self::new(StatusCode::TOO_MANY_REQUESTS, "too_many_failures", error)
            },
            auth::Error::InvalidApiKey => {
                Self::new(StatusCode::UNAUTHORIZED, "invalid_api_key", error)
            }
            auth::Error::InvalidQrCode => {
                Self::new(StatusCode::UNAUTHORIZED, "invalid_qr_code", error)
            }
            auth::Error::Refused(refusal) => refusal.into(),
            auth::Error::Overloaded => Self::overloaded(),
            auth::Error::Blind => Self::unavailable(
                "database_unavailable",
                "Tokens cannot be checked now. Try again.",
            ),
            auth::Error::Store(error) => error.into(),
        }
    }
}

impl From<replay_tools::Error> for Problem {
    fn from(error: replay_tools::Error) -> Self {
        match error {
            replay_tools::Error::Refused { field, message } => Self::invalid(field, message),
            replay_tools::Error::UnknownStream(_) => Refusal::not_found("stream", "stream").into(),
            replay_tools::Error::Store(error) => error.into(),
            replay_tools::Error::Projections(error) => error.into(),
            replay_tools::Error::Spreadsheet(error @ spreadsheets::Error::Unwritable { .. }) => {
                Self::invalid("format", error)
            }
            _ => Self::internal(error),
        }
    }
}

impl From<integrations::Error> for Problem {
    fn from(error: integrations::Error) -> Self {
        use integrations::Error::*;
        match error {
            Unavailable { .. } => Self::unavailable("provider_unavailable", format!("{error}.")),
            Declined { .. } => Self::new(
                StatusCode::CONFLICT,
                "provider_declined",
                format!("{error}."),
            ),
            Forged => Self::new(StatusCode::UNAUTHORIZED, "invalid_signature", error),
            Command(error) => error.into(),
            Read(error) => error.into(),
            Auth(error) => error.into(),
        }
    }
}
