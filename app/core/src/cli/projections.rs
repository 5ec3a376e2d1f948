use std::io::Write;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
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

/// Makes the read models' names the possible values of `rebuild` and `check`, for help and completions.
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
            Self::Status(output) => {
                let statuses = status::of_projections(registry, &pool).await?;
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
                output.print(
                    &statuses,
                    table(
                        ["NAME", "VERSION", "STATE", "POSITION", "LAG", "LAST ERROR"],
                        rows,
                    ),
                )
            }
            Self::Rebuild {
                into: Some(schema),
                as_of,
                zone,
                output,
                ..
            } => {
                let position = AsOf::parse(as_of.as_deref(), zone.tz)?
                    .position(&pool)
                    .await?;
                let progress = Progress::new();
                let parked = past::build(registry, &pool, &schema, position, &|step| {
                    progress.show(step)
                })
                .await?;
                drop(progress);
                if parked > 0 {
                    note(format_args!(
                        "{parked} streams stop early, at an event that could not be applied."
                    ));
                }
                let summary = format!(
                    "The schema {schema} has the analytics views as of position {position}."
                );
                output.print(
                    &json!({"schema": schema, "position": position, "dead_letters": parked}),
                    summary,
                )
            }
            Self::Rebuild { names, output, .. } => {
                let definitions = named(registry, &names);
                let started = Instant::now();
                let progress = Progress::new();
                let position =
                    rebuild::run(registry, &pool, &definitions, &|step| progress.show(step))
                        .await?;
                drop(progress);
                let names: Vec<_> = definitions
                    .iter()
                    .map(|definition| definition.name)
                    .collect();
                let seconds = started.elapsed().as_secs_f64();
                let summary = format!(
                    "Rebuilt {} up to position {position} in {seconds:.1} s. They are live.",
                    names.join(", ")
                );
                output.print(
                    &json!({"rebuilt": names, "position": position, "seconds": seconds}),
                    summary,
                )
            }
            Self::Drop { schema, output } => {
                past::remove(&pool, &schema).await?;
                output.print(&json!({"dropped": schema}), format!("Dropped {schema}."))
            }
            Self::Check { names, output, .. } => {
                check(&pool, &named(registry, &names), output).await
            }
            Self::DeadLetters(output) => {
                let letters = dead_letters::list(&pool).await?;
                let rows = letters.iter().map(|it| {
                    [
                        it.position.to_string(),
                        it.type_name.clone(),
                        it.stream.clone(),
                        it.error.clone(),
                    ]
                });
                let table = table(["POSITION", "TYPE", "STREAM", "ERROR"], rows);
                output.print(
                    &letters,
                    if letters.is_empty() {
                        "No event is parked."
                    } else {
                        &table
                    },
                )
            }
            Self::Retry {
                positions, output, ..
            } => retry(registry, &pool, &positions, output).await,
        }
    }
}

async fn check(pool: &PgPool, definitions: &[Definition], output: Output) -> Result<()> {
    let progress = Progress::new();
    let mut count = 0;
    let mut listed = Vec::new();
    let mut report = |difference: check::Difference| {
        count += 1;
        if !output.json {
            return Ok(progress
                .aside(|| writeln!(std::io::stdout(), "{}", printable(&describe(&difference))))?);
        }
        listed.extend((listed.len() < MAX_LISTED).then_some(difference));
        Ok(())
    };
    let position = check::run(pool, definitions, &|step| progress.show(step), &mut report).await?;
    drop(progress);
    if count == 0 || output.json {
        let result = json!({"clean": count == 0, "position": position, "differing": count, "differences": listed});
        output.print(
            &result,
            format!("Clean: every row is what the log says, at position {position}."),
        )?;
    }
    ensure!(
        count == 0,
        "{count} rows differ from the log; `bitacora projections rebuild --all` mends them"
    );
    Ok(())
}

fn describe(
    check::Difference {
        table,
        id,
        live,
        expected,
        ..
    }: &check::Difference,
) -> String {
    let (Some(live), Some(expected)) = (live, expected) else {
        return format!(
            "{table} {id}: {}",
            if live.is_none() {
                "is missing"
            } else {
                "should not exist"
            }
        );
    };
    let mut changes = Vec::new();
    replay::compare("", live, expected, &mut changes);
    let changes: Vec<_> = changes
        .iter()
        .map(|it| format!("{} is {}, not {}", it.path, it.before, it.after))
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
    if let Some(unknown) = positions
        .iter()
        .find(|position| !letters.iter().any(|it| it.position == **position))
    {
        bail!(
            "no event is parked at position {unknown}; `bitacora projections dead-letters` lists them"
        );
    }
    letters.retain(|letter| positions.is_empty() || positions.contains(&letter.position));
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
