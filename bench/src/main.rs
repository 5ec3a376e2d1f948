//! Benchmarks. Each starts its own durable PostgreSQL, runs a case beside its baseline, checks that
//! the results are right, and prints a Markdown table. `docs/performance.md` holds the figures.

mod appends;
mod history;
mod replays;

use anyhow::Result;
use clap::Parser;
use comfy_table::{Table, presets};

#[derive(Parser)]
enum Case {
    /// Durable single-event appends, beside one bare INSERT per transaction.
    Appends {
        /// The length of each run.
        #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=60))]
        seconds: u64,
    },
    /// Rebuild, verify and export, beside COPY of the same log, at a tenth of the size and then at all of it.
    Replays {
        #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(i64).range(10_000..=10_000_000))]
        events: i64,
    },
}

#[tokio::main]
async fn main() -> Result<()> {
    match Case::parse() {
        Case::Appends { seconds } => appends::run(std::time::Duration::from_secs(seconds)).await,
        Case::Replays { events } => replays::run(events).await,
    }
}

fn print_table<const N: usize>(headings: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
    println!("{}", Table::new().load_preset(presets::ASCII_MARKDOWN).set_header(headings).add_rows(rows));
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
