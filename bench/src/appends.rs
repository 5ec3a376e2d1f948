//! Durable appends to the event store, beside bare INSERTs and Emmett.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use event_store::{Append, NewEvent, Store, StreamWrite};
use sqlx::{Connection, Executor, PgConnection, PgPool};
use tokio::process::Command;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::deployment::Deployment;
use crate::measure::{Arrivals, RUNS, median, millis};
use crate::process::{bench_file, output};
use crate::report::{Row, Target};

const TENANTS: u128 = 8;
const EVENTS_PER_STREAM: i32 = 10;
const MOST_WRITERS: usize = 256;
const LONE_WRITER_GAP: Duration = Duration::from_millis(2);
/// Emmett is given the better of these.
const EMMETT_POOL_SIZES: [u32; 2] = [16, 64];
pub const METADATA: &str =
    r#"{"actor":"0193e2a1-7c55-7000-8000-000000000001","correlation_id":"bench"}"#;

/// What a hand-made event table would be: no order of commit, no chain, no idempotency.
pub const BARE_TABLE: &str = "create table bare (
    position bigserial primary key, tenant_id uuid not null, stream text collate \"C\" not null,
    version integer not null, type text not null, data json not null, metadata json not null,
    recorded_at timestamptz not null default now(), unique (tenant_id, stream, version))";

pub async fn run(length: Duration) -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    deployment.pool.execute(BARE_TABLE).await?;
    let mut bench = Appends {
        deployment,
        length,
        acknowledged: 0,
    };

    let one = bench.rates(1).await?;
    let some = bench.rates(64).await?;
    let most = bench.rates(MOST_WRITERS).await?;
    let emmett = bench.emmett_rate().await?;
    let latency = bench.latencies().await?;
    bench.check_log().await?;

    let beside_insert = |case: &str, medians: Medians, unit, target| {
        Row::new(case, medians.store, ("INSERT", medians.bare), unit, target)
    };
    Ok(vec![
        beside_insert("Durable appends, 1 writer", one, "/s", Target::None),
        beside_insert("Durable appends, 64 writers", some, "/s", Target::None),
        beside_insert(
            "Durable appends, 256 writers",
            most,
            "/s",
            Target::AtLeast(3.0),
        ),
        Row::new(
            "Durable appends, 256 writers, beside Emmett",
            most.store,
            ("Emmett", emmett),
            "/s",
            Target::AtLeast(10.0),
        ),
        beside_insert(
            "Latency of one append, at 500 a second",
            latency,
            " ms",
            Target::AtMost(2.0),
        ),
    ])
}

struct Appends {
    deployment: Deployment,
    length: Duration,
    /// How many events the store has said are durable.
    acknowledged: u64,
}

#[derive(Clone, Copy)]
struct Medians {
    store: f64,
    bare: f64,
}

impl Appends {
    /// Events a second.
    async fn rates(&mut self, writers: usize) -> Result<Medians> {
        let pool = &self.deployment.pool;
        let mut bare_rates = Vec::new();
        let mut store_rates = Vec::new();
        for _ in 0..RUNS {
            let mut bare_writers = Vec::new();
            for _ in 0..writers {
                bare_writers.push(self.bare_writer().await?);
            }
            let bare = write_for(self.length, pool, bare_writers).await?;
            bare_rates.push(bare.per_second);

            let store_writers = (0..writers).map(|_| self.store_writer()).collect();
            let store = write_for(self.length, pool, store_writers).await?;
            store_rates.push(store.per_second);
            self.acknowledged += store.events;
        }
        Ok(Medians {
            store: median(store_rates),
            bare: median(bare_rates),
        })
    }

    async fn emmett_rate(&self) -> Result<f64> {
        let mut best = 0f64;
        for pool_size in EMMETT_POOL_SIZES {
            self.deployment.pool.execute("checkpoint").await?;
            let mut node = Command::new("node");
            node.arg(bench_file("peers/emmett.js"))
                .arg(MOST_WRITERS.to_string())
                .arg(pool_size.to_string())
                .arg(self.length.as_secs().to_string())
                .env("DATABASE_URL", self.deployment.postgres.url());
            let rate = output(&mut node).await?.trim().parse()?;
            best = best.max(rate);
        }
        Ok(best)
    }

