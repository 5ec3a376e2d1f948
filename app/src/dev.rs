//! `bitacora dev`: private servers, every role and a demo tenant, in one process.

mod demo;
mod script;
mod service;
mod watch;

use std::convert::Infallible;
use std::fs::{self, File};
use std::net::Ipv4Addr;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use local_servers::{Nats, Postgres, kept_secret, write_private};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use app_core::terminal::{self, note, say};
use app_core::{Deployment, Env, Node, Role, secrets};
use commands::Commands;

#[derive(clap::Args)]
pub struct Args {
    /// Where the data is kept [default: ~/.local/share/bitacora/dev]
    #[arg(long, value_name = "DIR", global = true)]
    data_dir: Option<PathBuf>,
    /// The port to serve on, at 127.0.0.1. With 0, any free one.
    #[arg(long, default_value_t = 8000)]
    port: u16,
    /// Keep a demo service going, so that screens move.
    #[arg(long)]
    traffic: bool,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Open one of the running demo's sockets, and print what a screen would be sent.
    #[command(after_help = "Example:\n  bitacora dev watch kitchen")]
    Watch(watch::Args),
}

fn data_dir(chosen: Option<&Path>) -> Result<PathBuf> {
    if let Some(dir) = chosen {
        return Ok(std::path::absolute(dir)?);
    }
    let data_home = match std::env::var_os("XDG_DATA_HOME") {
        Some(dir) if !dir.is_empty() => PathBuf::from(dir),
        _ => {
            let home = std::env::home_dir().context("there is no home folder; give --data-dir")?;
            home.join(".local/share")
        }
    };
    Ok(std::path::absolute(data_home.join("bitacora/dev"))?)
}

/// The `KEY=value` lines of a dev stack, if it is running.
pub fn running(dir: Option<&Path>) -> Result<String> {
    let dir = data_dir(dir)?;
    let is_running = File::open(dir.join("lock")).is_ok_and(|lock| lock.try_lock_shared().is_err());
    if is_running && let Ok(lines) = fs::read_to_string(dir.join("env")) {
        return Ok(lines);
    }
    bail!(
        "no dev stack is ready in {}; start `bitacora dev` first",
        dir.display()
    )
}

pub async fn run(args: Args, deployment: &Deployment) -> Result<()> {
    if let Some(Command::Watch(watch)) = &args.command {
        let lines = running(args.data_dir.as_deref())?;
        let env = Env::of_process().with(&lines);
        return watch::run(&deployment.with_env(env), watch).await;
    }
    terminal::start_logs(true);
    let stop = terminal::stop_signal()?;
    let dir = data_dir(args.data_dir.as_deref())?;
    let _lock = lock_data_dir(&dir).with_context(|| format!("cannot use {}", dir.display()))?;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, args.port)).await;
    let listener = listener.with_context(|| {
        format!(
            "cannot listen on port {}; choose another with --port",
            args.port
        )
    })?;

    note(format_args!(
        "Starting PostgreSQL and NATS in {}",
        dir.display()
    ));
    let (mut postgres, nats) = tokio::task::block_in_place(|| start_servers(&dir))?;
    let lines = settings_lines(deployment, &dir, &listener, &postgres, &nats)?;

    let served = tokio::select! {
        served = serve(&args, deployment, &dir, &lines, listener, stop) => served,
        never = report_when_stopped(&mut postgres, &dir) => match never {},
    };
    let _ = fs::remove_file(dir.join("env"));
    tokio::task::block_in_place(|| drop((nats, postgres)));
    served
}

fn start_servers(dir: &Path) -> Result<(Postgres, Nats)> {
    let postgres = Postgres::start(&dir.join("postgres"))?;
    let nats = Nats::start(&dir.join("nats"))?;
    Ok((postgres, nats))
}

/// The stack's `KEY=value` lines. Its secrets are made on the first run, and kept in `dir`.
fn settings_lines(
    deployment: &Deployment,
    dir: &Path,
    listener: &TcpListener,
    postgres: &Postgres,
    nats: &Nats,
) -> Result<String> {
    let fresh_secrets = secrets::generate(&deployment.secret_names())?;
    let fresh_token = hex::encode(event_store::vault::random::<16>()?);
    let operator_token = kept_secret(&dir.join("operator-token"), || fresh_token)?;
    let address = listener.local_addr()?;
    let secret_lines = kept_secret(&dir.join("secrets"), || fresh_secrets)?;
    Ok(format!(
        "BITACORA_URL=http://{address}\n\
         DATABASE_URL={}\n\
         NATS_URL={}\n\
         OPERATOR_TOKEN={operator_token}\n\
         {secret_lines}",
        postgres.url(),
        nats.url(),
    ))
}

