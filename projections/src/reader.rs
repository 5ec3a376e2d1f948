use domain::{Aggregate, TenantId};
use serde::de::DeserializeOwned;
use sqlx::{Encode, PgConnection, Postgres, SqlSafeStr, Type};

use crate::Result;

/// One tenant's view of the read models. Each read model adds its queries to it.
pub struct Reader<'a> {
    pub(crate) db: &'a mut PgConnection,
    pub(crate) tenant_id: TenantId,
}

impl<'a> From<projections_core::Reader<'a>> for Reader<'a> {
    fn from(reader: projections_core::Reader<'a>) -> Self {
        Self::on(reader.db, reader.tenant_id)
    }
}

/// The queries are written with these. [`projections_core::Reader`] documents them.
impl<'a> Reader<'a> {
    pub fn on(db: &'a mut PgConnection, tenant_id: TenantId) -> Self {
        Self { db, tenant_id }
    }

    pub(crate) fn core(&mut self) -> projections_core::Reader<'_> {
        projections_core::Reader::on(self.db, self.tenant_id)
    }

    pub(crate) async fn all<T>(
        &mut self,
        sql: impl SqlSafeStr,
        key: impl for<'q> Encode<'q, Postgres> + Type<Postgres>,
    ) -> Result<Vec<T>>
    where
        T: DeserializeOwned + Send + Unpin + 'static,
    {
        Ok(self.core().all(sql, key).await?)
    }

    pub(crate) async fn list<T: DeserializeOwned + Send + Unpin + 'static>(
        &mut self,
        sql: &'static str,
    ) -> Result<Vec<T>> {
        Ok(self.core().list(sql).await?)
    }

    pub(crate) async fn one<A: Aggregate, T>(
        &mut self,
        sql: impl SqlSafeStr,
        id: A::Id,
        field: &str,
    ) -> Result<T>
    where
        T: DeserializeOwned + Send + Unpin + 'static,
    {
        Ok(self.core().one::<A, T>(sql, id, field).await?)
    }
}
