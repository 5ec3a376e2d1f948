//! The SQL in `sql/`, embedded. Migrations only go forward, and a released file never changes.
//!
//! Read models are not here: each projection owns its tables, and a rebuild replaces them.

use sqlx::PgPool;
use sqlx::migrate::MigrateError;

/// The number of the last migration that this release has.
pub fn latest() -> i64 {
    sqlx::migrate!("./sql")
        .iter()
        .map(|migration| migration.version)
        .max()
        .unwrap_or(0)
}

/// Applies what is missing. Any number of processes may call this at once.
pub async fn run(pool: &PgPool) -> Result<(), MigrateError> {
    let mut migrator = sqlx::migrate!("./sql");
    // During a rolling upgrade, an older node restarts against a newer database.
    migrator.set_ignore_missing(true);
    // The migrator's session lock must not go back into the pool after a failure.
    let mut connection = pool.acquire().await?.detach();
    migrator.run(&mut connection).await
}
