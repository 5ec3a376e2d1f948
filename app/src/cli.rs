//! The commands of table service and field capture. The others are the machinery's.

mod datasets;
mod forms;
mod ledger;
mod menu;

use anyhow::Result;
use app_core::Deployment;
use app_core::terminal::interruptible;

use crate::dev;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run everything on this machine, with private servers and a demo tenant.
    #[command(after_help = "Example:\n  bitacora dev --traffic")]
    Dev(dev::Args),
    /// Import a menu.
    #[command(subcommand)]
    Menu(menu::Command),
    /// Export the journal, for an accountant.
    #[command(subcommand)]
    Ledger(ledger::Command),
    /// Import XLSForms, and list and export forms.
    #[command(subcommand)]
    Forms(forms::Command),
    /// Import the lists that forms choose from.
    #[command(subcommand)]
    Datasets(datasets::Command),
}

impl Command {
    pub async fn run(self, deployment: &Deployment) -> Result<()> {
        match self {
            Self::Dev(args) => dev::run(args, deployment).await,
            Self::Menu(command) => command.run(deployment).await,
            Self::Ledger(command) => interruptible(command.run(deployment)).await,
            Self::Forms(command) => interruptible(command.run(deployment)).await,
            Self::Datasets(command) => command.run(deployment).await,
        }
    }
}
