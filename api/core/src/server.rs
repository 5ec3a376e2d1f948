//! Accepting connections. `axum::serve` would wait for ever for a client that never finishes its
//! headers.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use axum::Router;
use axum::serve::Listener;
use futures_util::FutureExt;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// For a connection that is idle, or whose client has stopped reading: longer than the minute that
/// most proxies keep theirs.
const IDLE_LIMIT: Duration = Duration::from_secs(75);
const MAX_HEADER_BYTES: usize = 64 << 10;

/// What a connection is waiting for, and since when.
#[derive(Clone, Copy)]
enum Phase {
    Idle(Instant),
    Headers(Instant),
    /// The request has limits of its own.
    Answer,
}

/// Follows one connection's phase. Its stream and its requests share it.
#[derive(Clone)]
struct Watchdog(Arc<Mutex<Phase>>);

impl Watchdog {
    fn new() -> Self {
        Self(Arc::new(Mutex::new(Phase::Idle(Instant::now()))))
    }
    fn phase(&self) -> MutexGuard<'_, Phase> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns once the connection has stayed in one phase for too long.
    async fn overdue(&self, header_limit: Duration) {
        loop {
            tokio::time::sleep(header_limit.min(IDLE_LIMIT) / 4).await;
            match *self.phase() {
                Phase::Idle(since) if since.elapsed() > IDLE_LIMIT => return,
                Phase::Headers(since) if since.elapsed() > header_limit => return,
                _ => {}
            }
        }
    }
}

/// Serves until `stop`, then returns once the requests in progress are answered.
pub async fn serve(
    mut listener: TcpListener,
    router: Router,
    header_limit: Duration,
    stop: CancellationToken,
) {
    let connections = TaskTracker::new();
    let router = TowerToHyperService::new(router.with_state(()));
    loop {
        let accepting = Listener::accept(&mut listener);
        let Some((stream, peer)) = stop.run_until_cancelled(accepting).await else {
            break;
        };
        let connection = serve_connection(
            stream,
            peer,
            router.clone(),
            header_limit,
            stop.child_token(),
        );
        connections.spawn(connection);
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}

async fn serve_connection(
    stream: TcpStream,
    peer: SocketAddr,
    router: TowerToHyperService<Router>,
    header_limit: Duration,
    stop: CancellationToken,
) {
    let _ = stream.set_nodelay(true);
    let watchdog = Watchdog::new();
    let stream = TokioIo::new(WatchedStream {
        stream,
        watchdog: watchdog.clone(),
    });

    let for_requests = watchdog.clone();
    let service = service_fn(move |mut request| {
        let watchdog = for_requests.clone();
        *watchdog.phase() = Phase::Answer;
        request.extensions_mut().insert(peer);
        router
            .call(request)
            .inspect(move |_| *watchdog.phase() = Phase::Idle(Instant::now()))
    });

    let mut builder = http1::Builder::new();
    builder
        .header_read_timeout(None)
        .max_buf_size(MAX_HEADER_BYTES);
    let mut connection = pin!(builder.serve_connection(stream, service).with_upgrades());
    tokio::select! {
        biased;
        _ = connection.as_mut() => {}
        () = watchdog.overdue(header_limit) => {}
        () = stop.cancelled() => {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
        }
    }
}

/// Notes when a request starts to arrive, and when some of an answer leaves.
struct WatchedStream {
    stream: TcpStream,
    watchdog: Watchdog,
}

impl WatchedStream {
    /// If bytes have moved on an idle connection, starts the phase `next`.
    fn note<T>(&self, polled: Poll<T>, next: fn(Instant) -> Phase) -> Poll<T> {
        let mut phase = self.watchdog.phase();
        if polled.is_ready() && matches!(*phase, Phase::Idle(_)) {
            *phase = next(Instant::now());
        }
        polled
    }
}

impl AsyncRead for WatchedStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.stream).poll_read(context, buffer);
        self.note(polled, Phase::Headers)
    }
}

impl AsyncWrite for WatchedStream {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        parts: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let polled = match parts {
            [only] => Pin::new(&mut self.stream).poll_write(context, only),
            _ => Pin::new(&mut self.stream).poll_write_vectored(context, parts),
        };
        self.note(polled, Phase::Idle)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
