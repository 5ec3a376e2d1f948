//! Sockets: how long a message takes to reach the last of them, what each costs, and a wave of reconnections.

mod crowd;

use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::json;
use tokio::process::Command;

use self::crowd::Crowd;
use crate::business::Business;
use crate::client::{Client, text};
use crate::deployment::Deployment;
use crate::measure::{Arrivals, median, millis};
use crate::process::{Server, bench_file};
use crate::report::{Row, Target};

struct Scale {
    screens: usize,
    timed_messages: usize,
    gap: Duration,
    target: Target,
}

const SCALES: [Scale; 2] = [
    Scale {
        screens: 400,
        timed_messages: 100,
        gap: Duration::from_millis(50),
        target: Target::AtMost(2.0),
    },
    Scale {
        screens: 10_000,
        timed_messages: 20,
        gap: Duration::from_millis(700),
        target: Target::AtMost(1.0),
    },
];
const WARM_UP_MESSAGES: usize = 10;
const CONNECTING_AT_ONCE: usize = 50;
const WAVE: usize = 5000;

pub async fn run() -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for scale in SCALES {
        let screens = scale.screens;
        let messages = WARM_UP_MESSAGES + scale.timed_messages;
        let deployment = Deployment::start().await?;
        let business = Business::open(&deployment, "bench").await?;

        let server = deployment.serve().await?;
        let token = business.admin_token(&server).await?;
        let mut client = Client::connect(server.port, &token).await?;
        let submissions = prepare_submissions(&mut client, &business, messages).await?;
        let branch = text(&business.branch);
        let path = format!("/ws/kitchen?branch_id={branch}&token={token}");
        let ours = broadcast(&server, &path, &mut client, submissions, &scale).await?;
        drop(server);

        let peer = start_ws_peer().await?;
        let mut client = Client::connect(peer.port, "").await?;
        let requests = vec![("/".into(), ours.last_message); messages];
        let theirs = broadcast(&peer, "/", &mut client, requests, &scale).await?;

        rows.push(Row::new(
            format!("One command until the last of {screens} screens has it"),
            ours.latency_ms,
            ("`ws`", theirs.latency_ms),
            " ms",
            scale.target,
        ));
        if screens > WAVE {
            rows.push(Row::new(
                format!("Memory per idle socket, at {screens}"),
                ours.kib_per_socket,
                ("`ws`", theirs.kib_per_socket),
                " KiB",
                Target::Under(16.0),
            ));
            rows.push(wave(&deployment, &business, &path, &token).await?);
        }
    }
    Ok(rows)
}

/// Places rounds, and returns the path and body of the request that submits each to the kitchen.
async fn prepare_submissions(
    client: &mut Client,
    business: &Business,
    count: usize,
) -> Result<Vec<(String, String)>> {
    let mut requests = Vec::new();
    for table in &business.tables[..count] {
        let session = client.seat(table).await?;
        let round = client.order(&session, &business.products).await?;
        requests.push((round, json!({"status": "SUBMITTED"}).to_string()));
    }
    Ok(requests)
}

async fn start_ws_peer() -> Result<Server> {
    let port = local_servers::free_port()?;
    let mut node = Command::new("node");
    node.arg(bench_file("peers/ws.js")).arg(port.to_string());
    Server::start(&mut node, port).await
}

struct Broadcast {
    kib_per_socket: f64,
    /// The median, from sending a request until the last socket has its message.
    latency_ms: f64,
    last_message: String,
}

/// Opens the scale's sockets on a server, and times the requests that make it broadcast.
async fn broadcast(
    server: &Server,
    socket_path: &str,
    client: &mut Client,
    requests: Vec<(String, String)>,
    scale: &Scale,
) -> Result<Broadcast> {
    let kib_before = server.resident_kib()?;
    let mut crowd =
        Crowd::connect(server.port, socket_path, scale.screens, CONNECTING_AT_ONCE).await?;
    let kib_per_socket = (server.resident_kib()? - kib_before) / scale.screens as f64;

    let mut arrivals = Arrivals::every(scale.gap);
    let mut latencies = Vec::new();
    let mut last_message = String::new();
    for (path, body) in requests {
        let started = arrivals.next().await;
        client.expect(&path, body).await?;
        let message = crowd.all_receive("ROUND_SUBMITTED").await?;
        latencies.push(millis(started));
        last_message = message.to_string();
    }
    crowd.disconnect().await;

    let latency_ms = median(latencies.split_off(WARM_UP_MESSAGES));
    Ok(Broadcast {
        kib_per_socket,
        latency_ms,
        last_message,
    })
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
    let free_table = &business.tables[200];
    // The first party warms the node up.
    client.party(free_table, &business.products).await?;
    let started = Instant::now();
    client.party(free_table, &business.products).await?;
    let quiet = millis(started);

    // The timed parties are another tenant's, so that their messages are not counted as snapshots.
    let other = Business::open(deployment, "other").await?;
    let other_token = other.admin_token(&server).await?;
    let mut client = Client::connect(server.port, &other_token).await?;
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
        crowd = Crowd::connect(server.port, path, WAVE, WAVE) => drop(crowd?),
        failure = serving => return failure,
    }
    let wave_ms = millis(started);
    eprintln!("{WAVE} sockets had their snapshots after {wave_ms:.0} ms");

    let case = format!("Slowest table session while {WAVE} sockets reconnect");
    Ok(Row::new(
        case,
        slowest,
        ("quiet", quiet),
        " ms",
        Target::None,
    ))
}
