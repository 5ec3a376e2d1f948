//! The command line. Each group of commands has its own file.

mod log;
mod projections;
mod tenants;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use tokio::net::TcpListener;

use crate::node::{Node, Role};
use crate::settings::Env;
use crate::terminal::{self, Output, say};
use crate::{database, dev, secrets};

/// An event-sourced backend for table service and field capture.
#[derive(Parser)]
#[command(name = "bitacora", version)]
#[command(after_help = "Settings come from the environment. With no DATABASE_URL, commands use the running dev stack.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run everything on this machine, with private servers and a demo tenant.
    #[command(after_help = "Example:\n  bitacora dev --traffic")]
    Dev(dev::Args),
    /// Run against DATABASE_URL and NATS_URL, after migrating.
    #[command(after_help = "Example:\n  bitacora serve --listen 0.0.0.0:8000 --roles api,gateway")]
    Serve {
        #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8000")]
        listen: String,
        /// What this process does. Health and metrics are always served.
        #[arg(long, value_delimiter = ',', default_value = "api,relay,projector,gateway,reactor")]
        roles: Vec<Role>,
    },
    /// Bring the database up to this release, and do nothing else.
    #[command(after_help = "Example:\n  DATABASE_URL=postgres://localhost/bitacora bitacora migrate")]
    Migrate(Output),
    /// Make secrets.
    #[command(subcommand)]
    Secrets(Secrets),
    /// Create and list tenants.
    #[command(subcommand)]
    Tenants(tenants::Command),
    /// Watch and rebuild the read models.
    #[command(subcommand)]
    Projections(projections::Command),
    /// Read the event log, and prove it untouched.
    #[command(subcommand)]
    Log(log::Command),
}

#[derive(Subcommand)]
enum Secrets {
    /// Print every secret that `serve` needs, as KEY=value lines.
    #[command(after_help = "Example:\n  (umask 077; bitacora secrets generate > .env)")]
    Generate,
}

impl Cli {
    pub async fn run(self) -> Result<()> {
        match self.command {
            Command::Dev(args) => dev::run(args).await,
            Command::Serve { listen, roles } => serve(&listen, &roles).await,
            Command::Migrate(output) => {
                database::migrate(&Env::of_deployment()).await?;
                output.print(&serde_json::json!({"migrated": true}), "The database is up to date.")
            }
            Command::Secrets(Secrets::Generate) => say(secrets::generate()?.trim_end()),
            Command::Tenants(command) => command.run(&Env::of_deployment()).await,
            Command::Projections(command) => command.run(&Env::of_deployment()).await,
            Command::Log(command) => command.run(&Env::of_deployment()).await,
        }
    }
}

async fn serve(listen: &str, roles: &[Role]) -> Result<()> {
    terminal::start_logs(false);
    let stop = terminal::stop_signal()?;
    let Some(node) = stop.run_until_cancelled(Node::start(&Env::of_process(), roles)).await else { return Ok(()) };
    let (node, listener) = (node?, TcpListener::bind(listen).await);
    node.serve(listener.with_context(|| format!("cannot listen on {listen}"))?, stop).await
}
