//! How the last scheduled backup and the last trial restore went.

use sqlx::PgPool;

#[derive(sqlx::FromRow)]
pub struct Run {
    /// `backup` or `trial`.
    pub kind: String,
    pub is_ok: bool,
    pub age_seconds: f64,
}

pub async fn record(pool: &PgPool, kind: &str, is_ok: bool) -> sqlx::Result<()> {
    let upsert = "insert into event_store.backup_runs values ($1, $2)
                  on conflict (kind) do update set is_ok = $2, ended_at = now()";
    sqlx::query(upsert)
        .bind(kind)
        .bind(is_ok)
        .execute(pool)
        .await
        .map(drop)
}

pub async fn latest(pool: &PgPool) -> sqlx::Result<Vec<Run>> {
    let runs = "select kind, is_ok, extract(epoch from now() - ended_at)::float as age_seconds
                from event_store.backup_runs order by kind";
    sqlx::query_as(runs).fetch_all(pool).await
}
