use std::time::Instant;

use anyhow::{Context, Result};
use clap::builder::PossibleValuesParser;
use projections::{ALL, Definition};
use replay_tools::{rebuild, status};
use serde_json::json;

use crate::database;
use crate::settings::Env;
use crate::terminal::{self, Output, Progress, table};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show each projection's version, position, lag and last error.
    #[command(after_help = "Example:\n  bitacora projections status --json")]
    Status(Output),
    /// Fill new tables from the log, and switch to them. Safe under live traffic, and safe to interrupt.
    #[command(
        after_help = "Examples:\n  bitacora projections rebuild --all\n  bitacora projections rebuild sessions entries"
    )]
    Rebuild {
        #[arg(value_name = "NAME", value_parser = names(), required_unless_present = "all", conflicts_with = "all")]
        names: Vec<String>,
        /// Every projection.
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        output: Output,
    },
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(ALL.iter().map(|definition| definition.name))
}

/// No names mean all.
fn named(names: &[String]) -> Vec<&'static Definition> {
    ALL.iter().filter(|definition| names.is_empty() || names.iter().any(|name| name == definition.name)).collect()
}

impl Command {
    pub async fn run(self, env: &Env) -> Result<()> {
        let pool = database::connect_migrated(env).await?;
        match self {
            Self::Status(output) => {
                let statuses = status::of_projections(&pool).await?;
                let rows = statuses.iter().map(|it| {
                    [
                        it.name.into(),
                        it.version.map_or("-".into(), |version| version.to_string()),
                        format!("{:?}", it.state).to_lowercase(),
                        it.position.to_string(),
                        format!("{} events, {:.1} s", it.lag_events, it.lag_seconds),
                        it.last_error.clone().unwrap_or("-".into()),
                    ]
                });
                output.print(&statuses, table(["NAME", "VERSION", "STATE", "POSITION", "LAG", "LAST ERROR"], rows))
            }
            Self::Rebuild { names, output, .. } => {
                let (definitions, started, progress) = (named(&names), Instant::now(), Progress::new());
                let observer = |step: replay_tools::Step| progress.show(step);
                let rebuilt =
                    terminal::stop_signal()?.run_until_cancelled_owned(rebuild::run(&pool, &definitions, &observer));
                let position = rebuilt.await.context("interrupted; the live read models are unharmed")??;
                drop(progress);
                let names: Vec<_> = definitions.iter().map(|definition| definition.name).collect();
                let seconds = started.elapsed().as_secs_f64();
                let summary =
                    format!("Rebuilt {} up to position {position} in {seconds:.1} s. They are live.", names.join(", "));
                output.print(&json!({"rebuilt": names, "position": position, "seconds": seconds}), summary)
            }
        }
    }
}
