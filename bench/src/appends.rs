use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use event_store::{Append, NewEvent, Store, StreamWrite};
use local_servers::Postgres;
use sqlx::{Connection, Executor, PgConnection, PgPool};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::{median, print_table};

const WRITERS: [usize; 4] = [1, 32, 64, 256];
const RUNS: usize = 3;
const TENANTS: u128 = 8;
const EVENTS_A_STREAM: i32 = 10;
const METADATA: &str = r#"{"actor":"0193e2a1-7c55-7000-8000-000000000001","correlation_id":"bench"}"#;

/// What a hand-made event table would be: no order of commit, no chain, no idempotency.
const BARE_TABLE: &str = "create table bare (
    position bigserial primary key, tenant_id uuid not null, stream text collate \"C\" not null,
    version integer not null, type text not null, data json not null, metadata json not null,
    recorded_at timestamptz not null default now(), unique (tenant_id, stream, version))";

enum Way {
    Bare(PgConnection),
    Store(Store),
}

pub async fn run(length: Duration) -> Result<()> {
    let dir = tempfile::tempdir()?;
    let first_start = Postgres::start(dir.path())?;
    PgConnection::connect(first_start.url()).await?.execute("alter system set max_connections = 300").await?;
    drop(first_start);
    let postgres = Postgres::start(dir.path())?;
    let pool = PgPool::connect(postgres.url()).await?;
    migrations::run(&pool).await?;
    pool.execute(BARE_TABLE).await?;
    let durable = "select current_setting('fsync') = 'on' and current_setting('synchronous_commit') = 'on'";
    ensure!(sqlx::query_scalar::<_, bool>(durable).fetch_one(&pool).await?, "commits are not durable");
    let store = Store::open(pool.clone()).await?;

    let (mut rates, mut acknowledged) = (Vec::new(), 0);
    for writers in WRITERS {
        let (mut bare, mut ours) = (Vec::new(), Vec::new());
        for _ in 0..RUNS {
            let mut connections = Vec::new();
            for _ in 0..writers {
                connections.push(Way::Bare(PgConnection::connect(postgres.url()).await?));
            }
            bare.push(measure(&pool, connections, length).await?.1);
            let (count, rate) =
                measure(&pool, (0..writers).map(|_| Way::Store(store.clone())).collect(), length).await?;
            acknowledged += count;
            ours.push(rate);
        }
        eprintln!("{writers} writers: bare {bare:.0?}, Bitácora {ours:.0?}");
        rates.push((writers, median(bare), median(ours)));
    }

    let verdict = replay_tools::verify::log(&pool, None, Default::default(), &|_| {}).await?;
    ensure!(verdict.intact && verdict.events == acknowledged, "{acknowledged} were acknowledged, but: {verdict:?}");
    let best = rates.iter().map(|(_, bare, _)| *bare).fold(0.0, f64::max);
    let row = |(writers, bare, ours): (usize, f64, f64)| {
        let [same, best] = [ours / bare, ours / best].map(|ratio| format!("{ratio:.2}×"));
        [writers.to_string(), format!("{bare:.0}"), format!("{ours:.0}"), same, best]
    };
    print_table(
        ["Writers", "Bare INSERTs/s", "Appends/s", "Ratio", "To the best bare rate"],
        rates.into_iter().map(row),
    );
    Ok(())
}

/// Each writer waits for its event to be durable before it sends the next. Returns the count and the rate.
async fn measure(pool: &PgPool, ways: Vec<Way>, length: Duration) -> Result<(u64, f64)> {
    pool.execute("checkpoint").await?;
    let (started, mut writers) = (Instant::now(), JoinSet::new());
    for (n, mut way) in (0..).zip(ways) {
        writers.spawn(async move {
            let (tenant_id, mut stream, mut count) = (Uuid::from_u128(1 + n % TENANTS), String::new(), 0);
            while started.elapsed() < length {
                let version = count % EVENTS_A_STREAM;
                if version == 0 {
                    stream = format!("session-{}", Uuid::now_v7());
                }
                way.write(tenant_id, &stream, version).await?;
                count += 1;
            }
            Ok(count as u64)
        });
    }
    let count = writers.join_all().await.into_iter().sum::<Result<u64>>()?;
    Ok((count, count as f64 / started.elapsed().as_secs_f64()))
}

impl Way {
    async fn write(&mut self, tenant_id: Uuid, stream: &str, expected_version: i32) -> Result<()> {
        let data = format!(r#"{{"round_id":"{}","notes":"{}"}}"#, Uuid::now_v7(), "sin cebolla ".repeat(16));
        match self {
            Self::Bare(connection) => {
                let insert = "insert into bare (tenant_id, stream, version, type, data, metadata)
                              values ($1, $2, $3, 'RoundPlaced', $4::json, $5::json)";
                let insert = sqlx::query(insert).bind(tenant_id).bind(stream).bind(expected_version + 1);
                insert.bind(data).bind(METADATA).execute(connection).await?;
            }
            Self::Store(store) => {
                let events = vec![NewEvent { type_name: "RoundPlaced".into(), schema_version: 1, data }];
                let streams = vec![StreamWrite { stream: stream.into(), expected_version, events }];
                let epoch = store.head().get().epoch;
                store
                    .append(Append { epoch, tenant_id, metadata: METADATA.into(), streams, ..Append::default() })
                    .await?;
            }
        }
        Ok(())
    }
}
