//! Requests on a table session with a long stream, beside the same requests on sessions with short ones.
//!
//! Every change is undone by the next, so the states stay equally small and only the streams' lengths differ.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use hyper::Method;
use serde_json::{Value, json};

use crate::business::Business;
use crate::client::{Client, text};
use crate::deployment::Deployment;
use crate::measure::{median, millis};
use crate::report::{Row, Target};

const SHORT_SESSIONS: usize = 50;
/// How many times each request is timed on one short session. It is even, so that the changes cancel out.
const REPEATS: usize = 4;
/// The lengths before anything is timed. The timed commands take them to 13 and 5,201.
const SHORT_START: i32 = 5;
const LONG_START: i32 = 4801;
/// Lets the projector and the relay finish one command before the next request is timed.
const PAUSE: Duration = Duration::from_millis(5);

pub async fn run() -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let first_node = deployment.serve().await?;
    let second_node = deployment.serve().await?;
    let token = business.admin_token(&first_node).await?;
    let ports = [first_node.port, second_node.port];
    let table_pairs = business.tables.as_chunks::<2>().0;

    eprintln!("Growing a stream to {LONG_START} events");
    let mut long = Session::open(&business, &table_pairs[0], ports, &token).await?;
    long.grow_to(&deployment, LONG_START).await?;

    let mut on_long = Latencies::default();
    let mut on_short = Latencies::default();
    for tables in &table_pairs[1..=SHORT_SESSIONS] {
        let mut short = Session::open(&business, tables, ports, &token).await?;
        deployment.projected().await?;

        let mut sides = [(&mut long, &mut on_long), (&mut short, &mut on_short)];
        for _ in 0..REPEATS {
            // Neither side always follows the other.
            fastrand::shuffle(&mut sides);
            for (session, latencies) in &mut sides {
                latencies
                    .cart_change
                    .push(timed(session.change_cart()).await?);
                latencies.cart_read.push(timed(session.read_cart()).await?);
            }
        }
        for _ in 0..REPEATS {
            fastrand::shuffle(&mut sides);
            for (session, latencies) in &mut sides {
                latencies
                    .party_move
                    .push(timed(session.move_party()).await?);
            }
        }
        short.check_length(&deployment, SHORT_START, 1).await?;
    }

    long.check_length(&deployment, LONG_START, SHORT_SESSIONS)
        .await?;
    deployment.projected().await?;
    deployment.check().await?;

    let row = |request: &str, long: Vec<f64>, short: Vec<f64>| {
        let case = format!("{request}, on a stream of 5000 events");
        let baseline = ("10 events", median(short));
        Row::new(case, median(long), baseline, " ms", Target::AtMost(1.5))
    };
    Ok(vec![
        row("A cart command", on_long.cart_change, on_short.cart_change),
        row(
            "A waiter's command through two nodes",
            on_long.party_move,
            on_short.party_move,
        ),
        row("Reading the cart", on_long.cart_read, on_short.cart_read),
    ])
}

/// In milliseconds.
#[derive(Default)]
struct Latencies {
    cart_change: Vec<f64>,
    cart_read: Vec<f64>,
    party_move: Vec<f64>,
}

async fn timed(request: impl Future<Output = Result<()>>) -> Result<f64> {
    tokio::time::sleep(PAUSE).await;
    let started = Instant::now();
    request.await?;
    Ok(millis(started))
}

/// One diner with one line in the cart, and two tables to move between.
struct Session {
    id: String,
    /// On the first node.
    diner: Client,
    line_path: String,
    line_qty: u32,
    /// One on each node.
    waiters: [Client; 2],
    tables: [Value; 2],
    /// The index in `tables` of where the party sits.
    seated_at: usize,
}

