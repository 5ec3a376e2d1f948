//! Close codes.

use std::fmt::Display;

/// Why a socket is refused or closed. A refusal is a close code too, since a browser cannot see an upgrade's status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Close {
    pub(crate) code: u16,
    pub(crate) reason: &'static str,
}

impl Close {
    /// 1013: the client should try again later.
    pub const UNAVAILABLE: Self = Self::new(1013, "the database is unavailable; try again");
    /// 4001: the client needs a new token.
    pub const TOKEN: Self = Self::new(4001, "the token is missing, expired or revoked");
    /// 4003: the caller lacks the channel's permission.
    pub const FORBIDDEN: Self =
        Self::forbidden("your roles do not allow this socket in this branch");

    pub(crate) const GONE: Self = Self::new(1000, "");
    pub(crate) const SHUTDOWN: Self = Self::new(1001, "the server is stopping");
    pub(crate) const SILENT: Self = Self::new(1001, "no answer to heartbeats");
    pub(crate) const TOO_LARGE: Self = Self::new(1009, "the message is too large");
    pub(crate) const FULL: Self = Self::new(1013, "this node has too many sockets; try again");
    pub(crate) const TOO_MANY_SOCKETS: Self =
        Self::new(1013, "you have too many sockets open; close one");
    pub(crate) const ORIGIN: Self = Self::forbidden("this origin is not allowed");
    pub(crate) const NO_BRANCH: Self = Self::forbidden("branch_id is missing, or not a UUID");
    pub(crate) const TOO_SLOW: Self = Self::new(4008, "too slow; reconnect with since");
    pub(crate) const TOO_MANY_MESSAGES: Self = Self::new(4029, "too many messages");

    /// 4003, with a product's own reason. A close frame holds at most 123 bytes of it (RFC 6455, section 5.5).
    pub const fn forbidden(reason: &'static str) -> Self {
        Self::new(4003, reason)
    }

    const fn new(code: u16, reason: &'static str) -> Self {
        Self { code, reason }
    }

    fn after_failed_read(error: impl Display) -> Self {
        tracing::warn!(%error, "a socket could not be brought up to date");
        Self::UNAVAILABLE
    }
}

impl From<auth_core::Error> for Close {
    fn from(error: auth_core::Error) -> Self {
        match error {
            auth_core::Error::InvalidToken => Self::TOKEN,
            _ => Self::UNAVAILABLE,
        }
    }
}

impl From<projections_core::Error> for Close {
    fn from(error: projections_core::Error) -> Self {
        Self::after_failed_read(error)
    }
}

impl From<event_store::Error> for Close {
    fn from(error: event_store::Error) -> Self {
        Self::after_failed_read(error)
    }
}

impl From<axum::Error> for Close {
    fn from(error: axum::Error) -> Self {
        if error.to_string().contains("too long") {
            Self::TOO_LARGE
        } else {
            Self::GONE
        }
    }
}
