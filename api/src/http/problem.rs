//! From these products' errors to the machinery's problem documents.

use std::fmt::Display;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

/// A type of this crate, so that `?` can turn other crates' errors into it.
#[derive(Debug)]
pub struct Problem(pub api_core::Problem);

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, detail: impl ToString) -> Self {
        Self(api_core::Problem::new(status, code, detail))
    }

    pub fn invalid(field: impl Display, message: impl Display) -> Self {
        Self(api_core::Problem::invalid(field, message))
    }

    pub fn internal(error: impl Display) -> Self {
        Self(api_core::Problem::internal(error))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}

impl From<Problem> for api_core::Problem {
    fn from(problem: Problem) -> Self {
        problem.0
    }
}

/// For each error, the one that the machinery knows it as.
macro_rules! convert {
    ($($error:ty => $known:ty,)*) => {$(
        impl From<$error> for Problem {
            fn from(error: $error) -> Self {
                Self(<$known>::from(error).into())
            }
        }
    )*};
}

convert! {
    api_core::Problem => api_core::Problem,
    commands::Error => commands_core::Error,
    domain::Refusal => domain_core::Refusal,
    event_store::Error => event_store::Error,
    projections::Error => projections_core::Error,
    projections_core::Error => projections_core::Error,
    replay_tools::Error => replay_tools::Error,
    sqlx::Error => event_store::Error,
}

impl From<auth::Error> for Problem {
    fn from(error: auth::Error) -> Self {
        use auth::Error::*;
        let known = match error {
            InvalidGuestToken => {
                return Self::new(StatusCode::UNAUTHORIZED, "invalid_token", error);
            }
            WrongCredentials => auth_core::Error::WrongCredentials,
            InvalidToken => auth_core::Error::InvalidToken,
            InvalidApiKey => auth_core::Error::InvalidApiKey,
            InvalidQrCode => auth_core::Error::InvalidQrCode,
            Refused(refusal) => auth_core::Error::Refused(refusal.into()),
            TooManyFailures { retry_after } => auth_core::Error::TooManyFailures { retry_after },
            Overloaded => auth_core::Error::Overloaded,
            Blind => auth_core::Error::Blind,
            Store(error) => auth_core::Error::Store(error),
        };
        Self(known.into())
    }
}

impl From<integrations::Error> for Problem {
    fn from(error: integrations::Error) -> Self {
        use integrations::Error::*;
        match error {
            Unavailable { .. } => Self::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "provider_unavailable",
                format!("{error}."),
            ),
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
