//! One HTTP connection, and little else, since it shares the cores with the server.

use anyhow::{Result, ensure};
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper::client::conn::http1::{self, SendRequest};
use hyper::{Method, Request};
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio::net::TcpStream;
use uuid::Uuid;

pub struct Client {
    connection: SendRequest<Full<Bytes>>,
    bearer: String,
    /// How many commands it has had accepted.
    pub commands: u64,
}

pub async fn dial(port: u16) -> Result<TcpStream> {
    let stream = TcpStream::connect(("127.0.0.1", port)).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

impl Client {
    pub async fn connect(port: u16, token: &str) -> Result<Self> {
        let (connection, driver) = http1::handshake(TokioIo::new(dial(port).await?)).await?;
        tokio::spawn(driver);
        Ok(Self {
            connection,
            bearer: format!("Bearer {token}"),
            commands: 0,
        })
    }

    /// A POST if there is a body. Commands carry an idempotency key, as a POS's do; entries need none.
    pub async fn send(&mut self, path: &str, body: String) -> Result<(u16, Bytes)> {
        let mut request = Request::builder()
            .uri(path)
            .header("host", "bench")
            .header("authorization", &self.bearer);
        if !body.is_empty() {
            request = request
                .method(Method::POST)
                .header("content-type", "application/json");
        }
        if !body.is_empty() && path.starts_with("/api/") {
            request = request.header("idempotency-key", Uuid::new_v4().to_string());
        }
        self.connection.ready().await?;
        let response = self
            .connection
            .send_request(request.body(body.into())?)
            .await?;
        Ok((
            response.status().as_u16(),
            response.into_body().collect().await?.to_bytes(),
        ))
    }

    pub async fn expect(&mut self, path: &str, body: String) -> Result<Bytes> {
        self.commands += u64::from(!body.is_empty());
        let (status, answer) = self.send(path, body).await?;
        ensure!(status < 300, "{path} gave {status}: {answer:?}");
        Ok(answer)
    }

    pub async fn post(&mut self, path: &str, body: Value) -> Result<Value> {
        Ok(serde_json::from_slice(
            &self.expect(path, body.to_string()).await?,
        )?)
    }

    pub async fn seat(&mut self, table: &Value) -> Result<String> {
        let seated = self
            .post(
                &format!("/api/waiter/tables/{}/activate", text(table)),
                json!({"diner_count": 2}),
            )
            .await?;
        Ok(format!(
            "/api/waiter/sessions/{}",
            text(&seated["session_id"])
        ))
    }

    /// Returns the route that advances the round.
    pub async fn order(&mut self, session: &str, products: &[Value]) -> Result<String> {
        let items = [1, 2].map(
            |qty| json!({"product_id": products[fastrand::usize(..products.len())], "qty": qty}),
        );
        let placed = self
            .post(&format!("{session}/rounds"), json!({"items": items}))
            .await?;
        Ok(format!(
            "/api/kitchen/rounds/{}/status",
            text(&placed["round_id"])
        ))
    }

    /// Nine commands, from seating to closing.
    pub async fn party(&mut self, table: &Value, products: &[Value]) -> Result<()> {
        let session = self.seat(table).await?;
        let round = self.order(&session, products).await?;
        for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
            self.expect(&round, json!({"status": status}).to_string())
                .await?;
        }
        let check = self.post(&format!("{session}/check"), json!({})).await?;
        let payment = json!({"check_id": check["check_id"], "amount_cents": check["total_cents"], "manual_method": "CARD"});
        self.expect("/api/waiter/payments/manual", payment.to_string())
            .await?;
        self.expect(
            &format!("/api/waiter/tables/{}/close", text(table)),
            "{}".into(),
        )
        .await
        .map(drop)
    }
}
