//! Many sockets that all get the same messages.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use futures_util::StreamExt;
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinSet;
use tokio_tungstenite::client_async_with_config;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Message, Utf8Bytes};

use crate::client::dial;

const WAIT_LIMIT: Duration = Duration::from_secs(120);

pub struct Crowd {
    sockets: JoinSet<Result<()>>,
    /// Each message, once the last socket has it.
    reached_all: mpsc::UnboundedReceiver<Utf8Bytes>,
}

/// What the sockets' tasks share.
struct Shared {
    port: u16,
    url: String,
    size: usize,
    /// A socket holds a permit from before it connects until its first message.
    connecting: Semaphore,
    /// The messages of all sockets together.
    received: AtomicUsize,
    reached_all: mpsc::UnboundedSender<Utf8Bytes>,
}

impl Crowd {
    /// Connects `at_once` sockets at a time, and returns when each has its snapshot.
    pub async fn connect(port: u16, path: &str, size: usize, at_once: usize) -> Result<Self> {
        let (sender, reached_all) = mpsc::unbounded_channel();
        let shared = Arc::new(Shared {
            port,
            url: format!("ws://127.0.0.1:{port}{path}"),
            size,
            connecting: Semaphore::new(at_once),
            received: AtomicUsize::new(0),
            reached_all: sender,
        });
        let mut sockets = JoinSet::new();
        for _ in 0..size {
            sockets.spawn(listen(shared.clone()));
        }

        let mut crowd = Self {
            sockets,
            reached_all,
        };
        crowd.all_receive("SNAPSHOT").await?;
        Ok(crowd)
    }

    /// Waits until the last socket has the next message, which must contain `wanted`.
    pub async fn all_receive(&mut self, wanted: &str) -> Result<Utf8Bytes> {
        let next = tokio::time::timeout(WAIT_LIMIT, self.reached_all.recv());
        let text = tokio::select! {
            text = next => text?.unwrap_or_default(),
            Some(ended) = self.sockets.join_next() => bail!("{ended:?}"),
        };
        ensure!(text.contains(wanted), "wanted {wanted}, and got {text}");
        Ok(text)
    }

    pub async fn disconnect(mut self) {
        self.sockets.shutdown().await;
    }
}

async fn listen(shared: Arc<Shared>) -> Result<()> {
    let mut permit = Some(shared.connecting.acquire().await?);
    let stream = dial(shared.port).await?;
    let config = WebSocketConfig::default().read_buffer_size(4096);
    let (mut socket, _) = client_async_with_config(&shared.url, stream, Some(config)).await?;

    loop {
        match socket.next().await.context("a socket ended")?? {
            Message::Text(text) => {
                // One message is in flight at a time, so each multiple of the size completes one.
                let received = shared.received.fetch_add(1, Ordering::Relaxed) + 1;
                if received.is_multiple_of(shared.size) {
                    shared.reached_all.send(text)?;
                }
            }
            Message::Close(frame) => bail!("a socket was closed: {frame:?}"),
            _ => {}
        }
        drop(permit.take());
    }
}
