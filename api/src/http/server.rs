//! Accepting connections. `axum::serve` would wait for ever for a client that never finishes its headers.

use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// Also how long an idle connection is kept: longer than the minute that most proxies keep theirs.
const HEADER_LIMIT: Duration = Duration::from_secs(75);
const MAX_HEADER_BYTES: usize = 64 << 10;

/// Serves until `stop`, then returns once the requests in progress are answered.
pub async fn serve(mut listener: TcpListener, router: Router, stop: CancellationToken) {
    let (connections, router) = (TaskTracker::new(), TowerToHyperService::new(router.with_state(())));
    while let Some((stream, peer)) = stop.run_until_cancelled(Listener::accept(&mut listener)).await {
        let (router, stop) = (router.clone(), stop.clone());
        let _ = stream.set_nodelay(true);
        let service = service_fn(move |mut request| {
            request.extensions_mut().insert(peer);
            router.call(request)
        });
        connections.spawn(async move {
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(HEADER_LIMIT).max_buf_size(MAX_HEADER_BYTES);
            let mut connection =
                std::pin::pin!(builder.serve_connection(TokioIo::new(stream), service).with_upgrades());
            if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = connection.await;
            }
        });
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}
