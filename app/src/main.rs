//! The `bitacora` binary: the command line, settings, the wiring of roles, and the dev stack.
//!
//! Results go to standard output, and progress and logs to standard error. The exit code is 0 for
//! success, 1 for a failed check or refused input, and 2 for wrong usage.

mod cli;
mod database;
mod dev;
mod dump;
mod files;
mod node;
mod providers;
mod reactor;
mod secrets;
mod settings;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

/// With the system's allocator, a sixth of the time of a command or a rebuild goes to allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[tokio::main]
async fn main() -> ExitCode {
    match cli::Cli::parse().run().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if terminal::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::note(format_args!("error: {}", terminal::one_line(&error)));
            ExitCode::FAILURE
        }
    }
}
