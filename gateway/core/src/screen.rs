//! What a socket shows.

use domain_core::{TenantId, Viewer};
use futures_util::future::BoxFuture;
use projections_core::{Audience, Snapshot};
use sqlx::PgPool;
use uuid::Uuid;

use crate::close::Close;

/// What one socket shows. Each socket has its own, so it can remember what its last snapshot held.
pub trait Screen: Send + Sync {
    /// The audiences that it hears. They must not change while the socket is open.
    fn audiences(&self) -> Vec<Audience>;

    /// Reads what it shows now, starting from [`Snapshot::begin`]. An error closes the socket.
    ///
    /// It leaves personal data sealed: the gateway opens what the snapshot discloses to `viewer`.
    fn snapshot<'a>(
        &'a mut self,
        pool: &'a PgPool,
        tenant_id: TenantId,
        viewer: &'a Viewer,
    ) -> BoxFuture<'a, Result<Snapshot, Close>>;

    /// Whether it shows only some parts of what its audiences hear, which [`snapshot`](Self::snapshot) works out.
    ///
    /// If so, a snapshot is read even for a client that resumes, and [`is_stale`](Self::is_stale) is asked
    /// every two seconds.
    fn is_partial(&self) -> bool {
        false
    }

    /// Whether it shows a message that concerns this [part](projections_core::Delivery::part).
    fn shows(&self, _part: Option<Uuid>) -> bool {
        true
    }

    /// Whether a partial screen needs a new snapshot, because the time or the viewer's roles have changed.
    fn is_stale(&self, _viewer: &Viewer) -> bool {
        false
    }

    /// The word with which its client may ask for a new snapshot.
    fn refresh_word(&self) -> Option<&'static str> {
        None
    }

    /// Whether it is sent every event of its tenant, as stored, instead of the messages of audiences.
    fn follows_log(&self) -> bool {
        false
    }
}
