//! Writing rows to a table.

use sqlx::{AssertSqlSafe, PgConnection, SqlSafeStr, SqlStr};

use crate::Result;
use crate::registry::Registry;
use crate::states::TableChanges;

/// One table to write to.
pub struct Target {
    pub(crate) table: String,
    upsert: SqlStr,
    delete: SqlStr,
}

impl Target {
    /// The tables of these schemas. Their columns come from the catalogue, so that this release can
    /// keep an older release's tables current while it rebuilds them.
    pub async fn all_in(db: &mut PgConnection, schemas: &[String]) -> Result<Vec<Self>> {
        let tables: Vec<(String, String, Vec<String>)> = sqlx::query_as(
            "select c.relname::text, format('%I.%I', n.nspname, c.relname), array_agg(quote_ident(a.attname))
             from pg_namespace n
             join pg_class c on c.relnamespace = n.oid and c.relkind = 'r'
             join pg_attribute a on a.attrelid = c.oid and a.attnum > 2 and not a.attisdropped
             where n.nspname = any($1) group by 1, 2",
        )
        .bind(schemas)
        .fetch_all(db)
        .await?;
        let target = |(table, name, columns): (String, String, Vec<String>)| {
            let set: Vec<_> = columns
                .iter()
                .map(|column| format!("{column} = excluded.{column}"))
                .collect();
            let upsert = format!(
                "insert into {name} select * from json_populate_recordset(null::{name}, $1::json)
                 on conflict (tenant_id, id) do update set {}",
                set.join(", ")
            );
            let delete = format!(
                "delete from {name} where (tenant_id, id) in (select * from unnest($1, $2))"
            );
            Self {
                table,
                upsert: AssertSqlSafe(upsert).into_sql_str(),
                delete: AssertSqlSafe(delete).into_sql_str(),
            }
        };
        Ok(tables.into_iter().map(target).collect())
    }

    pub(crate) async fn write(&self, db: &mut PgConnection, changes: &TableChanges) -> Result<()> {
        if !changes.deleted.is_empty() {
            let (tenants, ids): (Vec<_>, Vec<_>) = changes.deleted.iter().copied().unzip();
            sqlx::query(self.delete.clone())
                .bind(tenants)
                .bind(ids)
                .execute(&mut *db)
                .await?;
        }
        if let Some(rows) = changes.rows() {
            let written = sqlx::query(self.upsert.clone())
                .bind(rows)
                .execute(db)
                .await;
            written.map_err(|error| self.explain(error))?;
        }
        Ok(())
    }

    fn explain(&self, error: sqlx::Error) -> crate::Error {
        const ROW_WRITTEN_TWICE: &str = "21000";
        let code = error.as_database_error().and_then(|error| error.code());
        if code.as_deref() != Some(ROW_WRITTEN_TWICE) {
            return error.into();
        }
        let message = format!(
            "two streams made a row of {} with the same id. A row's id must be its own stream's alone",
            self.table
        );
        sqlx::Error::Protocol(message).into()
    }

    /// The tables that projectors must keep current.
    pub(crate) async fn all_maintained(
        registry: &Registry,
        db: &mut PgConnection,
    ) -> Result<Vec<Self>> {
        let generations: Vec<(String, String, i32)> = sqlx::query_as(
            "select schema_name, projection, version from projections.generations \
             where state in ('shadow', 'live')",
        )
        .fetch_all(&mut *db)
        .await?;
        let mut schemas = Vec::new();
        for (schema, name, version) in generations {
            if !registry
                .read_models()
                .iter()
                .any(|known| known.name == name && known.version >= version)
            {
                return Err(crate::Error::Outdated(name));
            }
            schemas.push(schema);
        }
        Self::all_in(db, &schemas).await
    }
}
