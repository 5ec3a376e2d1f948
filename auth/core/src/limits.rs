//! Limits on attempts, kept in PostgreSQL so that they hold across nodes.

use sqlx::PgExecutor;

use crate::{Auth, Error, Result};

/// At most so many attempts at one thing, within so many seconds.
pub struct Limit {
    /// A keyed hash of what is being limited.
    pub key: [u8; 32],
    pub attempts: i64,
    /// At most an hour.
    pub seconds: f64,
}

impl Limit {
    pub(crate) async fn require_room(&self, db: impl PgExecutor<'_>) -> Result<()> {
        let query = sqlx::query_scalar(
            "select ceil($3 - extract(epoch from now() - at))::integer from auth.attempts
             where key = $1 and at > now() - make_interval(secs => $3) order by at desc offset $2 limit 1",
        );
        let blocked_for: Option<i32> = query
            .bind(self.key)
            .bind(self.attempts - 1)
            .bind(self.seconds)
            .fetch_optional(db)
            .await?;
        if let Some(seconds) = blocked_for {
            return Err(Error::TooManyFailures {
                retry_after: seconds.unsigned_abs(),
            });
        }
        Ok(())
    }

    pub(crate) async fn count(&self, db: impl PgExecutor<'_>) -> Result<()> {
        sqlx::query("insert into auth.attempts (key) values ($1)")
            .bind(self.key)
            .execute(db)
            .await?;
        Ok(())
    }
}

impl Auth {
    /// Refuses if the limit is reached, and otherwise counts this attempt if it `counts`. Parallel
    /// attempts take turns.
    pub async fn attempt(&self, limit: Limit, counts: bool) -> Result<()> {
        let mut db = self.pool().acquire().await?;
        let mut transaction = event_store::begin(&mut db).await?;
        let turn = sqlx::query(
            "select pg_advisory_xact_lock(hashtext('bitacora attempts'), hashtext($1::text))",
        );
        turn.bind(limit.key).execute(&mut *transaction).await?;
        limit.require_room(&mut *transaction).await?;
        if counts {
            limit.count(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }
}
