//! What a handler gives back.

use std::marker::PhantomData;

use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use event_store::Cursor;
use serde::Serialize;

use super::Result;

pub const LOG_POSITION: HeaderName = HeaderName::from_static("x-log-position");

/// A response whose body OpenAPI describes as `T`.
pub struct Reply<T>(pub(super) Response, PhantomData<fn() -> T>);

impl<T> Reply<T> {
    pub fn json(body: T) -> Result<Self>
    where
        T: Serialize,
    {
        Ok(Self::raw(axum::Json(body)))
    }

    pub fn raw(response: impl IntoResponse) -> Self {
        Self(response.into_response(), PhantomData)
    }

    pub fn of_command(mut self, created: bool, cursor: Cursor) -> Self {
        *self.0.status_mut() = if created {
            StatusCode::CREATED
        } else {
            StatusCode::OK
        };
        self.with(LOG_POSITION, cursor.position.into())
    }

    pub fn with(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.0.headers_mut().append(name, value);
        self
    }
}
