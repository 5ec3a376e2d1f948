//! Queries go to a replica whenever it has all that the caller must see.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use event_store::Cursor;
use projections_core::Checkpoint;
use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres};

const ANSWER_LIMIT: Duration = Duration::from_secs(1);
/// After a fault, it is left alone for this long.
const REST: Duration = Duration::from_secs(5);

pub struct Replica {
    pool: PgPool,
    failed_at: Mutex<Option<Instant>>,
}

impl Replica {
    pub fn new(pool: PgPool) -> Self {
        Self {
            pool,
            failed_at: Mutex::default(),
        }
    }

    /// It is asked on the very connection that will be used, since one address may lead to several
    /// replicas.
    pub async fn at(&self, wanted: Cursor) -> Option<PoolConnection<Postgres>> {
        if self.failed_at().is_some_and(|at| at.elapsed() < REST) {
            return None;
        }
        let answer = tokio::time::timeout(ANSWER_LIMIT, self.connect()).await;
        match answer.unwrap_or(Err(sqlx::Error::PoolTimedOut)) {
            Ok((db, reached))
                if reached.epoch == wanted.epoch && reached.position >= wanted.position =>
            {
                Some(db)
            }
            Ok(_) => None,
            Err(error) => {
                tracing::warn!(
                    %error,
                    "the replica did not answer; queries go to the primary for now"
                );
                *self.failed_at() = Some(Instant::now());
                None
            }
        }
    }

    /// A connection, and how far the read models behind it have come.
    async fn connect(&self) -> sqlx::Result<(PoolConnection<Postgres>, Cursor)> {
        let mut db = self.pool.acquire().await?;
        let checkpoint = Checkpoint::read(&mut *db).await?;
        Ok((db, checkpoint.cursor))
    }

    fn failed_at(&self) -> MutexGuard<'_, Option<Instant>> {
        self.failed_at
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
