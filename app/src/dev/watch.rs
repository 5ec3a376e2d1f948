//! A screen in the terminal: an ordinary WebSocket client of the running demo.

use std::net::Ipv4Addr;

use anyhow::{Context, Result, bail};
use auth_core::Auth;
use domain::BranchId;
use futures_util::TryStreamExt;
use serde_json::Value;
use tokio_tungstenite::tungstenite::Message;

use super::{demo, script};
use app_core::terminal::{self, Output, note, printable};
use app_core::{Deployment, database};

/// The close code of a socket whose token has expired.
const TOKEN_EXPIRED: u16 = 4001;

#[derive(clap::Args)]
pub struct Args {
    #[arg(default_value = "kitchen", value_parser = ["kitchen", "waiter", "admin", "forms"])]
    socket: String,
    #[command(flatten)]
    output: Output,
}

pub async fn run(deployment: &Deployment, args: &Args) -> Result<()> {
    let stop = terminal::stop_signal()?;
    let outcome = stop.run_until_cancelled(watch(deployment, args)).await;
    outcome.unwrap_or(Ok(()))
}

async fn watch(deployment: &Deployment, Args { socket, output }: &Args) -> Result<()> {
    let pool = database::connect_migrated(deployment).await?;
    let commands = deployment.commands(pool).await?;
    let auth = Auth::start(commands, deployment.require("JWT_SECRET")?).await?;

    let server = deployment
        .require("BITACORA_URL")?
        .replacen("http", "ws", 1);
    let branch_id: BranchId = script::id("branch");
    let url = format!("{server}/ws/{socket}?branch_id={branch_id}");
    let email = demo::email("manager");
    let password = demo::password("manager");
    note(format_args!("Listening to {url} as {email}. Ctrl-C stops."));

    loop {
        let login = auth
            .login(&email, &password, Ipv4Addr::LOCALHOST.into())
            .await?;
        let url_with_token = format!("{url}&token={}", login.access_token);
        print_until_token_expires(&url_with_token, output).await?;
    }
}

async fn print_until_token_expires(url: &str, output: &Output) -> Result<()> {
    let connected = tokio_tungstenite::connect_async(url).await;
    let (mut messages, _) = connected.context("cannot reach the dev stack")?;
    while let Some(received) = messages.try_next().await? {
        match received {
            Message::Text(text) => {
                let message: Value = serde_json::from_str(&text)?;
                output.print(&message, printable(&summary(&message)))?;
            }
            Message::Close(Some(frame)) if u16::from(frame.code) == TOKEN_EXPIRED => return Ok(()),
            Message::Close(Some(frame)) => bail!("the server closed the socket: {}", frame.reason),
            _ => {}
        }
    }
    bail!("the server closed the socket")
}

fn summary(message: &Value) -> String {
    let position = message["position"].to_string();
    let kind = text(&message["type"]);
    let table = text(&message["entity"]["table_code"]);
    format!("{position:>6}  {kind:<22}{table:<6}{}", details(message))
}

/// The sizes of a snapshot's lists, the lines of an order, or an entry's answers.
fn details(message: &Value) -> String {
    let entity = &message["entity"];
    let mut parts = Vec::new();
    if message["type"] == "SNAPSHOT"
        && let Some(lists) = entity.as_object()
    {
        for (name, list) in lists {
            let length = list.as_array().map_or(0, Vec::len);
            parts.push(format!("{name}: {length}"));
        }
    } else if let Some(items) = entity["items"].as_array() {
        for item in items {
            parts.push(format!("{} × {}", item["qty"], text(&item["product_name"])));
        }
    } else if let Some(answers) = entity.get("answers") {
        parts.push(answers.to_string());
    }
    parts.join(", ")
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
