//! Appending to the log.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sqlx::PgPool;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::batch::{self, Proposal, Verdict};
use crate::writer::{self, Waiting};
use crate::{Append, Appended, ClaimRead, Cursor, CursorWatch, Error, head};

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

/// What finds the first answer to an append that has a receipt.
struct KeyedRequest {
    tenant_id: Uuid,
    key: [u8; 32],
    request_hash: [u8; 32],
}

impl KeyedRequest {
    fn of(append: &Append) -> Option<Self> {
        let receipt = append.receipt.as_ref()?;
        Some(Self {
            tenant_id: append.tenant_id,
            key: receipt.key,
            request_hash: receipt.request_hash,
        })
    }
}

impl Store {
    /// Needs a migrated database. Keeps one connection of the pool, and opens one beside it.
    pub async fn open(pool: PgPool) -> Result<Self, Error> {
        let cursor = head::read(&pool).await?;
        let head = CursorWatch::new(cursor);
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

    /// Connections to the primary, for reading.
    pub fn pool(&self) -> &PgPool {
        &self.pool
    }

    /// The end of the log: exact for this process's appends, and a moment late for others'.
    pub fn head(&self) -> &CursorWatch {
        &self.head
    }

    /// Whether PostgreSQL is known not to take connections, so that there is no use in waiting for
    /// one.
    pub fn is_down(&self) -> bool {
        self.is_down.load(Ordering::Relaxed)
    }

    /// Returns once the append is durable. Dropping the future may or may not prevent it.
    pub async fn append(&self, append: Append) -> Result<Appended, Error> {
        self.append_if_unchanged(append, vec![]).await
    }

    /// As [`append`](Self::append), for a decision that also read claims. Fails if any of those has
    /// changed.
    pub async fn append_if_unchanged(
        &self,
        append: Append,
        claim_reads: Vec<ClaimRead>,
    ) -> Result<Appended, Error> {
        append.validate()?;
        let request = KeyedRequest::of(&append);
        let (verdict, answer) = oneshot::channel();
        let proposal = Proposal {
            append,
            claim_reads,
        };
        self.queue
            .try_send(Waiting { proposal, verdict })
            .map_err(|_| Error::Overloaded)?;
        let verdict = answer.await.map_err(|_| Error::Overloaded)?;
        self.resolve(verdict, request).await
    }

    /// Fails or replays as `append` would, but writes nothing. It shows whether a refusal, or a
    /// decision to do nothing, rested on current state.
    pub async fn check(&self, append: Append) -> Result<Appended, Error> {
        self.check_if_unchanged(append, vec![]).await
    }

    /// As [`check`](Self::check), for a decision that also read claims.
    pub async fn check_if_unchanged(
        &self,
        mut append: Append,
        claim_reads: Vec<ClaimRead>,
    ) -> Result<Appended, Error> {
        for write in &mut append.streams {
            write.events.clear();
        }
        append.validate()?;
        let request = KeyedRequest::of(&append);
        let proposal = Proposal {
            append,
            claim_reads,
        };
        let (head, verdict) = batch::check(&self.pool, &proposal).await?;
        self.head.advance(head);
        self.resolve(verdict, request).await
    }

    async fn resolve(
        &self,
        verdict: Verdict,
        request: Option<KeyedRequest>,
    ) -> Result<Appended, Error> {
        match verdict {
            Verdict::Accepted(position) => Ok(Appended::Now(position)),
            Verdict::Refused(error) => Err(error),
            Verdict::Answered => self.first_answer(request.ok_or(Error::KeyReused)?).await,
        }
    }

    async fn first_answer(&self, request: KeyedRequest) -> Result<Appended, Error> {
        let sql = "select position, answer, request_hash = '' from event_store.idempotency
            where tenant_id = $1 and key = $2 and request_hash in ($3, '')";
        let first = sqlx::query_as(sql)
            .bind(request.tenant_id)
            .bind(request.key)
            .bind(request.request_hash)
            .fetch_optional(&self.pool)
            .await?;
        let (position, answer, is_erased) = first.ok_or(Error::KeyReused)?;
        if is_erased {
            return Err(Error::AnswerErased);
        }
        Ok(Appended::Earlier { position, answer })
    }

    /// Gives back the claims that start with `prefix`, in every tenant, once their streams are
    /// older than `age`.
    pub async fn expire_claims(&self, prefix: &str, age: Duration) -> Result<(), Error> {
        let sql =
            "delete from event_store.claims c using event_store.tenants t, event_store.events e
            where c.scope = t.tenant_id and c.key >= $1 and c.key < $1 || chr(1114111)
                and (e.tenant_id, e.stream, e.version) = (c.tenant_id, c.stream, 1)
                and e.recorded_at < now() - make_interval(secs => $2)";
        sqlx::query(sql)
            .bind(prefix)
            .bind(age.as_secs_f64())
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// Makes every cache, cursor and NATS message of the current epoch void.
    pub async fn renew_epoch(&self) -> Result<Cursor, Error> {
        let stale = head::read(&self.pool).await?;
        head::renew_epoch(&self.pool, stale.epoch).await?;
        let renewed = head::read(&self.pool).await?;
        self.head.advance(renewed);
        Ok(self.head.get())
    }

    /// Deletes the idempotency records that are older than 30 days.
    pub async fn forget_old_receipts(&self) -> Result<(), Error> {
        sqlx::query(
            "delete from event_store.idempotency \
             where created_at < now() - make_interval(days => $1)",
        )
        .bind(RECEIPT_DAYS)
        .execute(&self.pool)
        .await?;
        Ok(())
    }
}