    /// Milliseconds for one writer's append.
    async fn latencies(&mut self) -> Result<Medians> {
        let mut bare_writer = self.bare_writer().await?;
        let mut store_writer = self.store_writer();
        let appends = self.length.div_duration_f64(LONE_WRITER_GAP) as usize / 2;
        self.deployment.pool.execute("checkpoint").await?;

        let mut bare = Vec::new();
        let mut store = Vec::new();
        for _ in 0..RUNS {
            bare.extend(bare_writer.time_appends(appends).await?);
            store.extend(store_writer.time_appends(appends).await?);
        }
        self.acknowledged += store.len() as u64;
        Ok(Medians {
            store: median(store),
            bare: median(bare),
        })
    }

    async fn check_log(&self) -> Result<()> {
        let pool = &self.deployment.pool;
        let verdict = replay_tools::verify::log(pool, None, Default::default(), &|_| {}).await?;
        let acknowledged = self.acknowledged;
        ensure!(
            verdict.intact && verdict.events == acknowledged,
            "{acknowledged} were acknowledged, but: {verdict:?}"
        );
        Ok(())
    }

    async fn bare_writer(&self) -> Result<Writer> {
        let connection = PgConnection::connect(self.deployment.postgres.url()).await?;
        Ok(Writer::Bare(connection))
    }

    fn store_writer(&self) -> Writer {
        Writer::Store(self.deployment.store.clone())
    }
}

struct Written {
    events: u64,
    per_second: f64,
}

/// Each writer waits for its event to be durable before it sends the next.
async fn write_for(length: Duration, pool: &PgPool, writers: Vec<Writer>) -> Result<Written> {
    pool.execute("checkpoint").await?;
    let started = Instant::now();
    let mut tasks = JoinSet::new();
    for (n, mut writer) in (0..).zip(writers) {
        tasks.spawn(async move {
            let tenant_id = Uuid::from_u128(1 + n % TENANTS);
            let mut stream = String::new();
            let mut count = 0;
            while started.elapsed() < length {
                let version = count % EVENTS_PER_STREAM;
                if version == 0 {
                    stream = new_stream();
                }
                writer.write(tenant_id, &stream, version).await?;
                count += 1;
            }
            Ok(count as u64)
        });
    }

    let events = tasks.join_all().await.into_iter().sum::<Result<u64>>()?;
    let per_second = events as f64 / started.elapsed().as_secs_f64();
    Ok(Written { events, per_second })
}

fn new_stream() -> String {
    format!("session-{}", Uuid::now_v7())
}

enum Writer {
    Bare(PgConnection),
    Store(Store),
}

impl Writer {
    /// The milliseconds that each takes, at a fixed arrival rate.
    async fn time_appends(&mut self, count: usize) -> Result<Vec<f64>> {
        let mut arrivals = Arrivals::every(LONE_WRITER_GAP);
        let mut latencies = Vec::new();
        for _ in 0..count {
            let stream = new_stream();
            let started = arrivals.next().await;
            self.write(Uuid::from_u128(1), &stream, 0).await?;
            latencies.push(millis(started));
        }
        Ok(latencies)
    }

    async fn write(&mut self, tenant_id: Uuid, stream: &str, expected_version: i32) -> Result<()> {
        let round_id = Uuid::now_v7();
        let notes = "sin cebolla ".repeat(16);
        let data = format!(r#"{{"round_id":"{round_id}","notes":"{notes}"}}"#);
        match self {
            Self::Bare(connection) => {
                sqlx::query(
                    "insert into bare (tenant_id, stream, version, type, data, metadata)
                     values ($1, $2, $3, 'RoundPlaced', $4::json, $5::json)",
                )
                .bind(tenant_id)
                .bind(stream)
                .bind(expected_version + 1)
                .bind(data)
                .bind(METADATA)
                .execute(connection)
                .await?;
            }
            Self::Store(store) => {
                let event = NewEvent {
                    type_name: "RoundPlaced".into(),
                    schema_version: 1,
                    data,
                };
                let write = StreamWrite {
                    stream: stream.into(),
                    expected_version,
                    events: vec![event],
                };
                let append = Append {
                    epoch: store.head().get().epoch,
                    tenant_id,
                    metadata: METADATA.into(),
                    streams: vec![write],
                    ..Append::default()
                };
                store.append(append).await?;
            }
        }
        Ok(())
    }
}
