use std::time::Duration;

use anyhow::Result;
use event_store::{Event, Position, read, select_events};
use replay_tools::verify;
use sqlx::PgPool;
use uuid::Uuid;

use super::tenants;
use crate::database;
use crate::settings::Env;
use crate::terminal::{self, Output, Progress, printable};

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
    /// Recompute the hash chains, and name the first position that is wrong.
    #[command(after_help = "Example:\n  bitacora log verify --tenant demo")]
    Verify {
        #[arg(long, value_name = "SLUG")]
        tenant: Option<String>,
        #[command(flatten)]
        output: Output,
    },
}

impl Command {
    pub async fn run(self, env: &Env) -> Result<()> {
        let pool = database::connect_migrated(env).await?;
        match self {
            Self::Tail { tenant, lines, follow, output } => {
                let tenant = tenants::find_if(&pool, tenant.as_deref()).await?;
                terminal::stop_signal()?
                    .run_until_cancelled(tail(&pool, tenant, lines, follow, output))
                    .await
                    .unwrap_or(Ok(()))
            }
            Self::Verify { tenant, output } => {
                let (tenant, progress) = (tenants::find_if(&pool, tenant.as_deref()).await?, Progress::new());
                let verdict = verify::log(&pool, tenant, &|step| progress.show(step)).await?;
                drop(progress);
                if verdict.intact || output.json {
                    output.print(
                        &verdict,
                        format!("Intact: {} events, up to position {}.", verdict.events, verdict.last_position),
                    )?;
                }
                verdict.fault.map_or(Ok(()), |fault| Err(fault.into()))
            }
        }
    }
}

async fn tail(pool: &PgPool, tenant: Option<Uuid>, lines: i64, follow: bool, output: Output) -> Result<()> {
    let print = |event: &Event| {
        let time = event.recorded_at.format("%Y-%m-%d %H:%M:%SZ");
        output.print(
            event,
            printable(&format!("{:>8}  {time}  {:<20}  {}", event.position, event.type_name, event.stream)),
        )
    };
    let mut position: Position = read::head(pool).await?.position;
    let latest = sqlx::query_as(select_events!(
        "where position <= $1 and ($2::uuid is null or tenant_id = $2) order by position desc limit $3"
    ));
    latest.bind(position).bind(tenant).bind(lines).fetch_all(pool).await?.iter().rev().try_for_each(print)?;
    if !follow {
        return Ok(());
    }
    loop {
        if read::head(pool).await?.position <= position {
            tokio::time::sleep(Duration::from_millis(200)).await;
            continue;
        }
        let events = read::page(pool, position, position + 1000).await?;
        position += events.len() as Position;
        events.iter().filter(|event| tenant.is_none_or(|id| id == event.tenant_id)).try_for_each(print)?;
    }
}
