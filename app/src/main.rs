//! The `bitacora` binary: the machinery, with table service, field capture and a dev stack.

mod cli;
mod dev;
mod products;
mod providers;

use std::process::ExitCode;

use app_core::Application;

/// With the system's allocator, a sixth of the time of a command or a rebuild goes to allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ABOUT: &str = "An event-sourced backend for table service and field capture";
const ON_SETTINGS: &str = "Settings come from the environment. With no DATABASE_URL, \
    commands use the running dev stack, or else /etc/bitacora/env.";

#[tokio::main]
async fn main() -> ExitCode {
    let mut application =
        Application::new("bitacora", env!("BITACORA_VERSION"), ABOUT, products::all());
    application.command = application.command.after_help(ON_SETTINGS);
    application.fallback_settings = fallback_settings;
    application.run_with(cli::Command::run).await
}

/// The default dev stack's if it runs, and else those of the Debian package, for a user who may
/// read them.
fn fallback_settings() -> Option<String> {
    match dev::running(None) {
        Ok(lines) => Some(lines),
        Err(_) => std::fs::read_to_string("/etc/bitacora/env").ok(),
    }
}
