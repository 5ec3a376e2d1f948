//! The command line that every product has. Each group of commands has its own file.

mod analysts;
mod analytics;
mod application;
mod backup;
mod doctor;
mod erase;
mod history;
mod keys;
mod log;
mod people;
mod projections;
mod proof;
mod restore;
pub mod tenants;

use std::path::PathBuf;

use anyhow::{Context, Result};
pub use application::Application;
use domain_core::Permission;
use tokio::net::TcpListener;

use crate::terminal::{self, Output, interruptible};
use crate::{Deployment, Env, Node, Role};

#[derive(clap::Subcommand)]
enum Command {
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
    /// Create and list tenants, and reset an admin's password.
    #[command(subcommand)]
    Tenants(tenants::Command),
    /// Print what each role may do.
    #[command(after_help = "Example:\n  bitacora roles")]
    Roles,
    /// Watch and rebuild the read models.
    #[command(subcommand)]
    Projections(projections::Command),
    /// Read the event log, and prove it untouched.
    #[command(subcommand)]
    Log(log::Command),
    /// Forget one person, or what is personal in one record, for good. The chain still verifies, and totals do not change.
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

impl Command {
    /// `parser` is the whole command line, with the products' commands.
    async fn run(self, deployment: &Deployment, mut parser: clap::Command) -> Result<()> {
        match self {
            Self::Serve { listen, roles } => serve(deployment, &listen, &roles).await,
            Self::Migrate(output) => {
                deployment.migrate().await?;
                output.print(
                    &serde_json::json!({"migrated": true}),
                    "The database is up to date.",
                )
            }
            Self::Secrets(command) => command.run(deployment).await,
            Self::Tenants(command) => command.run(deployment).await,
            Self::Roles => terminal::say(Permission::table(deployment.permissions()).trim_end()),
            Self::Projections(command) => interruptible(command.run(deployment)).await,
            Self::Log(command) => command.run(deployment).await,
            Self::Erase(args) => args.run(deployment).await,
            Self::Analysts(command) => command.run(deployment).await,
            Self::Analytics(command) => interruptible(command.run(deployment)).await,
            Self::Backup(args) => interruptible(args.run(deployment)).await,
            Self::Restore(args) => interruptible(args.run(deployment)).await,
            Self::Doctor(output) => doctor::run(deployment, output).await,
            Self::Completions { shell } => {
                let name = parser.get_name().to_owned();
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut parser, name, &mut script);
                terminal::say(String::from_utf8_lossy(&script))
            }
            Self::ManPages { dir } => clap_mangen::generate_to(parser, &dir)
                .with_context(|| format!("cannot write in {}", dir.display())),
        }
    }
}

async fn serve(deployment: &Deployment, listen: &str, roles: &[Role]) -> Result<()> {
    terminal::start_logs(false);
    let stop = terminal::stop_signal()?;
    // A server never falls back on the settings of another one.
    let deployment = deployment.with_env(Env::of_process());
    let starting = Node::start(&deployment, roles);
    let Some(node) = stop.run_until_cancelled(starting).await else {
        return Ok(());
    };
    let node = node?;
    let listener = TcpListener::bind(listen)
        .await
        .with_context(|| format!("cannot listen on {listen}"))?;
    node.serve(listener, stop).await
}
