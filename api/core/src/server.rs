//! Accepting connections. `axum::serve` would wait for ever for a client that never finishes its headers.

use std::io::{self, IoSlice};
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

/// For a connection that is idle, or whose client has stopped reading: longer than the minute that most proxies keep theirs.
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

#[derive(Clone)]
struct Watch(Arc<Mutex<Phase>>);

impl Watch {
    fn phase(&self) -> MutexGuard<'_, Phase> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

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
    while let Some((stream, peer)) = stop
        .run_until_cancelled(Listener::accept(&mut listener))
        .await
    {
        let router = router.clone();
        let stop = stop.child_token();
        let watch = Watch(Mutex::new(Phase::Idle(Instant::now())).into());
        let _ = stream.set_nodelay(true);
        let stream = TokioIo::new(Watched(stream, watch.clone()));
        let of_requests = watch.clone();
        let service = service_fn(move |mut request| {
            let watch = of_requests.clone();
            *watch.phase() = Phase::Answer;
            request.extensions_mut().insert(peer);
            router
                .call(request)
                .inspect(move |_| *watch.phase() = Phase::Idle(Instant::now()))
        });
        connections.spawn(async move {
            let mut builder = http1::Builder::new();
            builder
                .header_read_timeout(None)
                .max_buf_size(MAX_HEADER_BYTES);
            let mut connection = pin!(builder.serve_connection(stream, service).with_upgrades());
            tokio::select! {
                biased;
                _ = connection.as_mut() => {}
                () = watch.overdue(header_limit) => {}
                () = stop.cancelled() => {
                    connection.as_mut().graceful_shutdown();
                    let _ = connection.await;
                }
            }
        });
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}

/// Notes when a request starts to arrive, and when some of an answer leaves.
struct Watched(TcpStream, Watch);

impl Watched {
    fn note<T>(&self, polled: Poll<T>, next: fn(Instant) -> Phase) -> Poll<T> {
        let mut phase = self.1.phase();
        if polled.is_ready() && matches!(*phase, Phase::Idle(_)) {
            *phase = next(Instant::now());
        }
        polled
    }
}

impl AsyncRead for Watched {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let polled = Pin::new(&mut self.0).poll_read(context, buffer);
        self.note(polled, Phase::Headers)
    }
}

impl AsyncWrite for Watched {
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
            [only] => Pin::new(&mut self.0).poll_write(context, only),
            _ => Pin::new(&mut self.0).poll_write_vectored(context, parts),
        };
        self.note(polled, Phase::Idle)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}
