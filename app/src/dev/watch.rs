//! A screen in the terminal: an ordinary WebSocket client of the running demo.

use std::net::Ipv4Addr;

use anyhow::{Context, Result};
use auth_core::Auth;
use domain::BranchId;
use futures_util::TryStreamExt;
use serde_json::Value;
use tokio_tungstenite::tungstenite::Message;

use super::demo;
use app_core::terminal::{self, Output, note, printable};
use app_core::{Deployment, database};

#[derive(clap::Args)]
pub struct Args {
    #[arg(default_value = "kitchen", value_parser = ["kitchen", "waiter", "admin", "forms"])]
    socket: String,
    #[command(flatten)]
    output: Output,
}

pub async fn run(deployment: &Deployment, args: &Args) -> Result<()> {
    terminal::stop_signal()?
        .run_until_cancelled(watch(deployment, args))
        .await
        .unwrap_or(Ok(()))
}

async fn watch(deployment: &Deployment, Args { socket, output }: &Args) -> Result<()> {
    let pool = database::connect_migrated(deployment).await?;
    let commands = deployment.commands(pool).await?;
    let auth = Auth::start(commands, deployment.require("JWT_SECRET")?).await?;
    let server = deployment
        .require("BITACORA_URL")?
        .replacen("http", "ws", 1);
    let url = format!(
        "{server}/ws/{socket}?branch_id={}",
        demo::id::<BranchId>("branch")
    );
    note(format_args!(
        "Listening to {url} as {}. Ctrl-C stops.",
        demo::email("manager")
    ));
    loop {
        let login = auth
            .login(
                &demo::email("manager"),
                "manager123",
                Ipv4Addr::LOCALHOST.into(),
            )
            .await?;
        let connected =
            tokio_tungstenite::connect_async(format!("{url}&token={}", login.access_token)).await;
        let (mut messages, _) = connected.context("cannot reach the dev stack")?;
        loop {
            match messages
                .try_next()
                .await?
                .context("the server closed the socket")?
            {
                Message::Text(text) => {
                    let message: Value = serde_json::from_str(&text)?;
                    output.print(&message, printable(&summary(&message)))?;
                }
                // The token has expired.
                Message::Close(Some(frame)) if u16::from(frame.code) == 4001 => break,
                Message::Close(Some(frame)) => {
                    anyhow::bail!("the server closed the socket: {}", frame.reason)
                }
                _ => {}
            }
        }
    }
}

fn summary(message: &Value) -> String {
    let entity = &message["entity"];
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let details: Vec<_> = match (&entity["items"], entity.as_object()) {
        (_, Some(lists)) if message["type"] == "SNAPSHOT" => lists
            .iter()
            .map(|(name, list)| format!("{name}: {}", list.as_array().map_or(0, Vec::len)))
            .collect(),
        (Value::Array(items), _) => items
            .iter()
            .map(|it| format!("{} × {}", it["qty"], text(&it["product_name"])))
            .collect(),
        _ => entity
            .get("answers")
            .iter()
            .map(ToString::to_string)
            .collect(),
    };
    let position = message["position"].to_string();
    let kind = text(&message["type"]);
    let table = text(&entity["table_code"]);
    format!("{position:>6}  {kind:<22}{table:<6}{}", details.join(", "))
}