impl Session {
    /// Returns with [`SHORT_START`] events in the stream, and with the session known to both nodes.
    async fn open(
        business: &Business,
        tables: &[Value; 2],
        ports: [u16; 2],
        staff_token: &str,
    ) -> Result<Self> {
        let mut waiters = [
            Client::connect(ports[0], staff_token).await?,
            Client::connect(ports[1], staff_token).await?,
        ];

        let qr_path = format!("/api/admin/tables/{}/qr", text(&tables[0]));
        let qr = waiters[0].call(Method::GET, &qr_path, None).await?;
        let (address, secret) = text(&qr["url"])
            .split_once('#')
            .context("a QR code has no secret")?;
        let (_, table_code) = address
            .rsplit_once('=')
            .context("a QR code names no table")?;

        let join_path = format!("/api/tables/code/{table_code}/session");
        let mut guest = Client::connect(ports[0], "").await?;
        let arrival = json!({"branch_slug": business.slug, "secret": secret});
        let welcome = guest.post(&join_path, arrival).await?;

        let mut diner = Client::connect_diner(ports[0], text(&welcome["table_token"])).await?;
        let line = json!({"product_id": business.products[0], "qty": 1});
        let cart = diner.post("/api/diner/cart/items", line).await?;

        let mut session = Self {
            id: text(&welcome["session_id"]).into(),
            diner,
            line_path: format!("/api/diner/cart/items/{}", text(&cart["items"][0]["id"])),
            line_qty: 1,
            waiters,
            tables: tables.clone(),
            seated_at: 0,
        };
        session.move_party().await?;
        session.move_party().await?;
        Ok(session)
    }

    /// Moves the party back and forth through one node, which can keep the state cached. A server may read the whole
    /// stream for each of a diner's requests, so growing it through the cart could take quadratic time.
    async fn grow_to(&mut self, deployment: &Deployment, events: i32) -> Result<()> {
        let missing = events - self.length(deployment).await?;
        for _ in 0..missing / 2 {
            self.move_party_through(0).await?;
            self.move_party_through(0).await?;
        }

        // The servers may have closed the connections that were idle meanwhile.
        self.diner.reconnect().await?;
        self.waiters[1].reconnect().await
    }

    /// Switches the line's quantity between 1 and 2.
    async fn change_cart(&mut self) -> Result<()> {
        self.line_qty = if self.line_qty == 1 { 2 } else { 1 };
        let change = json!({"qty": self.line_qty});
        self.diner
            .call(Method::PATCH, &self.line_path, Some(change))
            .await?;
        Ok(())
    }

    async fn read_cart(&mut self) -> Result<()> {
        let cart = self
            .diner
            .call(Method::GET, "/api/diner/cart", None)
            .await?;
        ensure!(
            cart["items"][0]["qty"] == self.line_qty,
            "the cart lacks its last change: {cart}"
        );
        Ok(())
    }

    /// Moves to the other table through the other node, which therefore did not write the previous event.
    async fn move_party(&mut self) -> Result<()> {
        self.move_party_through(1 - self.seated_at).await
    }

    async fn move_party_through(&mut self, node: usize) -> Result<()> {
        self.seated_at = 1 - self.seated_at;
        let path = format!("/api/waiter/sessions/{}/move", self.id);
        let destination = json!({"table_id": self.tables[self.seated_at]});
        self.waiters[node].post(&path, destination).await?;
        Ok(())
    }

    /// Each timed command must have written exactly one event. One that changed nothing would look fast.
    async fn check_length(&self, deployment: &Deployment, start: i32, passes: usize) -> Result<()> {
        let commands = passes * REPEATS * 2;
        let expected = start + commands as i32;
        let actual = self.length(deployment).await?;
        ensure!(
            actual == expected,
            "a stream has {actual} events, and should have {expected}"
        );
        Ok(())
    }

    async fn length(&self, deployment: &Deployment) -> Result<i32> {
        let length =
            sqlx::query_scalar("select max(version) from event_store.events where stream = $1")
                .bind(format!("session-{}", self.id))
                .fetch_one(&deployment.pool)
                .await?;
        Ok(length)
    }
}
