//! `projections`: watching, rebuilding, checking and repairing the read models.

use std::io::Write;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use event_store::Position;
use projections_core::{Definition, Registry, dead_letters, repair};
use replay_core::moment::AsOf;
use replay_core::{check, past, rebuild, replay, status};
use serde_json::json;
use sqlx::PgPool;

use crate::Deployment;
use crate::database;
use crate::terminal::{Output, Progress, Zone, clipped, note, printable, table};

const MAX_LISTED: usize = 10_000;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show each projection's version, position, lag and last error.
    #[command(after_help = "Example:\n  bitacora projections status --json")]
    Status(Output),
    /// Fill new tables from the log, and switch to them. Safe under live traffic, and safe to interrupt.
    #[command(
        after_help = "Examples:\n  bitacora projections rebuild --all\n  bitacora projections rebuild sessions entries\n  bitacora projections rebuild --as-of 2026-03-31 --into march"
    )]
    Rebuild {
        #[arg(value_name = "NAME",  required_unless_present_any = ["all", "into", "as_of"], conflicts_with_all = ["all", "into"])]
        names: Vec<String>,
        /// Every projection.
        #[arg(long)]
        all: bool,
        /// Stop at this position or time. A date stands for its end.
        #[arg(
            long,
            value_name = "POSITION|TIME",
            requires = "into",
            conflicts_with = "names"
        )]
        as_of: Option<String>,
        /// Make the analytics views in a new schema, and leave the live ones alone.
        #[arg(long, value_name = "SCHEMA")]
        into: Option<String>,
        #[command(flatten)]
        zone: Zone,
        #[command(flatten)]
        output: Output,
    },
    /// Remove a schema that `rebuild --into` made, with any view that depends on it.
    #[command(after_help = "Example:\n  bitacora projections drop march")]
    Drop {
        schema: String,
        #[command(flatten)]
        output: Output,
    },
    /// Remove the tables and views of a read model that this program no longer has.
    #[command(after_help = "Example:\n  bitacora projections retire ratings")]
    Retire {
        name: String,
        #[command(flatten)]
        output: Output,
    },
    /// Replay into scratch tables, and report each live row that differs.
    #[command(after_help = "Example:\n  bitacora projections check sessions")]
    Check {
        #[arg(value_name = "NAME", conflicts_with = "all")]
        names: Vec<String>,
        /// Every projection, which is also the default.
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        output: Output,
    },
    /// List the events that could not be applied. Each holds back its own stream.
    #[command(after_help = "Example:\n  bitacora projections dead-letters")]
    DeadLetters(Output),
    /// Apply parked events again, with those that wait behind them.
    #[command(after_help = "Example:\n  bitacora projections retry 48213")]
    Retry {
        #[arg(
            value_name = "POSITION",
            required_unless_present = "all",
            conflicts_with = "all"
        )]
        positions: Vec<Position>,
        /// Every parked event.
        #[arg(long)]
        all: bool,
        #[command(flatten)]
        output: Output,
    },
}

/// Makes the read models' names the possible values of `rebuild` and `check`, for help and
/// completions.
pub fn offer_names(mut command: clap::Command, registry: &Registry) -> clap::Command {
    let names = registry
        .read_models()
        .iter()
        .map(|definition| definition.name);
    let names = PossibleValuesParser::new(names);
    for subcommand in ["rebuild", "check"] {
        command = command.mut_subcommand(subcommand, |command| {
            command.mut_arg("names", |arg| arg.value_parser(names.clone()))
        });
    }
    command
}

/// No names mean all.
fn named(registry: &Registry, names: &[String]) -> Vec<Definition> {
    let mut definitions = registry.read_models().to_vec();
    if !names.is_empty() {
        definitions.retain(|definition| names.iter().any(|name| name == definition.name));
    }
    definitions
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        let pool = database::connect_migrated(deployment).await?;
        let registry = deployment.registry();
        match self {
            Self::Status(output) => show_status(registry, &pool, output).await,
            Self::Rebuild {
                into: Some(schema),
                as_of,
                zone,
                output,
                ..
            } => {
                let as_of = AsOf::parse(as_of.as_deref(), zone.tz)?;
                rebuild_into(registry, &pool, &schema, as_of, output).await
            }
            Self::Rebuild { names, output, .. } => {
                rebuild_live(registry, &pool, &named(registry, &names), output).await
            }
            Self::Drop { schema, output } => {
                past::remove(&pool, &schema).await?;
                output.print(&json!({"dropped": schema}), format!("Dropped {schema}."))
            }
            Self::Retire { name, output } => {
                rebuild::retire(registry, &pool, &name).await?;
                output.print(&json!({"retired": name}), format!("Retired {name}."))
            }
            Self::Check { names, output, .. } => {
                check(&pool, &named(registry, &names), output).await
            }
            Self::DeadLetters(output) => list_dead_letters(&pool, output).await,
            Self::Retry {
                positions, output, ..
            } => retry(registry, &pool, &positions, output).await,
        }
    }
}

async fn show_status(registry: &Registry, pool: &PgPool, output: Output) -> Result<()> {
    let statuses = status::of_projections(registry, pool).await?;
    let mut rows = Vec::new();
    for status in &statuses {
        let version = status
            .version
            .map_or("-".into(), |version| version.to_string());
        let state = format!("{:?}", status.state).to_lowercase();
        let position = status.position.to_string();
        let lag = format!("{} events, {:.1} s", status.lag_events, status.lag_seconds);
        let error = status.last_error.clone().unwrap_or("-".into());
        rows.push([status.name.into(), version, state, position, lag, error]);
    }
    let headings = ["NAME", "VERSION", "STATE", "POSITION", "LAG", "LAST ERROR"];
    output.print(&statuses, table(headings, rows))
}

