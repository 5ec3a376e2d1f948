//! Knowing where the log ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use sqlx::postgres::PgListener;
use sqlx::{ConnectOptions, Connection, PgExecutor, PgPool};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use crate::{Backoff, Cursor};

const POLL: Duration = Duration::from_millis(250);
const CONNECT_LIMIT: Duration = Duration::from_secs(5);
/// Under load, the log grows faster than anyone needs to look. `event_store.append` counts on this
/// being over 10 ms.
const MIN_GAP: Duration = Duration::from_millis(20);

/// A cursor that only moves forward within an epoch, and that tasks can wait on.
#[derive(Clone)]
pub struct CursorWatch(watch::Sender<Cursor>);

impl CursorWatch {
    /// Starts at `cursor`. Clones share it.
    pub fn new(cursor: Cursor) -> Self {
        Self(watch::Sender::new(cursor))
    }

    /// Where it is now.
    pub fn get(&self) -> Cursor {
        *self.0.borrow()
    }

    /// Moves to a later position, or to any in another epoch, and wakes those who wait.
    pub fn advance(&self, to: Cursor) {
        self.0.send_if_modified(|cursor| {
            let moves = to.epoch != cursor.epoch || to.position > cursor.position;
            if moves {
                *cursor = to;
            }
            moves
        });
    }

    /// Waits until it is beyond `cursor`, or in another epoch.
    pub async fn past(&self, cursor: Cursor) -> Cursor {
        let _ = self
            .0
            .subscribe()
            .wait_for(|now| now.epoch != cursor.epoch || now.position > cursor.position)
            .await;
        self.get()
    }
}

pub async fn read(executor: impl PgExecutor<'_>) -> sqlx::Result<Cursor> {
    sqlx::query_as("select * from event_store.current_head()")
        .fetch_one(executor)
        .await
}

pub async fn renew_epoch(pool: &PgPool, stale: Uuid) -> sqlx::Result<()> {
    sqlx::query("update event_store.head set epoch = gen_random_uuid() where epoch = $1")
        .bind(stale)
        .execute(pool)
        .await?;
    Ok(())
}

/// Reads the head, and renews the epoch if the log is shorter than `seen`, which was known before
/// the call. That is how a restored disk snapshot shows: nothing else about the database has
/// changed.
pub async fn read_after(pool: &PgPool, seen: Cursor) -> sqlx::Result<Cursor> {
    let head = read(pool).await?;
    if head.epoch != seen.epoch || head.position >= seen.position {
        return Ok(head);
    }
    tracing::warn!(
        was = seen.position,
        now = head.position,
        "the log has become shorter; renewing its epoch"
    );
    renew_epoch(pool, head.epoch).await?;
    read(pool).await
}

/// Keeps `head` current by polling. LISTEN only makes the next poll come sooner.
pub async fn follow(pool: PgPool, head: CursorWatch, is_down: Arc<AtomicBool>) {
    let mut backoff = Backoff::default();
    let mut listener = None;
    let mut last = head.get();
    loop {
        if listener.is_none() {
            outwait_outage(&pool, &is_down).await;
            listener = listen(&pool).await.ok();
        }
        let before = last;
        match read_after(&pool, head.get()).await {
            Ok(now) => {
                head.advance(now);
                backoff.reset();
                last = now;
            }
            Err(_) => {
                listener = None;
                backoff.pause().await;
            }
        }
        sleep(MIN_GAP).await;
        let Some(hints) = &mut listener else { continue };
        // A busy log sends no hints.
        let patience = if last == before { POLL } else { Duration::ZERO };
        if !wait_for_hints(hints, patience).await {
            listener = None;
        }
    }
}

/// Waits for a notification, and discards any that follow it. Returns whether the listener still
/// works.
async fn wait_for_hints(listener: &mut PgListener, patience: Duration) -> bool {
    let mut hint = timeout(patience, listener.try_recv()).await.ok();
    while let Some(Ok(Some(_))) = hint {
        hint = listener.try_recv().now_or_never();
    }
    hint.is_none()
}

/// Connects outside the pool, which would take seconds to give up, and would not say why.
async fn outwait_outage(pool: &PgPool, is_down: &AtomicBool) {
    const STARTING_OR_STOPPING: &str = "57P03";
    loop {
        let options = pool.connect_options();
        let is_unreachable = match timeout(CONNECT_LIMIT, options.connect()).await {
            Ok(Ok(connection)) => connection.close().await.is_err(),
            Ok(Err(sqlx::Error::Database(error))) => {
                error.code().as_deref() == Some(STARTING_OR_STOPPING)
            }
            Ok(Err(_)) | Err(_) => true,
        };
        is_down.store(is_unreachable, Ordering::Relaxed);
        if !is_unreachable {
            return;
        }
        sleep(Duration::from_millis(fastrand::u64(50..250))).await;
    }
}

async fn listen(pool: &PgPool) -> sqlx::Result<PgListener> {
    let mut listener = PgListener::connect_with(pool).await?;
    listener.eager_reconnect(false);
    listener.listen("event_store_head").await?;
    Ok(listener)
}
