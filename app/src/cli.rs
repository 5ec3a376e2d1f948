//! The command line. Each group of commands has its own file.

mod analysts;
mod analytics;
mod backup;
mod datasets;
mod doctor;
mod erase;
mod forms;
mod history;
mod keys;
mod log;
mod menu;
mod projections;
mod proof;
mod restore;
mod tenants;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser, Subcommand};
use tokio::net::TcpListener;

use crate::node::{Node, Role};
use crate::settings::Env;
use crate::terminal::{self, Output, interruptible};
use crate::{database, dev};

/// An event-sourced backend for table service and field capture.
#[derive(Parser)]
#[command(name = "bitacora", version = env!("BITACORA_VERSION"))]
#[command(
    after_help = "Settings come from the environment. With no DATABASE_URL, commands use the running dev stack, or else /etc/bitacora/env."
)]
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
        #[arg(
            long,
            value_delimiter = ',',
            default_value = "api,relay,projector,gateway,reactor"
        )]
        roles: Vec<Role>,
    },
    /// Bring the database up to this release, and do nothing else.
    #[command(
        after_help = "Example:\n  DATABASE_URL=postgres://localhost/bitacora bitacora migrate"
    )]
    Migrate(Output),
    /// Make and rotate secrets.
    #[command(subcommand)]
    Secrets(keys::Command),
    /// Create and list tenants.
    #[command(subcommand)]
    Tenants(tenants::Command),
    /// Import a menu.
    #[command(subcommand)]
    Menu(menu::Command),
    /// Import XLSForms, and list and export forms.
    #[command(subcommand)]
    Forms(forms::Command),
    /// Import the lists that forms choose from.
    #[command(subcommand)]
    Datasets(datasets::Command),
    /// Print what each role may do.
    #[command(after_help = "Example:\n  bitacora roles")]
    Roles,
    /// Watch and rebuild the read models.
    #[command(subcommand)]
    Projections(projections::Command),
    /// Read the event log, and prove it untouched.
    #[command(subcommand)]
    Log(log::Command),
    /// Forget one person, or what is personal in one entry, for good. The chain still verifies, and totals do not change.
    #[command(
        after_help = "Examples:\n  bitacora erase --tenant demo waiter@demo.com\n  bitacora erase --list --json > erasures.jsonl"
    )]
    Erase(erase::Args),
    /// Give and end read-only SQL logins.
    #[command(subcommand)]
    Analysts(analysts::Command),
    /// List and export the analytics views.
    #[command(subcommand)]
    Analytics(analytics::Command),
    /// Write the whole database to one file, while it is in use.
    #[command(
        after_help = "Examples:\n  bitacora backup --out monday.dump\n  bitacora backup --dir /var/backups/bitacora --keep 30"
    )]
    Backup(backup::Args),
    /// Fill an empty database from a backup, and verify it.
    #[command(
        after_help = "Examples:\n  bitacora restore monday.dump --erasures erasures.jsonl\n  bitacora restore --trial /var/backups/bitacora"
    )]
    Restore(restore::Args),
    /// Check settings, versions, connections and lag, and say what to do.
    #[command(after_help = "Example:\n  bitacora doctor")]
    Doctor(Output),
    /// Print a shell's completions.
    #[command(after_help = "Example:\n  source <(bitacora completions bash)")]
    Completions { shell: clap_complete::Shell },
    /// Write a man page for each command into a folder.
    #[command(after_help = "Example:\n  bitacora man-pages ~/.local/share/man/man1")]
    ManPages { dir: PathBuf },
}

impl Cli {
    pub async fn run(self) -> Result<()> {
        let env = &Env::of_deployment();
        match self.command {
            Command::Dev(args) => dev::run(args).await,
            Command::Serve { listen, roles } => serve(&listen, &roles).await,
            Command::Migrate(output) => {
                database::migrate(env).await?;
                output.print(
                    &serde_json::json!({"migrated": true}),
                    "The database is up to date.",
                )
            }
            Command::Secrets(command) => command.run(env).await,
            Command::Menu(command) => command.run(env).await,
            Command::Forms(command) => interruptible(command.run(env)).await,
            Command::Datasets(command) => command.run(env).await,
            Command::Roles => terminal::say(domain::identity::Permission::markdown().trim_end()),
            Command::Erase(args) => args.run(env).await,
            Command::Analysts(command) => command.run(env).await,
            Command::Analytics(command) => interruptible(command.run(env)).await,
            Command::Backup(args) => interruptible(args.run(env)).await,
            Command::Restore(args) => interruptible(args.run(env)).await,
            Command::Doctor(output) => doctor::run(env, output).await,
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "bitacora", &mut script);
                terminal::say(String::from_utf8_lossy(&script))
            }
            Command::ManPages { dir } => clap_mangen::generate_to(Self::command(), &dir)
                .with_context(|| format!("cannot write in {}", dir.display())),
            Command::Tenants(command) => command.run(env).await,
            Command::Projections(command) => interruptible(command.run(env)).await,
            Command::Log(command) => command.run(env).await,
        }
    }
}

async fn serve(listen: &str, roles: &[Role]) -> Result<()> {
    terminal::start_logs(false);
    let stop = terminal::stop_signal()?;
    let Some(node) = stop
        .run_until_cancelled(Node::start(&Env::of_process(), roles))
        .await
    else {
        return Ok(());
    };
    let node = node?;
    let listener = TcpListener::bind(listen).await;
    node.serve(
        listener.with_context(|| format!("cannot listen on {listen}"))?,
        stop,
    )
    .await
}