/// It never returns: the node answers 503 meanwhile, and carries on if someone starts the server by
/// hand.
async fn report_when_stopped(postgres: &mut Postgres, dir: &Path) -> Infallible {
    while !postgres.has_ended() {
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    note(format_args!(
        "PostgreSQL has stopped; see {}/postgres/server.log. Restart `bitacora dev`.",
        dir.display()
    ));
    std::future::pending().await
}

/// Makes the folder ours for as long as the returned file is open.
fn lock_data_dir(dir: &Path) -> Result<File> {
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(dir)?;
    let lock = File::create(dir.join("lock"))?;
    // Another command may hold it for an instant, to see whether a stack is running.
    for _ in 0..20 {
        if lock.try_lock().is_ok() {
            let _ = fs::remove_file(dir.join("env"));
            return Ok(lock);
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    bail!("another `bitacora dev` is running there; stop it, or give another --data-dir")
}

async fn serve(
    args: &Args,
    deployment: &Deployment,
    dir: &Path,
    lines: &str,
    listener: TcpListener,
    stop: CancellationToken,
) -> Result<()> {
    let env = Env::of_process()
        .with(lines)
        .with("SECURE_COOKIES=false\nMETRICS_TOKEN=");
    let deployment = deployment.with_env(env);
    let Some(started) = stop.run_until_cancelled(start_node(&deployment, dir)).await else {
        return Ok(());
    };
    let node = started?;

    let commands = Commands::from(node.services.commands.clone());
    let assigning = demo::keep_waiter_assigned(commands.clone());
    tokio::spawn(stop.clone().run_until_cancelled_owned(assigning));
    write_private(&dir.join("env"), lines)?;

    let url = deployment.require("BITACORA_URL")?;
    // A reader that has left the pipe is no reason to stop serving.
    let _ = say(welcome(url, dir, args));
    if args.traffic {
        let traffic = service::keep_going(commands, node.services.store().clone());
        tokio::spawn(stop.clone().run_until_cancelled_owned(traffic));
    }
    node.serve(listener, stop).await
}

/// Starts every role, and waits until the demo tenant can be read.
async fn start_node(deployment: &Deployment, dir: &Path) -> Result<Node> {
    let node = Node::start(deployment, Role::value_variants()).await?;

    // The filling is idempotent, so one that was interrupted just goes on.
    let filled_marker = dir.join("demo-filled");
    if !filled_marker.exists() {
        note("Filling the demo tenant");
        let commands = Commands::from(node.services.commands.clone());
        demo::fill(&commands).await?;
        File::create(filled_marker)?;
    }

    let head = node.services.store().head().get();
    node.services
        .progress
        .reaches(head, Duration::from_secs(30))
        .await;
    Ok(node)
}

fn welcome(url: &str, dir: &Path, args: &Args) -> String {
    let me = std::env::args().next().unwrap_or("bitacora".into());
    let in_dir = match args.data_dir {
        Some(_) => format!(" --data-dir '{}'", dir.display()),
        None => String::new(),
    };
    let moving = if args.traffic {
        ""
    } else {
        " (start with --traffic to keep them coming)"
    };
    let mut logins = String::new();
    for (name, _) in demo::STAFF {
        logins += &format!("\n  {:<18}{}", demo::email(name), demo::password(name));
    }
    let sales = "select business_day, sum(amount_cents) from analytics.payments \
                 group by 1 order by 1";
    format!(
        "
Bitácora is ready at {url}

Logins:{logins}

Three things to try:
  1. Open the console at {url}/console/, or call the API at {url}/docs
  2. Watch orders reach the kitchen's socket{moving}:
       {me} dev watch kitchen{in_dir}
  3. Ask for the week's sales in SQL:
       (. '{dir}/env'; psql \"$DATABASE_URL\" -c '{sales}')

Ctrl-C stops everything. The data stays in {dir}
",
        dir = dir.display()
    )
}
