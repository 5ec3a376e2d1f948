//! One HTTP connection. It does as little as it can, because it shares the cores with the server.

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
    port: u16,
    connection: SendRequest<Full<Bytes>>,
    auth_header: &'static str,
    auth_value: String,
    /// How many commands it has had accepted.
    pub commands: u64,
}

pub async fn dial(port: u16) -> Result<TcpStream> {
    let stream = TcpStream::connect(("127.0.0.1", port)).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

async fn handshake(port: u16) -> Result<SendRequest<Full<Bytes>>> {
    let stream = dial(port).await?;
    let (connection, driver) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(driver);
    Ok(connection)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn method_for(body: &str) -> Method {
    if body.is_empty() {
        Method::GET
    } else {
        Method::POST
    }
}

impl Client {
    pub async fn connect(port: u16, token: &str) -> Result<Self> {
        Self::connect_with(port, "authorization", format!("Bearer {token}")).await
    }

    pub async fn connect_diner(port: u16, table_token: &str) -> Result<Self> {
        Self::connect_with(port, "x-table-token", table_token.into()).await
    }

    async fn connect_with(
        port: u16,
        auth_header: &'static str,
        auth_value: String,
    ) -> Result<Self> {
        Ok(Self {
            port,
            connection: handshake(port).await?,
            auth_header,
            auth_value,
            commands: 0,
        })
    }

    pub async fn reconnect(&mut self) -> Result<()> {
        self.connection = handshake(self.port).await?;
        Ok(())
    }

    /// Commands carry an idempotency key, as a POS's do. Entries need none.
    async fn exchange(
        &mut self,
        method: &Method,
        path: &str,
        body: impl Into<Bytes>,
    ) -> Result<(u16, Bytes)> {
        let body: Bytes = body.into();
        let mut request = Request::builder()
            .method(method)
            .uri(path)
            .header("host", "bench")
            .header(self.auth_header, &self.auth_value);
        if !body.is_empty() {
            request = request.header("content-type", "application/json");
        }
        if method != Method::GET && path.starts_with("/api/") {
            request = request.header("idempotency-key", Uuid::new_v4().to_string());
        }
        let request = request.body(body.into())?;

        self.connection.ready().await?;
        let response = self.connection.send_request(request).await?;
        let status = response.status().as_u16();
        let answer = response.into_body().collect().await?.to_bytes();
        Ok((status, answer))
    }

    async fn require_success(&mut self, method: Method, path: &str, body: String) -> Result<Bytes> {
        let (status, answer) = self.exchange(&method, path, body).await?;
        ensure!(status < 300, "{method} {path} gave {status}: {answer:?}");
        if method != Method::GET {
            self.commands += 1;
        }
        Ok(answer)
    }

    /// A POST if there is a body, and otherwise a GET. Any status is returned.
    pub async fn send(&mut self, path: &str, body: String) -> Result<(u16, Bytes)> {
        self.exchange(&method_for(&body), path, body).await
    }

    /// Like [`Self::send`], but a refusal is an error.
    pub async fn expect(&mut self, path: &str, body: String) -> Result<Bytes> {
        self.require_success(method_for(&body), path, body).await
    }

    /// Parses the answer. A refusal is an error.
    pub async fn call(&mut self, method: Method, path: &str, body: Option<Value>) -> Result<Value> {
        let body = body.map(|body| body.to_string()).unwrap_or_default();
        let answer = self.require_success(method, path, body).await?;
        Ok(serde_json::from_slice(&answer)?)
    }

    pub async fn put(&mut self, path: &str, bytes: Bytes) -> Result<Value> {
        let (status, answer) = self.exchange(&Method::PUT, path, bytes).await?;
        ensure!(status == 200, "{path} answered {status}: {answer:?}");
        Ok(serde_json::from_slice(&answer)?)
    }

    pub async fn post(&mut self, path: &str, body: Value) -> Result<Value> {
        self.call(Method::POST, path, Some(body)).await
    }

    /// Returns the session's path.
    pub async fn seat(&mut self, table: &Value) -> Result<String> {
        let path = format!("/api/waiter/tables/{}/activate", text(table));
        let seated = self.post(&path, json!({"diner_count": 2})).await?;
        let session_id = text(&seated["session_id"]);
        Ok(format!("/api/waiter/sessions/{session_id}"))
    }

    /// Returns the path that advances the round.
    pub async fn order(&mut self, session: &str, products: &[Value]) -> Result<String> {
        let items = [1, 2].map(|qty| {
            let product = &products[fastrand::usize(..products.len())];
            json!({"product_id": product, "qty": qty})
        });
        let path = format!("{session}/rounds");
        let placed = self.post(&path, json!({"items": items})).await?;
        let round_id = text(&placed["round_id"]);
        Ok(format!("/api/kitchen/rounds/{round_id}/status"))
    }

    /// Nine commands, from seating to closing. Returns the check's id.
    pub async fn party(&mut self, table: &Value, products: &[Value]) -> Result<String> {
        let session = self.seat(table).await?;
        let round = self.order(&session, products).await?;
        for status in ["SUBMITTED", "IN_KITCHEN", "READY", "SERVED"] {
            let step = json!({"status": status});
            self.expect(&round, step.to_string()).await?;
        }

        let check = self.post(&format!("{session}/check"), json!({})).await?;
        let payment = json!({
            "check_id": check["check_id"],
            "amount_cents": check["total_cents"],
            "manual_method": "CARD",
        });
        self.expect("/api/waiter/payments/manual", payment.to_string())
            .await?;

        let close = format!("/api/waiter/tables/{}/close", text(table));
        self.expect(&close, "{}".into()).await?;
        Ok(text(&check["check_id"]).into())
    }
}
