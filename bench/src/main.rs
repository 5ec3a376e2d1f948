//! Benchmarks. Each starts its own durable servers, runs a case beside its baseline, and checks that the
//! results are right. `docs/performance.md` holds the table that they print, and the methods.

mod appends;
mod client;
mod deployment;
mod fairness;
mod history;
mod replays;
mod report;
mod screens;
mod streams;
mod throughput;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::{Parser, ValueEnum};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

const RUNS: usize = 3;

#[derive(Parser)]
struct Args {
    /// [default: all of them, which takes about 10 minutes]
    cases: Vec<Case>,
    /// The length of each run.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=60))]
    seconds: u64,
    /// The size of the larger history.
    #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(i64).range(100_000..=10_000_000))]
    events: i64,
    /// Also draw the table.
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Case {
    /// Durable appends, beside bare INSERTs and Emmett.
    Appends,
    /// Whole commands over HTTP, and the field mix.
    Http,
    /// Broadcasts and idle sockets, beside ws; and a wave of reconnections.
    Screens,
    /// Rebuild, verify and export beside COPY; and serving at ten times the history.
    Replays,
    /// A table session beside another tenant's flood, and beside a rush of logins.
    Fairness,
    /// Requests on a session of 5,000 events, beside the same on sessions of 10.
    Streams,
}

#[tokio::main]
async fn main() -> Result<()> {
    let args = Args::parse();
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files.min(65_536), most_files)?;
    let length = Duration::from_secs(args.seconds);
    let mut rows = Vec::new();
    for case in if args.cases.is_empty() {
        Case::value_variants()
    } else {
        &args.cases
    } {
        rows.extend(match case {
            Case::Appends => appends::run(length).await?,
            Case::Http => throughput::run(length).await?,
            Case::Screens => screens::run().await?,
            Case::Replays => replays::run(args.events).await?,
            Case::Fairness => fairness::run().await?,
            Case::Streams => streams::run().await?,
        });
    }
    println!("{}", report::table(&rows));
    Ok(args
        .chart
        .map_or(Ok(()), |file| std::fs::write(file, report::chart(&rows)))?)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Arrivals at a fixed rate.
struct Arrivals {
    due: Instant,
    gap: Duration,
}

impl Arrivals {
    fn every(gap: Duration) -> Self {
        Self {
            due: Instant::now(),
            gap,
        }
    }

    /// Waits for the next one, and returns the moment to measure from. Time spent behind the last one counts.
    async fn next(&mut self) -> Instant {
        self.due += self.gap;
        if self.due <= Instant::now() {
            return self.due;
        }
        tokio::time::sleep_until(self.due.into()).await;
        Instant::now()
    }
}

fn millis(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1000.0
}
