//! Querying the read models for one tenant.

use domain_core::{Aggregate, Refusal, TenantId};
use event_store::{Event, Position, Scope, StreamId, read, select_events};
use serde::de::DeserializeOwned;
use sqlx::types::Json;
use sqlx::{Encode, PgConnection, Postgres, SqlSafeStr, Type};
use uuid::Uuid;

use crate::{Error, Result};

/// One tenant's view of the read models. Each read model adds its queries to it.
pub struct Reader<'a> {
    pub db: &'a mut PgConnection,
    pub tenant_id: TenantId,
}

impl<'a> Reader<'a> {
    /// Reads on this connection, inside its transaction if it has one.
    pub fn on(db: &'a mut PgConnection, tenant_id: TenantId) -> Self {
        Self { db, tenant_id }
    }

    /// Runs SQL that selects one JSON value a row. `$1` is the tenant, and `$2` the key.
    ///
    /// Only `where tenant_id = $1` keeps tenants apart, so SQL with no `$1` is refused.
    pub async fn all<T>(
        &mut self,
        sql: impl SqlSafeStr,
        key: impl for<'q> Encode<'q, Postgres> + Type<Postgres>,
    ) -> Result<Vec<T>>
    where
        T: DeserializeOwned + Send + Unpin + 'static,
    {
        let sql = sql.into_sql_str();
        if !sql.as_str().contains("$1") {
            let message = format!(
                "this query does not use $1, so it would read every tenant: {}",
                sql.as_str()
            );
            return Err(sqlx::Error::InvalidArgument(message).into());
        }
        let query = sqlx::query_scalar(sql).bind(self.tenant_id.0).bind(key);
        let rows = query.fetch_all(&mut *self.db).await?;
        Ok(rows.into_iter().map(|Json(row)| row).collect())
    }

    /// As [`all`](Self::all), with no key.
    pub async fn list<T: DeserializeOwned + Send + Unpin + 'static>(
        &mut self,
        sql: &'static str,
    ) -> Result<Vec<T>> {
        self.all(sql, None::<Uuid>).await
    }

    /// As [`all`](Self::all), for the one row of a stream. It says so if that stream is stalled.
    pub async fn one<A: Aggregate, T>(
        &mut self,
        sql: impl SqlSafeStr,
        id: A::Id,
        field: &str,
    ) -> Result<T>
    where
        T: DeserializeOwned + Send + Unpin + 'static,
    {
        let stream = StreamId::new(self.tenant_id, A::KIND, id);
        let parked = "select to_json(position) from projections.dead_letters \
                      where tenant_id = $1 and stream = $2";
        let mut parked_at = self.all::<Position>(parked, stream.name).await?;
        if let Some(position) = parked_at.pop() {
            return Err(Error::Stalled {
                what: A::KIND,
                position,
            });
        }
        let mut rows = self.all(sql, id.into()).await?;
        rows.pop()
            .ok_or_else(|| Refusal::not_found(A::KIND, field).into())
    }

    /// Newest first.
    pub async fn latest_events(&mut self) -> Result<Vec<Event>> {
        let query = sqlx::query_as(select_events!(
            "where tenant_id = $1 order by tenant_seq desc limit 50"
        ));
        let rows = query.bind(self.tenant_id.0).fetch(&mut *self.db);
        Ok(read::bounded(rows).await?)
    }

    /// The id of the stream that holds something, such as a check.
    pub async fn holder(&mut self, inner: impl Into<Uuid>) -> Result<Option<Uuid>> {
        let key = inner.into().to_string();
        let stream = read::claim(&mut *self.db, Scope::Tenant(self.tenant_id.0), &key).await?;
        Ok(stream.and_then(|stream| stream.uuid()))
    }
}
