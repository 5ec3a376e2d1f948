//! Talking to whoever runs a command: tables, JSON, progress, logs and signals.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anyhow::Result;
use comfy_table::{Table, presets};
use indicatif::{ProgressBar, ProgressStyle};
use replay_tools::Step;
use serde::Serialize;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing_subscriber::EnvFilter;

/// Prints a result. Unlike `println!`, it does not panic when the reader of a pipe has left.
pub fn say(text: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{text}")?)
}

pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// The chain of causes, without those that an earlier one already quotes.
pub fn one_line(error: &anyhow::Error) -> String {
    error.chain().skip(1).fold(error.to_string(), |line, cause| {
        if line.contains(&cause.to_string()) { line } else { format!("{line}: {cause}") }
    })
}

#[derive(clap::Args, Clone, Copy)]
pub struct Output {
    /// Print JSON, for programs.
    #[arg(long)]
    pub json: bool,
}

impl Output {
    pub fn print(self, value: &impl Serialize, for_people: impl Display) -> Result<()> {
        if self.json { say(serde_json::to_string(value)?) } else { say(for_people) }
    }
}

pub fn table<const N: usize>(headings: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(headings);
    table.add_rows(rows.into_iter().map(|row| row.map(|cell| printable(&cell))));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    table.trim_fmt()
}

/// Users' text must not be able to move the cursor, or pass for another line.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// A bar on standard error. Where that is no terminal, it only says what it is waiting for.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        let style =
            ProgressStyle::with_template("{bar:30} {human_pos}/{human_len}  {per_sec:0}  {eta} left  {wide_msg}");
        let bar = ProgressBar::no_length().with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.enable_steady_tick(Duration::from_millis(200));
        Self(bar)
    }

    pub fn show(&self, step: Step) {
        match step {
            Step::Reading { done, total } => {
                self.0.set_message("");
                self.0.set_length(total);
                self.0.set_position(done);
            }
            Step::Waiting(what) if what != self.0.message() => {
                self.0.set_message(what.to_owned());
                if self.0.is_hidden() && what.starts_with("waiting") {
                    note(what);
                }
            }
            Step::Waiting(_) => {}
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// JSON lines on standard error. `RUST_LOG` overrides the level.
pub fn start_logs(quiet_on_a_terminal: bool) {
    let level = if quiet_on_a_terminal && io::stderr().is_terminal() { "warn" } else { "info" };
    let filter =
        EnvFilter::try_from_default_env().unwrap_or_else(|_| format!("{level},sqlx=error,async_nats=error").into());
    // Below this level, the NATS client prints its credentials and the messages that it carries.
    let is_safe =
        |log: &tracing::Metadata| !log.target().starts_with("async_nats") || *log.level() <= tracing::Level::INFO;
    let layer =
        tracing_subscriber::fmt::layer().json().flatten_event(true).with_span_list(false).with_writer(io::stderr);
    use tracing_subscriber::prelude::*;
    tracing_subscriber::registry().with(filter).with(tracing_subscriber::filter::filter_fn(is_safe)).with(layer).init();
}

/// Cancelled by Ctrl-C or SIGTERM.
pub fn stop_signal() -> Result<CancellationToken> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    let stop = CancellationToken::new();
    let trigger = stop.clone().drop_guard();
    tokio::spawn(async move {
        tokio::select! {
            _ = interrupt.recv() => drop(trigger),
            _ = terminate.recv() => drop(trigger),
        }
    });
    Ok(stop)
}
