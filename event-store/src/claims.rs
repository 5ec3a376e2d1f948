//! Reading claims in a way that an append can check.

use ring::digest::{Context, SHA256};
use sqlx::PgExecutor;

use crate::{Scope, StreamId};

/// Sorts after every key that starts with what it follows.
const LAST_CHARACTER: char = char::MAX;
/// Sorts before every other character that a key can hold.
const FIRST_CHARACTER: char = '\u{1}';

/// The keys from `low` up to, and not including, `high`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ClaimRange {
    pub scope: Scope,
    pub low: String,
    pub high: String,
}

/// What a range held when it was read. An append that names it commits only if the range still
/// holds just that.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ClaimRead {
    pub(crate) range: ClaimRange,
    pub(crate) digest: Vec<u8>,
}

/// A claim's key, and the stream that holds it.
pub type HeldClaim = (String, StreamId);

impl ClaimRange {
    /// The one key.
    pub fn key(scope: Scope, key: &str) -> Self {
        Self {
            scope,
            low: key.into(),
            high: format!("{key}{FIRST_CHARACTER}"),
        }
    }

    /// Every key that starts with `prefix`.
    pub fn under(scope: Scope, prefix: &str) -> Self {
        Self {
            scope,
            low: prefix.into(),
            high: format!("{prefix}{LAST_CHARACTER}"),
        }
    }

    /// Every claim in the range, in order of key.
    pub async fn read_all(
        self,
        db: impl PgExecutor<'_>,
    ) -> sqlx::Result<(Vec<HeldClaim>, ClaimRead)> {
        let held = self.fetch(db, None).await?;
        let read = self.holding(&held);
        Ok((held, read))
    }

    /// The first claim in the range. Keys that come after it may change freely.
    pub async fn read_first(
        mut self,
        db: impl PgExecutor<'_>,
    ) -> sqlx::Result<(Option<HeldClaim>, ClaimRead)> {
        let mut held = self.fetch(db, Some(1)).await?;
        if let Some((key, _)) = held.first() {
            self.high = format!("{key}{FIRST_CHARACTER}");
        }
        let read = self.holding(&held);
        Ok((held.pop(), read))
    }

    async fn fetch(
        &self,
        db: impl PgExecutor<'_>,
        limit: Option<i64>,
    ) -> sqlx::Result<Vec<HeldClaim>> {
        let sql = "select key, tenant_id, stream from event_store.claims
            where scope = $1 and key >= $2 and key < $3 order by key limit $4";
        let rows = sqlx::query_as(sql)
            .bind(self.scope.uuid())
            .bind(&self.low)
            .bind(&self.high)
            .bind(limit)
            .fetch_all(db)
            .await?;
        let claim = |(key, tenant_id, name)| (key, StreamId { tenant_id, name });
        Ok(rows.into_iter().map(claim).collect())
    }

    /// `event_store.changed_claims` makes the same digest.
    fn holding(self, held: &[HeldClaim]) -> ClaimRead {
        let mut context = Context::new(&SHA256);
        for (key, stream) in held {
            for part in [key, "\n", &stream.name, "\n"] {
                context.update(part.as_bytes());
            }
        }
        ClaimRead {
            range: self,
            digest: context.finish().as_ref().into(),
        }
    }
}
