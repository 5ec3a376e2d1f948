//! Sockets: how long a message takes to reach the last of them, what each costs, and a wave of reconnections.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use futures_util::StreamExt;
use serde_json::json;
use tokio::process::Command;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Message, Utf8Bytes};

use crate::client::{Client, dial, text};
use crate::deployment::{Deployment, Server, file};
use crate::history::Business;
use crate::report::{Row, Target};
use crate::{Arrivals, median, millis};

/// Screens, the messages to time, and the milliseconds between them.
const SIZES: [(usize, usize, u64); 2] = [(400, 100, 50), (10_000, 20, 700)];
const WARM_UP: usize = 10;
const WAVE: usize = 5000;

/// Sockets that all get the same messages.
struct Crowd {
    sockets: JoinSet<Result<()>>,
    /// Each message, once the last socket has it.
    reached_all: mpsc::UnboundedReceiver<Utf8Bytes>,
}

impl Crowd {
    /// `at_once` of them connect at a time. It returns once each has its first message.
    async fn gather(port: u16, path: &str, size: usize, at_once: usize) -> Result<Self> {
        let (done, reached_all) = mpsc::unbounded_channel();
        let heard = Arc::new(AtomicUsize::new(0));
        let mut crowd = Self {
            sockets: JoinSet::new(),
            reached_all,
        };
        let turns = Arc::new(tokio::sync::Semaphore::new(at_once));
        for _ in 0..size {
            let url = format!("ws://127.0.0.1:{port}{path}");
            let done = done.clone();
            let heard = heard.clone();
            let turns = turns.clone();
            crowd.sockets.spawn(async move {
                let mut turn = turns.acquire().await.ok();
                let config = WebSocketConfig::default().read_buffer_size(4096);
                let (mut socket, _) = tokio_tungstenite::client_async_with_config(
                    url,
                    dial(port).await?,
                    Some(config),
                )
                .await?;
                loop {
                    match socket.next().await.context("a socket ended")?? {
                        Message::Text(text)
                            if (heard.fetch_add(1, Ordering::Relaxed) + 1).is_multiple_of(size) =>
                        {
                            done.send(text)?
                        }
                        Message::Close(frame) => bail!("a socket was closed: {frame:?}"),
                        _ => {}
                    }
                    turn.take();
                }
            });
        }
        crowd.hear("SNAPSHOT").await.map(|_| crowd)
    }

    async fn hear(&mut self, wanted: &str) -> Result<Utf8Bytes> {
        let text = tokio::select! {
            text = tokio::time::timeout(Duration::from_secs(120), self.reached_all.recv()) => text?.unwrap_or_default(),
            Some(ended) = self.sockets.join_next() => bail!("{ended:?}"),
        };
        ensure!(text.contains(wanted), "wanted {wanted}, and got {text}");
        Ok(text)
    }

    /// The median milliseconds from sending a request until the last socket has its message, and that message.
    async fn time(
        &mut self,
        client: &mut Client,
        requests: Vec<(String, String)>,
        gap: u64,
    ) -> Result<(f64, Utf8Bytes)> {
        let mut arrivals = Arrivals::every(Duration::from_millis(gap));
        let mut latencies = vec![];
        let mut message = Utf8Bytes::default();
        for (path, body) in requests {
            let started = arrivals.next().await;
            client.expect(&path, body).await?;
            message = self.hear("ROUND_SUBMITTED").await?;
            latencies.push(millis(started));
        }
        Ok((median(latencies.split_off(WARM_UP)), message))
    }
}

pub async fn run() -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (size, messages, gap) in SIZES {
        let deployment = Deployment::start().await?;
        let business = Business::open(&deployment, "bench").await?;
        let server = deployment.serve().await?;
        let token = server.admin(&business).await?;
        let mut client = Client::connect(server.port, &token).await?;
        let mut submissions = Vec::new();
        for table in &business.tables[..WARM_UP + messages] {
            let session = client.seat(table).await?;
            submissions.push((
                client.order(&session, &business.products).await?,
                json!({"status": "SUBMITTED"}).to_string(),
            ));
        }
        let path = format!(
            "/ws/kitchen?branch_id={}&token={token}",
            text(&business.branch)
        );
        let empty = server.resident_kib()?;
        let mut crowd = Crowd::gather(server.port, &path, size, 50).await?;
        let our_kib = (server.resident_kib()? - empty) / size as f64;
        let (ours, message) = crowd.time(&mut client, submissions, gap).await?;
        crowd.sockets.shutdown().await;
        drop(server);

        let port = local_servers::free_port()?;
        let peer = Server::start(
            Command::new("node")
                .arg(file("peers/ws.js"))
                .arg(port.to_string()),
            port,
        )
        .await?;
        let empty = peer.resident_kib()?;
        let mut crowd = Crowd::gather(port, "/", size, 50).await?;
        let their_kib = (peer.resident_kib()? - empty) / size as f64;
        let broadcasts = vec![("/".into(), message.to_string()); WARM_UP + messages];
        let (theirs, _) = crowd
            .time(&mut Client::connect(port, "").await?, broadcasts, gap)
            .await?;
        crowd.sockets.shutdown().await;

        let case = format!("One command until the last of {size} screens has it");
        let is_large = size > WAVE;
        rows.push(Row::new(
            case,
            ours,
            ("`ws`", theirs),
            " ms",
            Target::AtMost(if is_large { 1.0 } else { 2.0 }),
        ));
        if is_large {
            rows.push(Row::new(
                format!("Memory per idle socket, at {size}"),
                our_kib,
                ("`ws`", their_kib),
                " KiB",
                Target::Under(16.0),
            ));
            rows.push(wave(&deployment, &business, &path, &token).await?);
        }
    }
    Ok(rows)
}

/// Sockets reach a node that has just started, all at once, and each needs a snapshot of a full kitchen.
async fn wave(
    deployment: &Deployment,
    business: &Business,
    path: &str,
    token: &str,
) -> Result<Row> {
    let server = deployment.serve().await?;
    let mut client = Client::connect(server.port, token).await?;
    let table = &business.tables[200];
    let mut session = async || {
        let started = Instant::now();
        client
            .party(table, &business.products)
            .await
            .map(|()| millis(started))
    };
    session().await?;
    let quiet = session().await?;
    // Another audience, so that this table's own messages do not count as snapshots.
    let other = Business::open(deployment, "other").await?;
    let mut client = Client::connect(server.port, &server.admin(&other).await?).await?;
    let started = Instant::now();
    let mut slowest = 0f64;
    let serving = async {
        loop {
            let started = Instant::now();
            client.party(&other.tables[0], &other.products).await?;
            slowest = slowest.max(millis(started));
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    tokio::select! {
        crowd = Crowd::gather(server.port, path, WAVE, WAVE) => crowd.map(drop),
        failure = serving => failure,
    }?;
    eprintln!(
        "{WAVE} sockets had their snapshots after {:.0} ms",
        millis(started)
    );
    Ok(Row::new(
        format!("Slowest table session while {WAVE} sockets reconnect"),
        slowest,
        ("quiet", quiet),
        " ms",
        Target::None,
    ))
}
