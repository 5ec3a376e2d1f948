//! `log`: its subcommands, and `log tail`.

use std::time::Duration;

use anyhow::Result;
use event_store::{Event, Position, read, select_events};
use replay_core::kinds;
use sqlx::PgPool;
use uuid::Uuid;

use super::{history, proof, tenants};
use crate::Deployment;
use crate::database;
use crate::terminal::{self, Output, printable, say};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the latest events, and with --follow each new one.
    #[command(after_help = "Example:\n  bitacora log tail --tenant demo -n 5 --follow")]
    Tail {
        #[arg(long, value_name = "SLUG")]
        tenant: Option<String>,
        /// How many of the latest to print.
        #[arg(short = 'n', long, default_value_t = 20, value_parser = clap::value_parser!(i64).range(0..=10_000))]
        lines: i64,
        #[arg(short, long)]
        follow: bool,
        #[command(flatten)]
        output: Output,
    },
    /// Search the log: who did what, and when.
    #[command(after_help = "Examples:
  bitacora log show --tenant demo --type RoundCanceled --since yesterday --tz America/Guatemala
  bitacora log show --tenant demo --actor waiter@demo.com --format csv > waiter.csv")]
    Show(history::Show),
    /// Show a stream's state at a moment, and what each event changed.
    #[command(
        after_help = "Example:\n  bitacora log replay session-0195f2b4-… --as-of '14 March 2026 21:30' --tz America/Guatemala"
    )]
    Replay(history::Replay),
    /// Recompute the hash chains, and name the first position that is wrong.
    #[command(after_help = "Examples:
  bitacora log verify --tenant demo --checkpoint march.json
  bitacora log verify --bundle demo.jsonl.gz --public-key 3b6a27bc…")]
    Verify(proof::Verify),
    /// Sign a tenant's last event. Keep the file where the operators cannot reach it.
    #[command(after_help = "Example:\n  bitacora log checkpoint --tenant demo --out march.json")]
    Checkpoint(proof::Signed),
    /// Write a tenant's history as one file, which verifies and replays with no database and no secret.
    #[command(after_help = "Example:\n  bitacora log export --tenant demo --out demo.jsonl.gz")]
    Export(proof::Signed),
    /// List the types of event, or with --json print the JSON Schema of them all.
    #[command(after_help = "Example:\n  bitacora log schema --json > events.schema.json")]
    Schema(Output),
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        match self {
            Self::Tail {
                tenant,
                lines,
                follow,
                output,
            } => {
                let pool = database::connect_migrated(deployment).await?;
                let tenant = tenants::find_if(&pool, tenant.as_deref()).await?;
                let tail = tail(&pool, tenant, lines, follow, output);
                let stop = terminal::stop_signal()?;
                stop.run_until_cancelled(tail).await.unwrap_or(Ok(()))
            }
            Self::Show(args) => args.run(deployment).await,
            Self::Replay(args) => args.run(deployment).await,
            Self::Verify(args) => args.run(deployment).await,
            Self::Checkpoint(args) => args.checkpoint(deployment).await,
            Self::Export(args) => terminal::interruptible(args.export(deployment)).await,
            Self::Schema(Output { json: true }) => {
                let schema = kinds::json_schema(deployment.registry())?;
                say(serde_json::to_string_pretty(&schema)?)
            }
            Self::Schema(_) => say(kinds::event_types(deployment.registry()).join("\n")),
        }
    }
}

async fn tail(
    pool: &PgPool,
    tenant: Option<Uuid>,
    lines: i64,
    follow: bool,
    output: Output,
) -> Result<()> {
    let mut position: Position = read::end(pool).await?;
    let query = sqlx::query_as(select_events!(
        "where position <= $1 and ($2::uuid is null or tenant_id = $2) \
         order by position desc limit $3"
    ));
    let newest_first: Vec<Event> = query
        .bind(position)
        .bind(tenant)
        .bind(lines)
        .fetch_all(pool)
        .await?;
    for event in newest_first.iter().rev() {
        print_line(event, output)?;
    }
    if !follow {
        return Ok(());
    }
    loop {
        if read::end(pool).await? <= position {
            tokio::time::sleep(Duration::from_millis(200)).await;
            continue;
        }
        let events = read::page(pool, position, position + 1000).await?;
        position += events.len() as Position;
        for event in &events {
            if tenant.is_none_or(|id| id == event.tenant_id) {
                print_line(event, output)?;
            }
        }
    }
}

fn print_line(event: &Event, output: Output) -> Result<()> {
    let time = event.recorded_at.format("%Y-%m-%d %H:%M:%SZ");
    let line = format!(
        "{:>8}  {time}  {:<20}  {}",
        event.position, event.type_name, event.stream
    );
    output.print(event, printable(&line))
}
