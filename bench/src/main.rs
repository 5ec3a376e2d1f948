//! Benchmarks. Each starts its own durable servers, runs a case beside its baseline, and checks that the
//! results are right. `docs/performance.md` holds the table that they print, and the methods.

mod appends;
mod books;
mod business;
mod client;
mod deployment;
mod fairness;
mod measure;
mod process;
mod replays;
mod report;
mod screens;
mod streams;
mod throughput;
mod uploads;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Parser, ValueEnum};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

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
    /// The POS mix with numbered receipts and without; and a day's close at ten times the history.
    Books,
    /// The server's memory during ten uploads of 100 MiB at once.
    Uploads,
}

#[tokio::main]
async fn main() -> Result<()> {
    let args = Args::parse();
    // The `screens` case opens more sockets than the usual soft limit allows.
    let (_, hard_limit) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, hard_limit.min(65_536), hard_limit)?;

    let length = Duration::from_secs(args.seconds);
    let cases = if args.cases.is_empty() {
        Case::value_variants()
    } else {
        &args.cases
    };
    let mut rows = Vec::new();
    for case in cases {
        rows.extend(match case {
            Case::Appends => appends::run(length).await?,
            Case::Http => throughput::run(length).await?,
            Case::Screens => screens::run().await?,
            Case::Replays => replays::run(args.events).await?,
            Case::Fairness => fairness::run().await?,
            Case::Streams => streams::run().await?,
            Case::Books => books::run(length).await?,
            Case::Uploads => uploads::run().await?,
        });
    }

    println!("{}", report::table(&rows));
    if let Some(file) = args.chart {
        std::fs::write(file, report::chart(&rows))?;
    }
    Ok(())
}
