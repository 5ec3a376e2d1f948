//! Applying a parked event again.

use event_store::read;
use sqlx::PgConnection;

use crate::dead_letters::DeadLetter;
use crate::{Applier, Checkpoint, Registry, Result, Target};

/// Applies a dead letter and the events behind it, all or none. On failure it stays parked.
pub async fn retry(registry: &Registry, db: &mut PgConnection, letter: &DeadLetter) -> Result<()> {
    let mut transaction = event_store::begin(db).await?;
    let checkpoint = Checkpoint::lock_to_change(&mut *transaction)
        .await?
        .cursor
        .position;
    let mut events = read::stream(&mut *transaction, &letter.stream_id()).await?;
    events.retain(|event| event.position <= checkpoint);
    let targets = Target::all_maintained(registry, &mut transaction).await?;
    Applier::new(registry.read_models())
        .rewrite(&mut transaction, &targets, &events)
        .await?;
    sqlx::query(
        "with mended as (delete from projections.dead_letters where tenant_id = $1 and stream = $2)
         update projections.checkpoint set repairs = repairs + 1",
    )
    .bind(letter.tenant_id)
    .bind(&letter.stream)
    .execute(&mut *transaction)
    .await?;
    Ok(transaction.commit().await?)
}
