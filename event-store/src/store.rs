use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sqlx::PgPool;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::batch::{self, Verdict};
use crate::writer::{self, Waiting};
use crate::{Append, Appended, Cursor, CursorWatch, Error, Position, head};

const RECEIPT_DAYS: i32 = 30;

/// A process's handle on the log. Clones share one writer.
#[derive(Clone)]
pub struct Store {
    pool: PgPool,
    head: CursorWatch,
    queue: mpsc::Sender<Waiting>,
    is_down: Arc<AtomicBool>,
    _follower: Arc<JoinSet<()>>,
}

impl Store {
    /// Needs a migrated database. Keeps one connection of the pool, and opens one beside it.
    pub async fn open(pool: PgPool) -> Result<Self, Error> {
        let head = CursorWatch::new(head::read(&pool).await?);
        let mut follower = JoinSet::new();
        let is_down = Arc::<AtomicBool>::default();
        follower.spawn(head::follow(pool.clone(), head.clone(), is_down.clone()));
        Ok(Self {
            queue: writer::spawn(pool.clone(), head.clone()),
            pool,
            head,
            is_down,
            _follower: Arc::new(follower),
        })
    }

    pub fn pool(&self) -> &PgPool {
        &self.pool
    }

    /// The end of the log: exact for this process's appends, and a moment late for others'.
    pub fn head(&self) -> &CursorWatch {
        &self.head
    }

    /// Whether PostgreSQL is known not to take connections, so that there is no use in waiting for one.
    pub fn is_down(&self) -> bool {
        self.is_down.load(Ordering::Relaxed)
    }

    /// Returns once the append is durable. Dropping the future may or may not prevent it.
    pub async fn append(&self, append: Append) -> Result<Appended, Error> {
        append.validate()?;
        let request = append
            .receipt
            .as_ref()
            .map(|receipt| (append.tenant_id, receipt.key, receipt.request_hash));
        let (verdict, answer) = oneshot::channel();
        self.queue
            .try_send(Waiting { append, verdict })
            .map_err(|_| Error::Overloaded)?;
        self.resolve(answer.await.map_err(|_| Error::Overloaded)?, request)
            .await
    }

    /// Fails or replays as `append` would, but writes nothing. It shows whether a refusal, or a
    /// decision to do nothing, rested on current state.
    pub async fn check(&self, mut append: Append) -> Result<Appended, Error> {
        append
            .streams
            .iter_mut()
            .for_each(|stream| stream.events.clear());
        append.validate()?;
        let request = append
            .receipt
            .as_ref()
            .map(|receipt| (append.tenant_id, receipt.key, receipt.request_hash));
        let (head, verdict) = batch::check(&self.pool, &append).await?;
        self.head.advance(head);
        self.resolve(verdict, request).await
    }

    async fn resolve(
        &self,
        verdict: Verdict,
        request: Option<(Uuid, [u8; 32], [u8; 32])>,
    ) -> Result<Appended, Error> {
        let (tenant_id, key, request_hash) = match (verdict, request) {
            (Verdict::Accepted(position), _) => return Ok(Appended::Now(position)),
            (Verdict::Refused(error), _) => return Err(error),
            (Verdict::Answered, request) => request.ok_or(Error::KeyReused)?,
        };
        let first: Option<(Position, Vec<u8>)> = sqlx::query_as(
            "select position, answer from event_store.idempotency
             where tenant_id = $1 and key = $2 and request_hash = $3",
        )
        .bind(tenant_id)
        .bind(key)
        .bind(request_hash)
        .fetch_optional(&self.pool)
        .await?;
        first
            .map(|(position, answer)| Appended::Earlier { position, answer })
            .ok_or(Error::KeyReused)
    }

    /// Makes every cache, cursor and NATS message of the current epoch void.
    pub async fn renew_epoch(&self) -> Result<Cursor, Error> {
        head::renew_epoch(&self.pool, head::read(&self.pool).await?.epoch).await?;
        self.head.advance(head::read(&self.pool).await?);
        Ok(self.head.get())
    }

    /// Deletes the idempotency records that are older than 30 days.
    pub async fn forget_old_receipts(&self) -> Result<(), Error> {
        sqlx::query("delete from event_store.idempotency where created_at < now() - make_interval(days => $1)")
            .bind(RECEIPT_DAYS)
            .execute(&self.pool)
            .await?;
        Ok(())
    }
}
