//! How far the read models have come.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use event_store::{Cursor, CursorWatch};
use sqlx::{PgExecutor, PgPool};
use tokio::sync::Notify;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};

const POLL: Duration = Duration::from_millis(200);
const POLL_WHILE_AWAITED: Duration = Duration::from_millis(10);

/// The one row that says how far every live read model has come.
#[derive(Debug, Clone, sqlx::FromRow)]
pub struct Checkpoint {
    #[sqlx(flatten)]
    pub cursor: Cursor,
    /// Rises when the tables to write or the parked streams change.
    pub layout: i64,
    /// Rises when a parked event has been applied again.
    pub repairs: i64,
    /// Why the projector last failed, until it next succeeds.
    pub error: Option<String>,
}

impl Checkpoint {
    /// Takes no lock, so it also works on a replica.
    pub async fn read(db: impl PgExecutor<'_>) -> sqlx::Result<Self> {
        sqlx::query_as("select h.epoch, c.* from projections.checkpoint c, event_store.head h")
            .fetch_one(db)
            .await
    }

    /// Holds projectors off until the transaction ends, and makes them read their targets again.
    pub async fn lock_to_change(db: impl PgExecutor<'_>) -> sqlx::Result<Self> {
        let sql = "update projections.checkpoint c set layout = layout + 1 \
                   from event_store.head h returning h.epoch, c.*";
        sqlx::query_as(sql).fetch_one(db).await
    }
}

/// This process's knowledge of the checkpoint: exact if it projects, and polled in any case.
#[derive(Clone)]
pub struct Progress {
    shared: Arc<Shared>,
    _poller: Arc<JoinSet<()>>,
}

struct Shared {
    cursor: CursorWatch,
    lately: CursorWatch,
    repairs: AtomicI64,
    awaited: Notify,
}

impl Progress {
    /// Starts polling, which goes on until the last clone is dropped.
    pub async fn start(pool: PgPool) -> sqlx::Result<Self> {
        let Checkpoint {
            cursor, repairs, ..
        } = Checkpoint::read(&pool).await?;
        let shared = Arc::new(Shared {
            cursor: CursorWatch::new(cursor),
            lately: CursorWatch::new(cursor),
            repairs: repairs.into(),
            awaited: Notify::new(),
        });
        let mut poller = JoinSet::new();
        poller.spawn(poll(pool, shared.clone()));
        Ok(Self {
            shared,
            _poller: Arc::new(poller),
        })
    }

    /// The position that the read models are known to show.
    pub fn cursor(&self) -> &CursorWatch {
        &self.shared.cursor
    }

    /// Where it stood a second or two ago. A replica that is behind this is too stale to ask.
    pub fn lately(&self) -> Cursor {
        self.shared.lately.get()
    }

    /// Rises when rows have changed with no message to say so.
    pub fn repairs(&self) -> i64 {
        self.shared.repairs.load(Ordering::Relaxed)
    }

    /// Waits, for at most `limit`, until the read models show `wanted`. Another epoch's cursor is
    /// not waited for.
    pub async fn reaches(&self, wanted: Cursor, limit: Duration) -> bool {
        let now = self.cursor().get();
        if now.epoch != wanted.epoch || now.position >= wanted.position {
            return true;
        }
        let reached = self.cursor().past(Cursor {
            position: wanted.position - 1,
            ..wanted
        });
        let hurry = async {
            loop {
                sleep(POLL_WHILE_AWAITED).await;
                self.shared.awaited.notify_one();
            }
        };
        tokio::select! {
            biased;
            _ = reached => true,
            _ = timeout(limit, hurry) => false,
        }
    }
}

async fn poll(pool: PgPool, shared: Arc<Shared>) {
    let mut noted = shared.cursor.get();
    let mut noted_at = Instant::now();
    loop {
        if noted_at.elapsed() > Duration::from_secs(1) {
            shared.lately.advance(noted);
            noted = shared.cursor.get();
            noted_at = Instant::now();
        }
        let _ = timeout(POLL - POLL_WHILE_AWAITED, shared.awaited.notified()).await;
        if let Ok(checkpoint) = Checkpoint::read(&pool).await {
            shared.cursor.advance(checkpoint.cursor);
            shared.repairs.store(checkpoint.repairs, Ordering::Relaxed);
        }
        sleep(POLL_WHILE_AWAITED).await;
    }
}

/// How far the checkpoint is behind the log.
#[derive(Debug, Clone, serde::Serialize, utoipa::ToSchema, sqlx::FromRow)]
pub struct Lag {
    pub position: i64,
    pub events: i64,
    /// The age of the oldest event that has not been applied.
    pub seconds: f64,
    pub dead_letters: i64,
    #[serde(skip)]
    pub error: Option<String>,
}

impl Lag {
    /// Measures it in the database, so it is the same on every node.
    pub async fn read(db: impl PgExecutor<'_>) -> sqlx::Result<Self> {
        sqlx::query_as(
            "select position, error,
                    (select coalesce(max(position), 0) from event_store.events) - position as events,
                    coalesce((select round(extract(epoch from clock_timestamp() - recorded_at), 3)::float8
                              from event_store.events where position = c.position + 1), 0) as seconds,
                    (select count(*) from projections.dead_letters) as dead_letters
             from projections.checkpoint c",
        )
        .fetch_one(db)
        .await
    }
}
