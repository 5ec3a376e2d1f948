//! Talking to whoever runs a command: tables, JSON, progress, logs and signals.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anyhow::Result;
use chrono::{DateTime, Utc};
use comfy_table::{Table, presets};
use indicatif::{ProgressBar, ProgressStyle};
use replay_core::{Step, moment};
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
    let error = match error.downcast_ref() {
        Some(replay_core::Error::Io(error)) => Some(error),
        _ => error.downcast_ref::<io::Error>(),
    };
    error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// The chain of causes, without those that an earlier one already quotes.
pub fn one_line(error: &anyhow::Error) -> String {
    error
        .chain()
        .skip(1)
        .fold(error.to_string(), |line, cause| {
            if line.contains(&cause.to_string()) {
                line
            } else {
                format!("{line}: {cause}")
            }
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
        if self.json {
            say(serde_json::to_string(value)?)
        } else {
            say(for_people)
        }
    }
}

#[derive(clap::Args, Clone, Copy)]
pub struct Zone {
    /// The IANA time zone in which dates and times are read and shown.
    #[arg(long, visible_alias = "timezone", value_name = "ZONE", default_value = "UTC", value_parser = moment::zone)]
    pub tz: moment::Tz,
}

impl Zone {
    pub fn show(self, time: DateTime<Utc>) -> String {
        time.with_timezone(&self.tz).format("%F %T").to_string()
    }
}

/// At most so many characters of a text.
pub fn clipped(text: &str, chars: usize) -> String {
    text.char_indices()
        .nth(chars)
        .map_or(text.into(), |(end, _)| format!("{}…", &text[..end]))
}

pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(headings);
    table.add_rows(rows.into_iter().map(|row| row.map(|cell| printable(&cell))));
    table
        .column_iter_mut()
        .for_each(|column| _ = column.set_padding((0, 2)));
    table.trim_fmt()
}

/// Users' text must not be able to move the cursor, or pass for another line.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.into()
            }
        })
        .collect()
}

/// A bar on standard error. Where that is no terminal, it only says what it is waiting for.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template(
            "{bar:30} {human_pos}/{human_len}  {per_sec:0}  {eta} left  {wide_msg}",
        );
        let bar = ProgressBar::no_length()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.enable_steady_tick(Duration::from_millis(200));
        Self(bar)
    }

    /// For work that prints as it goes. On a terminal, what it prints is progress enough.
    pub fn beside_output() -> Self {
        if io::stdout().is_terminal() {
            Self(ProgressBar::hidden())
        } else {
            Self::new()
        }
    }

    pub fn count(&self, done: i64, total: i64) {
        self.show(Step::Reading {
            done: done.unsigned_abs(),
            total: total.unsigned_abs(),
        });
    }

    /// Takes the bar off the screen while `print` runs.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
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

impl Default for Progress {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// JSON lines on standard error. `RUST_LOG` overrides the level.
pub fn start_logs(quiet_on_a_terminal: bool) {
    let level = if quiet_on_a_terminal && io::stderr().is_terminal() {
        "warn"
    } else {
        "info"
    };
    let filter = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| format!("{level},sqlx=error,async_nats=error").into());
    // Below this level, the NATS client prints its credentials and the messages that it carries.
    let is_safe = |log: &tracing::Metadata| {
        !log.target().starts_with("async_nats") || *log.level() <= tracing::Level::INFO
    };
    let layer = tracing_subscriber::fmt::layer()
        .json()
        .flatten_event(true)
        .with_span_list(false)
        .with_writer(io::stderr);
    use tracing_subscriber::prelude::*;
    tracing_subscriber::registry()
        .with(filter)
        .with(tracing_subscriber::filter::filter_fn(is_safe))
        .with(layer)
        .init();
}

/// Drops `work` on Ctrl-C or SIGTERM, so that it cleans up after itself.
pub async fn interruptible(work: impl Future<Output = Result<()>>) -> Result<()> {
    let done = stop_signal()?.run_until_cancelled_owned(work).await;
    done.unwrap_or_else(|| {
        Err(anyhow::anyhow!(
            "interrupted; nothing that was in use has been harmed"
        ))
    })
}

/// Cancelled by Ctrl-C or SIGTERM.
pub fn stop_signal() -> Result<CancellationToken> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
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
