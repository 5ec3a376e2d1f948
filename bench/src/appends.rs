use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use event_store::{Append, NewEvent, Store, StreamWrite};
use sqlx::{Connection, Executor, PgConnection, PgPool};
use tokio::process::Command;
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::deployment::{Deployment, file, output};
use crate::report::{Row, Target};
use crate::{Arrivals, RUNS, median, millis};

const TENANTS: u128 = 8;
const EVENTS_A_STREAM: i32 = 10;
const LONE_WRITERS_GAP: Duration = Duration::from_millis(2);
/// Emmett is given the better of these.
const EMMETT_POOLS: [u32; 2] = [16, 64];
pub const METADATA: &str =
    r#"{"actor":"0193e2a1-7c55-7000-8000-000000000001","correlation_id":"bench"}"#;

/// What a hand-made event table would be: no order of commit, no chain, no idempotency.
pub const BARE_TABLE: &str = "create table bare (
    position bigserial primary key, tenant_id uuid not null, stream text collate \"C\" not null,
    version integer not null, type text not null, data json not null, metadata json not null,
    recorded_at timestamptz not null default now(), unique (tenant_id, stream, version))";

enum Way {
    Bare(PgConnection),
    Store(Store),
}

pub async fn run(length: Duration) -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let Deployment { pool, store, .. } = &deployment;
    let url = deployment.postgres.url();
    pool.execute(BARE_TABLE).await?;
    let mut rows = Vec::new();
    let mut acknowledged = 0;
    let mut rate = 0.0;
    for (writers, target) in [
        (1, Target::None),
        (64, Target::None),
        (256, Target::AtLeast(3.0)),
    ] {
        let mut bare = Vec::new();
        let mut ours = Vec::new();
        for _ in 0..RUNS {
            let mut connections = Vec::new();
            for _ in 0..writers {
                connections.push(Way::Bare(PgConnection::connect(url).await?));
            }
            bare.push(measure(pool, connections, length).await?.1);
            let (count, rate) = measure(
                pool,
                (0..writers).map(|_| Way::Store(store.clone())).collect(),
                length,
            )
            .await?;
            acknowledged += count;
            ours.push(rate);
        }
        rate = median(ours);
        let case = format!(
            "Durable appends, {writers} writer{}",
            if writers > 1 { "s" } else { "" }
        );
        rows.push(Row::new(case, rate, ("INSERT", median(bare)), "/s", target));
    }
    let mut emmett = 0f64;
    for size in EMMETT_POOLS {
        pool.execute("checkpoint").await?;
        let mut node = Command::new("node");
        let args = [256, size.into(), length.as_secs()].map(|it| it.to_string());
        emmett = emmett.max(
            output(
                node.arg(file("peers/emmett.js"))
                    .args(args)
                    .env("DATABASE_URL", url),
            )
            .await?
            .trim()
            .parse()?,
        );
    }
    rows.push(Row::new(
        "Durable appends, 256 writers, beside Emmett",
        rate,
        ("Emmett", emmett),
        "/s",
        Target::AtLeast(10.0),
    ));

    let mut ways = [
        Way::Bare(PgConnection::connect(url).await?),
        Way::Store(store.clone()),
    ];
    let mut latencies = [vec![], vec![]];
    pool.execute("checkpoint").await?;
    for n in [0, 1].repeat(RUNS) {
        let mut arrivals = Arrivals::every(LONE_WRITERS_GAP);
        for _ in 0..length.div_duration_f64(LONE_WRITERS_GAP) as usize / 2 {
            let stream = format!("session-{}", Uuid::now_v7());
            let started = arrivals.next().await;
            ways[n].write(Uuid::from_u128(1), &stream, 0).await?;
            latencies[n].push(millis(started));
        }
    }
    let verdict = replay_tools::verify::log(pool, None, Default::default(), &|_| {}).await?;
    acknowledged += latencies[1].len() as u64;
    ensure!(
        verdict.intact && verdict.events == acknowledged,
        "{acknowledged} were acknowledged, but: {verdict:?}"
    );
    let [bare, ours] = latencies.map(median);
    rows.push(Row::new(
        "Latency of one append, at 500 a second",
        ours,
        ("INSERT", bare),
        " ms",
        Target::AtMost(2.0),
    ));
    Ok(rows)
}

/// Each writer waits for its event to be durable before it sends the next. Returns the count and the rate.
async fn measure(pool: &PgPool, ways: Vec<Way>, length: Duration) -> Result<(u64, f64)> {
    pool.execute("checkpoint").await?;
    let started = Instant::now();
    let mut writers = JoinSet::new();
    for (n, mut way) in (0..).zip(ways) {
        writers.spawn(async move {
            let tenant_id = Uuid::from_u128(1 + n % TENANTS);
            let mut stream = String::new();
            let mut count = 0;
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
        let data = format!(
            r#"{{"round_id":"{}","notes":"{}"}}"#,
            Uuid::now_v7(),
            "sin cebolla ".repeat(16)
        );
        match self {
            Self::Bare(connection) => {
                let insert = "insert into bare (tenant_id, stream, version, type, data, metadata)
                              values ($1, $2, $3, 'RoundPlaced', $4::json, $5::json)";
                let insert = sqlx::query(insert)
                    .bind(tenant_id)
                    .bind(stream)
                    .bind(expected_version + 1);
                insert.bind(data).bind(METADATA).execute(connection).await?;
            }
            Self::Store(store) => {
                let events = vec![NewEvent {
                    type_name: "RoundPlaced".into(),
                    schema_version: 1,
                    data,
                }];
                let streams = vec![StreamWrite {
                    stream: stream.into(),
                    expected_version,
                    events,
                }];
                let epoch = store.head().get().epoch;
                store
                    .append(Append {
                        epoch,
                        tenant_id,
                        metadata: METADATA.into(),
                        streams,
                        ..Append::default()
                    })
                    .await?;
            }
        }
        Ok(())
    }
}
