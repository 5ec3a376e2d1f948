//! Filling new tables from the log, with the code that keeps the live ones.

use std::sync::Arc;

use event_store::{Event, Position, read};
use projections_core::dead_letters::DeadLetter;
use projections_core::tables::quoted;
use projections_core::{Applier, Checkpoint, Definition, Target};
use sqlx::{AssertSqlSafe, Executor, PgConnection, PgPool};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::{Observer, Result, Step};

/// A stream that spans two pages has its rows written twice, so they are large.
const PAGE: Position = 20_000;
/// Small, since most streams end within a page or two, and the others are read again.
const RECENT_BYTES: usize = 1 << 20;
/// Others may have to wait while the last events are folded, so there must be few.
const NEAR: Position = 2000;

/// Projections, each with the schema that its tables are in.
pub type Placement = [(Definition, String)];

/// New tables, and how far the log has been folded into them.
pub struct Fill {
    /// Rows never span streams, so two connections can write at once, each for half of the streams.
    lanes: [Applier; 2],
    targets: Arc<[Target]>,
    schemas: Vec<String>,
    pub position: Position,
    pub dead_letters: Vec<DeadLetter>,
}

pub async fn run_sql(db: &mut PgConnection, sql: String) -> sqlx::Result<()> {
    db.execute(sqlx::raw_sql(AssertSqlSafe(sql))).await?;
    Ok(())
}

pub async fn drop_schema(db: &mut PgConnection, schema: &str) -> sqlx::Result<()> {
    let sql = format!("drop schema if exists {} cascade", quoted(schema));
    run_sql(db, sql).await
}

impl Fill {
    /// Creates the empty tables, without their indexes.
    pub async fn create(db: &mut PgConnection, placement: &Placement) -> Result<Self> {
        for (definition, schema) in placement {
            let tables = definition.create_tables(schema);
            let sql = format!("create schema if not exists {}; {tables}", quoted(schema));
            run_sql(db, sql).await?;
        }
        let schemas: Vec<_> = placement.iter().map(|(_, schema)| schema.clone()).collect();
        let targets = Target::all_in(db, &schemas).await?;
        let new_lane = || {
            let mut lane = Applier::new(placement.iter().map(|(definition, _)| definition));
            lane.recent_bytes = RECENT_BYTES;
            lane
        };
        Ok(Self {
            lanes: [new_lane(), new_lane()],
            targets: targets.into(),
            schemas,
            position: 0,
            dead_letters: vec![],
        })
    }

