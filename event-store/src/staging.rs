//! A large file arrives in parts, which wait here and never pass through the log's lock.
//!
//! When it is whole, its parts are copied to [`blobs`] inside the database, and an event then lists them.

use std::time::Duration;

use sqlx::PgPool;
use uuid::Uuid;

use crate::{Error, blobs};

/// One file's parts.
#[derive(Clone, Copy)]
pub struct Staging<'a> {
    pub pool: &'a PgPool,
    pub tenant_id: Uuid,
    /// Any name that no other file of the tenant has.
    pub upload: &'a str,
}

impl Staging<'_> {
    /// Keeps a part, in place of any that had its number. Seal it first.
    pub async fn put(self, part: i32, sealed: &[u8]) -> Result<(), Error> {
        let sql = "insert into event_store.staged_parts values ($1, $2, $3, $4, $5)
                   on conflict (tenant_id, upload, part) do update set hash = $4, value = $5, staged_at = now()";
        sqlx::query(sql)
            .bind(self.tenant_id)
            .bind(self.upload)
            .bind(part)
            .bind(blobs::hash(sealed))
            .bind(sealed)
            .execute(self.pool)
            .await?;
        Ok(())
    }

    /// The numbers of the parts that have arrived, in order.
    pub async fn parts(self) -> Result<Vec<i32>, Error> {
        let sql = "select part from event_store.staged_parts where tenant_id = $1 and upload = $2 order by part";
        Ok(sqlx::query_scalar(sql)
            .bind(self.tenant_id)
            .bind(self.upload)
            .fetch_all(self.pool)
            .await?)
    }

    /// A part, as it is stored.
    pub async fn read(self, part: i32) -> Result<Option<Vec<u8>>, Error> {
        let sql = "select value from event_store.staged_parts where (tenant_id, upload, part) = ($1, $2, $3)";
        Ok(sqlx::query_scalar(sql)
            .bind(self.tenant_id)
            .bind(self.upload)
            .bind(part)
            .fetch_optional(self.pool)
            .await?)
    }

    /// Copies a part to the blobs, if it still has this hash. Returns whether it did.
    pub async fn keep(self, part: i32, hash: &str) -> Result<bool, Error> {
        let sql = "insert into event_store.side_rows
                   select tenant_id, $5, $6, value from event_store.staged_parts
                   where (tenant_id, upload, part, hash) = ($1, $2, $3, $4)
                   on conflict (tenant_id, id, kind) do update set value = excluded.value";
        let copy = sqlx::query(sql)
            .bind(self.tenant_id)
            .bind(self.upload)
            .bind(part)
            .bind(hash)
            .bind(blobs::KIND)
            .bind(blobs::id(hash));
        Ok(copy.execute(self.pool).await?.rows_affected() == 1)
    }

    /// Deletes every part.
    pub async fn clear(self) -> Result<(), Error> {
        let sql = "delete from event_store.staged_parts where tenant_id = $1 and upload = $2";
        sqlx::query(sql)
            .bind(self.tenant_id)
            .bind(self.upload)
            .execute(self.pool)
            .await?;
        Ok(())
    }
}

/// Deletes the parts that have waited this long. Their files can still be sent again.
pub async fn expire(pool: &PgPool, after: Duration) -> Result<(), Error> {
    let sql =
        "delete from event_store.staged_parts where staged_at < now() - make_interval(secs => $1)";
    sqlx::query(sql)
        .bind(after.as_secs_f64())
        .execute(pool)
        .await?;
    Ok(())
}