async fn rebuild_into(
    registry: &Registry,
    pool: &PgPool,
    schema: &str,
    as_of: AsOf,
    output: Output,
) -> Result<()> {
    let position = as_of.position(pool).await?;
    let progress = Progress::new();
    let parked = past::build(registry, pool, schema, position, &|step| {
        progress.show(step)
    })
    .await?;
    drop(progress);

    if parked > 0 {
        note(format_args!(
            "{parked} streams stop early, at an event that could not be applied."
        ));
    }
    let json = json!({"schema": schema, "position": position, "dead_letters": parked});
    let summary = format!("The schema {schema} has the analytics views as of position {position}.");
    output.print(&json, summary)
}

async fn rebuild_live(
    registry: &Registry,
    pool: &PgPool,
    definitions: &[Definition],
    output: Output,
) -> Result<()> {
    let started = Instant::now();
    let progress = Progress::new();
    let position = rebuild::run(registry, pool, definitions, &|step| progress.show(step)).await?;
    drop(progress);

    let names: Vec<_> = definitions
        .iter()
        .map(|definition| definition.name)
        .collect();
    let parked = dead_letters::list(pool).await?.len();
    if parked > 0 {
        note(format_args!(
            "{parked} streams stop early, at an event that is parked. `projections dead-letters` lists them."
        ));
    }
    let seconds = started.elapsed().as_secs_f64();
    let json = json!({"rebuilt": names, "position": position, "seconds": seconds});
    let summary = format!(
        "Rebuilt {} up to position {position} in {seconds:.1} s. They are live.",
        names.join(", ")
    );
    output.print(&json, summary)
}

async fn list_dead_letters(pool: &PgPool, output: Output) -> Result<()> {
    let letters = dead_letters::list(pool).await?;
    if letters.is_empty() {
        return output.print(&letters, "No event is parked.");
    }
    let rows = letters.iter().map(|letter| {
        [
            letter.position.to_string(),
            letter.type_name.clone(),
            letter.stream.clone(),
            letter.error.clone(),
        ]
    });
    let headings = ["POSITION", "TYPE", "STREAM", "ERROR"];
    output.print(&letters, table(headings, rows))
}

async fn check(pool: &PgPool, definitions: &[Definition], output: Output) -> Result<()> {
    let progress = Progress::new();
    let mut count = 0;
    let mut listed = Vec::new();
    let mut report = |difference: check::Difference| {
        count += 1;
        if !output.json {
            let line = printable(&describe(&difference));
            progress.aside(|| writeln!(std::io::stdout(), "{line}"))?;
        } else if listed.len() < MAX_LISTED {
            listed.push(difference);
        }
        Ok(())
    };
    let position = check::run(pool, definitions, &|step| progress.show(step), &mut report).await?;
    drop(progress);

    let is_clean = count == 0;
    if is_clean || output.json {
        let json = json!({
            "clean": is_clean,
            "position": position,
            "differing": count,
            "differences": listed,
        });
        let summary = format!("Clean: every row is what the log says, at position {position}.");
        output.print(&json, summary)?;
    }
    let parked = dead_letters::list(pool).await?.len();
    ensure!(
        is_clean || parked == 0,
        "{count} rows differ from the log, and {parked} streams stop at a parked event. Fix what `projections dead-letters` names before you rebuild"
    );
    ensure!(
        is_clean,
        "{count} rows differ from the log; `bitacora projections rebuild --all` mends them"
    );
    Ok(())
}

fn describe(difference: &check::Difference) -> String {
    let check::Difference { table, id, .. } = difference;
    let Some(live) = &difference.live else {
        return format!("{table} {id}: is missing");
    };
    let Some(expected) = &difference.expected else {
        return format!("{table} {id}: should not exist");
    };
    let mut changes = Vec::new();
    replay::compare("", live, expected, &mut changes);
    let changes: Vec<_> = changes
        .iter()
        .map(|change| format!("{} is {}, not {}", change.path, change.before, change.after))
        .collect();
    format!("{table} {id}: {}", clipped(&changes.join("; "), 300))
}

/// No positions mean all.
async fn retry(
    registry: &Registry,
    pool: &PgPool,
    positions: &[Position],
    output: Output,
) -> Result<()> {
    let mut letters = dead_letters::list(pool).await?;
    for &position in positions {
        let is_parked = letters.iter().any(|letter| letter.position == position);
        ensure!(
            is_parked,
            "no event is parked at position {position}; \
             `bitacora projections dead-letters` lists them"
        );
    }
    if !positions.is_empty() {
        letters.retain(|letter| positions.contains(&letter.position));
    }
    let mut db = pool.acquire().await?;
    let mut applied = Vec::new();
    let mut failed = Vec::new();
    for letter in &letters {
        match repair::retry(registry, &mut db, letter).await {
            Ok(()) => applied.push(letter.position),
            Err(error) => failed.push(format!("position {}: {error}", letter.position)),
        }
    }
    let summary = format!(
        "Applied {} of {} parked events, and those behind them.",
        applied.len(),
        letters.len()
    );
    output.print(&json!({"applied": applied, "failed": failed}), summary)?;
    ensure!(failed.is_empty(), "still parked: {}", failed.join("; "));
    Ok(())
}
