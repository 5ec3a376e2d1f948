//! How the last scheduled backup and the last trial restore went.

use sqlx::PgPool;

/// The last run of one kind.
#[derive(sqlx::FromRow)]
pub struct Run {
    /// `backup` or `trial`.
    pub kind: String,
    pub is_ok: bool,
    /// Since it ended.
    pub age_seconds: f64,
}

/// Notes how a run that has just ended went, in place of the one before.
pub async fn record(pool: &PgPool, kind: &str, is_ok: bool) -> sqlx::Result<()> {
    let upsert = "insert into event_store.backup_runs values ($1, $2)
                  on conflict (kind) do update set is_ok = $2, ended_at = now()";
    sqlx::query(upsert)
        .bind(kind)
        .bind(is_ok)
        .execute(pool)
        .await?;
    Ok(())
}

/// The last run of each kind.
pub async fn latest(pool: &PgPool) -> sqlx::Result<Vec<Run>> {
    let runs = "select kind, is_ok, extract(epoch from now() - ended_at)::float as age_seconds
                from event_store.backup_runs order by kind";
    sqlx::query_as(runs).fetch_all(pool).await
}
