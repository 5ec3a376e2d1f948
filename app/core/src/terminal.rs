//! Talking to whoever runs a command: tables, JSON, progress, logs and signals.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anyhow::{Result, bail};
use chrono::{DateTime, Utc};
use comfy_table::{Table, presets};
use indicatif::{ProgressBar, ProgressStyle};
use replay_core::{Step, moment};
use serde::Serialize;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::prelude::*;

/// Prints a result. Unlike `println!`, it does not panic when the reader of a pipe has left.
pub fn say(text: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{text}")?)
}

/// Prints a line on standard error, for what is not a result.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Whether the reader of standard output has left, as `head` does. That is not a failure.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let error = match error.downcast_ref() {
        Some(replay_core::Error::Io(error)) => Some(error),
        _ => error.downcast_ref::<io::Error>(),
    };
    error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// The chain of causes, without those that an earlier one already quotes.
pub fn one_line(error: &anyhow::Error) -> String {
    let mut line = error.to_string();
    for cause in error.chain().skip(1) {
        let cause = cause.to_string();
        if !line.contains(&cause) {
            line = format!("{line}: {cause}");
        }
    }
    line
}

#[derive(clap::Args, Clone, Copy)]
pub struct Output {
    /// Print JSON, for programs.
    #[arg(long)]
    pub json: bool,
}

impl Output {
    /// Prints `value` with `--json`, and otherwise the text.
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
    /// The date and time in this zone, to the second.
    pub fn show(self, time: DateTime<Utc>) -> String {
        time.with_timezone(&self.tz).format("%F %T").to_string()
    }
}

/// At most so many characters of a text.
pub fn clipped(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Aligned columns with no borders. Control characters in cells are escaped.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(headings);
    for row in rows {
        table.add_row(row.map(|cell| printable(&cell)));
    }
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt()
}

/// Users' text must not be able to move the cursor, or pass for another line.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}

/// A bar on standard error. Where that is no terminal, it only says what it is waiting for.
pub struct Progress(ProgressBar);

impl Progress {
    /// Starts the bar, which is cleared when this is dropped.
    pub fn new() -> Self {
        let template = "{bar:30} {human_pos}/{human_len}  {per_sec:0}  {eta} left  {wide_msg}";
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::no_length().with_style(style);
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

    /// Shows how much of a total is done.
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

    /// Shows a step that long work has reported.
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
    tracing_subscriber::registry()
        .with(filter)
        .with(tracing_subscriber::filter::filter_fn(is_safe))
        .with(layer)
        .init();
}

/// Drops `work` on Ctrl-C or SIGTERM, so that it cleans up after itself.
pub async fn interruptible(work: impl Future<Output = Result<()>>) -> Result<()> {
    let stop = stop_signal()?;
    match stop.run_until_cancelled_owned(work).await {
        Some(outcome) => outcome,
        None => bail!("interrupted; nothing that was in use has been harmed"),
    }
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
