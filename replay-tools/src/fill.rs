//! Filling new tables from the log, with the code that keeps the live ones.

use event_store::{Event, Position, read};
use projections::dead_letters::DeadLetter;
use projections::tables::{Target, quoted};
use projections::{Applier, Definition};
use sqlx::{AssertSqlSafe, Executor, PgConnection, PgPool};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::{Observer, Result, Step};

const PAGE: Position = 5000;

/// Projections, each with the schema that its tables are in.
pub type Placement = [(&'static Definition, String)];

pub struct Fill {
    applier: Applier,
    targets: Vec<Target>,
    pub position: Position,
    pub dead_letters: Vec<DeadLetter>,
}

pub async fn run_sql(db: &mut PgConnection, sql: String) -> sqlx::Result<()> {
    db.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await.map(drop)
}

impl Fill {
    pub async fn create(db: &mut PgConnection, placement: &Placement) -> Result<Self> {
        for (definition, schema) in placement {
            run_sql(
                db,
                format!("create schema if not exists {}; {}", quoted(schema), definition.create_tables(schema)),
            )
            .await?;
        }
        let schemas: Vec<_> = placement.iter().map(|(_, schema)| schema.clone()).collect();
        let applier = Applier::new(placement.iter().map(|(definition, _)| *definition));
        Ok(Self { applier, targets: Target::all_in(db, &schemas).await?, position: 0, dead_letters: vec![] })
    }

    /// Goes on to `through`, a page to a transaction, while the next page is read.
    pub async fn advance(
        &mut self,
        pool: &PgPool,
        db: &mut PgConnection,
        through: Position,
        observer: Observer<'_>,
    ) -> Result<()> {
        let (sender, mut pages) = mpsc::channel(1);
        let mut reader = JoinSet::new();
        let (pool, mut after) = (pool.clone(), self.position);
        reader.spawn(async move {
            while after < through {
                let page = next_page(&pool, after, through).await;
                after = page.as_ref().ok().and_then(|page| page.last()).map_or(through, |last| last.position);
                if sender.send(page).await.is_err() {
                    break;
                }
            }
        });
        while let Some(page) = pages.recv().await {
            let mut transaction = event_store::begin(db).await?;
            // Nothing reads these tables until a later, durable commit says that they are whole.
            transaction.execute("set local synchronous_commit = off").await?;
            self.apply(&mut transaction, &page?).await?;
            transaction.commit().await?;
            observer(Step::Reading { done: self.position as u64, total: through as u64 });
        }
        Ok(())
    }

    /// Goes on to `through` inside the caller's transaction.
    pub async fn finish(&mut self, transaction: &mut PgConnection, through: Position) -> Result<()> {
        while self.position < through {
            let page = next_page(&mut *transaction, self.position, through).await?;
            self.apply(transaction, &page).await?;
        }
        Ok(())
    }

    async fn apply(&mut self, transaction: &mut PgConnection, page: &[Event]) -> Result<()> {
        self.dead_letters.extend(self.applier.apply(transaction, &self.targets, page).await?.dead_letters);
        self.position += page.len() as Position;
        Ok(())
    }
}

async fn next_page<'e>(db: impl sqlx::PgExecutor<'e> + 'e, after: Position, through: Position) -> Result<Vec<Event>> {
    Ok(read::page(db, after, through.min(after + PAGE)).await?)
}
