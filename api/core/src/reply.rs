//! What a handler gives back.

use std::marker::PhantomData;

use axum::http::header::CONTENT_TYPE;
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use event_store::Cursor;
use serde::Serialize;

use crate::IgnoredFields;

pub const LOG_POSITION: HeaderName = HeaderName::from_static("x-log-position");

/// A response whose body OpenAPI describes as `T`.
pub struct Reply<T>(Response, PhantomData<fn() -> T>);

impl<T> Reply<T> {
    /// The usual answer. Sealed values stay sealed: for those, see
    /// [`Context::reply_opened`](crate::Context::reply_opened).
    pub fn json(body: T) -> Self
    where
        T: Serialize,
    {
        Self::raw(axum::Json(body))
    }

    /// A `T` that is already JSON.
    pub fn encoded(json: Vec<u8>) -> Self {
        Self::raw(([(CONTENT_TYPE, "application/json")], json))
    }

    /// Any response. Nothing checks that it is a `T`.
    pub fn raw(response: impl IntoResponse) -> Self {
        Self(response.into_response(), PhantomData)
    }

    /// Gives it a command's status and position.
    pub fn of_command(mut self, created: bool, cursor: Cursor) -> Self {
        *self.0.status_mut() = if created {
            StatusCode::CREATED
        } else {
            StatusCode::OK
        };
        self.with(LOG_POSITION, cursor.position.into())
    }

    /// Adds a header.
    pub fn with(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.0.headers_mut().append(name, value);
        self
    }

    /// Names fields that had no effect, for a handler that parses the body itself.
    pub fn naming(mut self, ignored: IgnoredFields) -> Self {
        self.0.extensions_mut().insert(ignored);
        self
    }

    pub(crate) fn into_response(self) -> Response {
        self.0
    }
}
