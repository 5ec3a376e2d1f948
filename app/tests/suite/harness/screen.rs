use futures_util::{SinkExt, StreamExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;

use super::*;

/// A WebSocket client that reads only when asked, and checks that positions never go down.
pub struct Screen {
    pub socket: WebSocketStream<TcpStream>,
    pub position: i64,
}

impl Screen {
    /// `path` has its query, without the token.
    pub async fn connect(client: &Client, path: &str) -> Self {
        let address = client.url.trim_start_matches("http://");
        let tcp = TcpSocket::new_v4().unwrap();
        // Fixed, so that the kernel does not absorb without limit what a stalled client leaves unread.
        tcp.set_recv_buffer_size(256 << 10).unwrap();
        let tcp = tcp.connect(address.parse().unwrap()).await.unwrap();

        let separator = if path.contains('?') { '&' } else { '?' };
        let url = format!("ws://{address}{path}{separator}token={}", client.token);
        Self {
            socket: tokio_tungstenite::client_async(url, tcp).await.unwrap().0,
            position: 0,
        }
    }

    /// Connects once all that was written has been projected, and takes the snapshot.
    pub async fn open(client: &Client, path: &str) -> (Self, Value) {
        let lag = async || client.get("/health/detailed").await.body["projections"].take();
        let first = lag().await;
        let head = first["position"].as_i64().unwrap() + first["events"].as_i64().unwrap();
        eventually(
            async || lag().await["position"].as_i64() >= Some(head),
            true,
        )
        .await;
        let mut screen = Self::connect(client, path).await;
        let snapshot = screen.expect("SNAPSHOT").await;
        (screen, snapshot)
    }

    /// The next message, or the close code.
    pub async fn next(&mut self) -> Result<Value, u16> {
        let deadline = tokio::time::Instant::now() + PATIENCE;
        loop {
            let received = tokio::time::timeout_at(deadline, self.socket.next()).await;
            match received.expect("no message came") {
                Some(Ok(Message::Text(text))) => {
                    let message: Value = serde_json::from_str(&text).unwrap();
                    let position = message["position"].as_i64().unwrap_or(self.position);
                    assert!(
                        position >= self.position,
                        "{message} came after position {}",
                        self.position
                    );
                    self.position = position;
                    return Ok(message);
                }
                Some(Ok(Message::Close(frame))) => {
                    return Err(frame.map_or(1005, |frame| frame.code.into()));
                }
                Some(Ok(_)) => {}
                Some(Err(_)) | None => return Err(1006),
            }
        }
    }

    /// The types of the next messages, up to and including `last`, with no `TABLE_STATUS_CHANGED`.
    pub async fn hears_until(&mut self, last: &str) -> String {
        let mut types = Vec::new();
        while types.last().is_none_or(|it| it != last) {
            types.push(text(&self.next().await.unwrap()["type"]));
        }
        types.retain(|it| it != "TABLE_STATUS_CHANGED");
        types.join(" ")
    }

    /// The very next message, but for a table's status, must be of this type.
    pub async fn expect(&mut self, type_name: &str) -> Value {
        let mut message = self.next().await.unwrap();
        while message["type"] == "TABLE_STATUS_CHANGED" && message["type"] != type_name {
            message = self.next().await.unwrap();
        }
        assert_eq!(message["type"], type_name, "{message}");
        message
    }

    /// The kitchen must hear each step of so many served rounds once, and nothing else.
    pub async fn expect_rounds(&mut self, count: usize) {
        let mut steps = std::collections::HashMap::<_, Vec<_>>::new();
        for _ in 0..count * 4 {
            let message = self.next().await.unwrap();
            steps
                .entry(message["entity"]["id"].to_string())
                .or_default()
                .push(text(&message["type"]));
        }
        assert_eq!(steps.len(), count, "{steps:?}");
        let expected = [
            "ROUND_SUBMITTED",
            "ROUND_IN_KITCHEN",
            "ROUND_READY",
            "ROUND_SERVED",
        ];
        for heard in steps.values() {
            assert_eq!(*heard, expected);
        }
    }

    pub async fn close_code(&mut self) -> u16 {
        loop {
            if let Err(code) = self.next().await {
                return code;
            }
        }
    }

    pub async fn say(&mut self, text: &str) {
        self.socket.send(Message::text(text)).await.unwrap();
    }
}
