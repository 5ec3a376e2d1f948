//! A binary's `main`.

use std::process::ExitCode;

use anyhow::Result;
use clap::{FromArgMatches, Subcommand};

use super::{Command, projections};
use crate::{Deployment, Env, Product, terminal};

/// The name by which the machinery's help and errors call the program.
const USUAL_NAME: &str = "bitacora";

/// A program made of the machinery and some products.
pub struct Application {
    /// The binary's name, version and description, and any further help.
    pub command: clap::Command,
    /// Each product's registration.
    pub products: Vec<Product>,
    /// Gives `KEY=value` lines for commands other than `serve`, when there is no `DATABASE_URL`.
    pub fallback_settings: fn() -> Option<String>,
}

#[derive(Subcommand)]
enum NoCommands {}

impl Application {
    /// A program that takes its settings only from the environment.
    pub fn new(
        name: &'static str,
        version: &'static str,
        about: &'static str,
        products: Vec<Product>,
    ) -> Self {
        Self {
            command: clap::Command::new(name).version(version).about(about),
            products,
            fallback_settings: || None,
        }
    }

    /// Runs the command that the process was given.
    pub async fn run(self) -> ExitCode {
        self.run_with(async |command: NoCommands, _| match command {})
            .await
    }

    /// The same, for a program that has commands of its own, which `run_own` runs.
    pub async fn run_with<Own: Subcommand>(
        self,
        run_own: impl AsyncFnOnce(Own, &Deployment) -> Result<()>,
    ) -> ExitCode {
        let mut env = Env::of_process();
        if env.get("DATABASE_URL").is_none()
            && let Some(lines) = (self.fallback_settings)()
        {
            env = env.with(&lines);
        }
        let deployment = Deployment::new(env, self.products);

        let name = self.command.get_name().to_owned();
        let own_commands = Own::augment_subcommands(self.command);
        let parser = Command::augment_subcommands(own_commands)
            .subcommand_required(true)
            .arg_required_else_help(true)
            .mut_subcommand("projections", |command| {
                projections::offer_names(command, deployment.registry())
            });
        let parser = rename_in_examples(parser, &name);
        let matches = parser.clone().get_matches();

        let outcome = if matches.subcommand_name().is_some_and(Own::has_subcommand) {
            let command = Own::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
            run_own(command, &deployment).await
        } else {
            let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
            command.run(&deployment, parser).await
        };
        report(outcome, &name)
    }
}

fn rename_in_examples(mut command: clap::Command, name: &str) -> clap::Command {
    if let Some(examples) = command.get_after_help() {
        let examples = examples
            .to_string()
            .replace(&format!("{USUAL_NAME} "), &format!("{name} "));
        command = command.after_help(examples);
    }
    command.mut_subcommands(|subcommand| rename_in_examples(subcommand, name))
}

fn report(outcome: Result<()>, name: &str) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if terminal::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let cause = terminal::one_line(&error)
                .replace(&format!("`{USUAL_NAME} "), &format!("`{name} "));
            terminal::note(format_args!("error: {cause}"));
            ExitCode::FAILURE
        }
    }
}
