//! `bitacora dev`: private servers, every role and a demo tenant, in one process.

mod demo;
mod service;
mod watch;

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
    let xdg = std::env::var_os("XDG_DATA_HOME")
        .filter(|dir| !dir.is_empty())
        .map(PathBuf::from);
    let default = xdg
        .or_else(|| Some(std::env::home_dir()?.join(".local/share")))
        .map(|dir| dir.join("bitacora/dev"));
    Ok(std::path::absolute(
        chosen
            .map(Into::into)
            .or(default)
            .context("there is no home folder; give --data-dir")?,
    )?)
}

/// The `KEY=value` lines of a dev stack, if it is running.
pub fn running(dir: Option<&Path>) -> Result<String> {
    let dir = data_dir(dir)?;
    let is_running = File::open(dir.join("lock")).is_ok_and(|lock| lock.try_lock_shared().is_err());
    let env = fs::read_to_string(dir.join("env"))
        .ok()
        .filter(|_| is_running);
    env.with_context(|| {
        format!(
            "no dev stack is ready in {}; start `bitacora dev` first",
            dir.display()
        )
    })
}

pub async fn run(args: Args, deployment: &Deployment) -> Result<()> {
    if let Some(Command::Watch(watch)) = &args.command {
        let env = Env::of_process().with(&running(args.data_dir.as_deref())?);
        return watch::run(&deployment.with_env(env), watch).await;
    }
    terminal::start_logs(true);
    let stop = terminal::stop_signal()?;
    let dir = data_dir(args.data_dir.as_deref())?;
    let _lock = take(&dir).with_context(|| format!("cannot use {}", dir.display()))?;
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
    let start = || {
        Ok((
            Postgres::start(&dir.join("postgres"))?,
            Nats::start(&dir.join("nats"))?,
        ))
    };
    let (mut postgres, nats) = tokio::task::block_in_place::<_, Result<_>>(start)?;
    let fresh_secrets = secrets::generate(&deployment.secret_names())?;
    let fresh_token = hex::encode(event_store::vault::random::<16>()?);
    let operator_token = kept_secret(&dir.join("operator-token"), || fresh_token)?;
    let lines = format!(
        "BITACORA_URL=http://{}\nDATABASE_URL={}\nNATS_URL={}\nOPERATOR_TOKEN={operator_token}\n{}",
        listener.local_addr()?,
        postgres.url(),
        nats.url(),
        kept_secret(&dir.join("secrets"), || fresh_secrets)?,
    );
    let lost = async {
        while !postgres.has_ended() {
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
        // The node answers 503 meanwhile, and carries on if someone starts the server by hand.
        note(format_args!(
            "PostgreSQL has stopped; see {}/postgres/server.log. Restart `bitacora dev`.",
            dir.display()
        ));
        std::future::pending().await
    };
    let served = tokio::select! {
        served = serve(&args, deployment, &dir, &lines, listener, stop) => served,
        never = lost => never,
    };
    let _ = fs::remove_file(dir.join("env"));
    tokio::task::block_in_place(|| drop((nats, postgres)));
    served
}

/// Makes the folder ours for as long as the returned file is open.
fn take(dir: &Path) -> Result<File> {
    fs::DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(dir)?;
    let lock = File::create(dir.join("lock"))?;
    // Another command may hold it for an instant, to see whether a stack is running.
    if !(0..20).any(|_| {
        lock.try_lock()
            .inspect_err(|_| std::thread::sleep(Duration::from_millis(50)))
            .is_ok()
    }) {
        bail!("another `bitacora dev` is running there; stop it, or give another --data-dir");
    }
    let _ = fs::remove_file(dir.join("env"));
    Ok(lock)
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
    let start = async {
        let node = Node::start(&deployment, Role::value_variants()).await?;
        // The filling is idempotent, so one that was interrupted just goes on.
        if !dir.join("demo-filled").exists() {
            note("Filling the demo tenant");
            demo::fill(&node.services.commands.clone().into()).await?;
            File::create(dir.join("demo-filled"))?;
        }
        let head = node.services.store().head().get();
        node.services
            .progress
            .reaches(head, Duration::from_secs(30))
            .await;
        Ok::<_, anyhow::Error>(node)
    };
    let Some(node) = stop.run_until_cancelled(start).await.transpose()? else {
        return Ok(());
    };
    let commands = Commands::from(node.services.commands.clone());
    let assigning = demo::keep_waiter_assigned(commands.clone());
    tokio::spawn(stop.clone().run_until_cancelled_owned(assigning));
    write_private(&dir.join("env"), lines)?;
    // A reader that has left the pipe is no reason to stop serving.
    let _ = say(welcome(deployment.require("BITACORA_URL")?, dir, args));
    if args.traffic {
        let traffic = service::keep_going(commands, node.services.store().clone());
        tokio::spawn(stop.clone().run_until_cancelled_owned(traffic));
    }
    node.serve(listener, stop).await
}

fn welcome(url: &str, dir: &Path, args: &Args) -> String {
    let me = std::env::args().next().unwrap_or("bitacora".into());
    let in_dir = args
        .data_dir
        .as_ref()
        .map(|_| format!(" --data-dir '{}'", dir.display()))
        .unwrap_or_default();
    let moving = if args.traffic {
        ""
    } else {
        " (start with --traffic to keep them coming)"
    };
    let logins: String = demo::STAFF
        .iter()
        .map(|(name, _)| format!("\n  {:<18}{name}123", demo::email(name)))
        .collect();
    format!(
        "
Bitácora is ready at {url}

Logins:{logins}

Three things to try:
  1. Open the console at {url}/console/, or call the API at {url}/docs
  2. Watch orders reach the kitchen's socket{moving}:
       {me} dev watch kitchen{in_dir}
  3. Ask for the week's sales in SQL:
       (. '{dir}/env'; psql \"$DATABASE_URL\" -c 'select business_day, sum(amount_cents) from analytics.payments group by 1 order by 1')

Ctrl-C stops everything. The data stays in {dir}
",
        dir = dir.display()
    )
}