    /// Starts filling a schema that belongs to this connection, and drops those whose connection is
    /// gone.
    pub async fn in_scratch(
        db: &mut PgConnection,
        definitions: &[Definition],
    ) -> Result<(Self, String)> {
        let abandoned = sqlx::query_scalar(
            "select nspname::text from pg_namespace where nspname ~ '^bitacora_scratch_[0-9]+$' and nspname not in (
                 select 'bitacora_scratch_' || pid from pg_stat_activity where pid <> pg_backend_pid())",
        );
        let abandoned: Vec<String> = abandoned.fetch_all(&mut *db).await?;
        for schema in &abandoned {
            drop_schema(db, schema).await?;
        }
        let schema: String = sqlx::query_scalar("select 'bitacora_scratch_' || pg_backend_pid()")
            .fetch_one(&mut *db)
            .await?;
        let placement: Vec<_> = definitions
            .iter()
            .map(|definition| (*definition, schema.clone()))
            .collect();
        let fill = Self::create(db, &placement).await?;
        Ok((fill, schema))
    }

    /// Goes on to `through`, a page to a transaction, while the next page is read.
    pub async fn advance(
        &mut self,
        pool: &PgPool,
        db: &mut PgConnection,
        through: Position,
        observer: Observer<'_>,
    ) -> Result<()> {
        let (to_first, mut first_pages) = mpsc::channel(1);
        let (to_second, mut second_pages) = mpsc::channel(1);
        let mut reader = JoinSet::new();
        reader.spawn(read_pages(
            pool.clone(),
            self.position,
            through,
            to_first,
            to_second,
        ));
        // The second lane is a task of its own, so that either folds while the other waits for its
        // rows.
        let mut other_db = pool.acquire().await?;
        let targets = self.targets.clone();
        let mut helper = JoinSet::<Result<_>>::new();
        let mut second = std::mem::replace(&mut self.lanes[1], Applier::new::<Definition>([]));
        helper.spawn(async move {
            let mut dead_letters = Vec::new();
            while let Some(HalfPage { events, .. }) = second_pages.recv().await {
                let parked = commit(&mut second, &mut other_db, &targets, &events).await?;
                dead_letters.extend(parked);
            }
            Ok((second, dead_letters))
        });

        while let Some(HalfPage { events, position }) = first_pages.recv().await {
            let parked = commit(&mut self.lanes[0], db, &self.targets, &events).await?;
            self.dead_letters.extend(parked);
            self.position = position;
            let report = sqlx::query(
                "update projections.generations set filled_through = $1 \
                 where schema_name = any($2)",
            );
            report
                .bind(position)
                .bind(&self.schemas)
                .execute(&mut *db)
                .await?;
            observer(Step::Reading {
                done: position as u64,
                total: through as u64,
            });
        }
        for ended in helper.join_all().await {
            let (second, dead_letters) = ended?;
            self.lanes[1] = second;
            self.dead_letters.extend(dead_letters);
        }
        reader.join_all().await.into_iter().collect()
    }

    /// Goes on until it is near the live checkpoint, which keeps moving.
    pub async fn catch_up(
        &mut self,
        pool: &PgPool,
        db: &mut PgConnection,
        observer: Observer<'_>,
    ) -> Result<()> {
        let mut last_gap = Position::MAX;
        loop {
            let checkpoint = Checkpoint::read(&mut *db).await?.cursor.position;
            let gap = checkpoint - self.position;
            self.advance(pool, db, checkpoint, observer).await?;
            // If the gap has stopped shrinking, waiting longer would only make it worse.
            if gap < NEAR || gap >= last_gap {
                return Ok(());
            }
            last_gap = gap;
        }
    }

    /// Goes on to `through` inside the caller's transaction.
    pub async fn finish(
        &mut self,
        transaction: &mut PgConnection,
        through: Position,
    ) -> Result<()> {
        while self.position < through {
            let page = next_page(&mut *transaction, self.position, through).await?;
            self.position += page.len() as Position;
            for (events, lane) in deal(page).iter().zip(&mut self.lanes) {
                let applied = lane.apply(transaction, &self.targets, events).await?;
                self.dead_letters.extend(applied.dead_letters);
            }
        }
        Ok(())
    }
}

/// One lane's events of a page.
struct HalfPage {
    events: Vec<Event>,
    /// Where the whole page ends.
    position: Position,
}

/// Sends each lane its half of every page, until `through` or until a lane has stopped.
async fn read_pages(
    pool: PgPool,
    mut position: Position,
    through: Position,
    to_first: mpsc::Sender<HalfPage>,
    to_second: mpsc::Sender<HalfPage>,
) -> Result<()> {
    while position < through {
        let page = next_page(&pool, position, through).await?;
        position += page.len() as Position;
        let [first, second] = deal(page).map(|events| HalfPage { events, position });
        let first_sent = to_first.send(first).await;
        let second_sent = to_second.send(second).await;
        if first_sent.is_err() || second_sent.is_err() {
            break;
        }
    }
    Ok(())
}

/// Gives each stream's events to its own lane.
fn deal(page: Vec<Event>) -> [Vec<Event>; 2] {
    let is_even = |event: &Event| event.stream.bytes().fold(0, |all, byte| all ^ byte) % 2 == 0;
    let (even, odd) = page.into_iter().partition(is_even);
    [even, odd]
}

async fn commit(
    lane: &mut Applier,
    db: &mut PgConnection,
    targets: &[Target],
    events: &[Event],
) -> Result<Vec<DeadLetter>> {
    let mut transaction = event_store::begin(db).await?;
    // Nothing reads these tables until a later, durable commit says that they are whole.
    transaction
        .execute("set local synchronous_commit = off")
        .await?;
    let applied = lane.apply(&mut transaction, targets, events).await?;
    transaction.commit().await?;
    Ok(applied.dead_letters)
}

async fn next_page<'e>(
    db: impl sqlx::PgExecutor<'e> + 'e,
    after: Position,
    through: Position,
) -> Result<Vec<Event>> {
    Ok(read::page(db, after, through.min(after + PAGE)).await?)
}
