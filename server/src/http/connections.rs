//! The accept loop. `axum::serve` would let a client take for ever over its headers.

use std::time::Duration;

use axum::{Router, extract::ConnectInfo};
use hyper::{
    Request,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
    service::TowerToHyperService,
};
use tokio::{net::TcpListener, time};
use tokio_util::sync::CancellationToken;

use super::guard::TIME_LIMIT;

/// Also how long an idle connection is kept.
const HEADER_TIME_LIMIT: Duration = Duration::from_secs(30);
const HEADER_SIZE_LIMIT: usize = 64 * 1024;
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

pub(super) async fn serve(listener: TcpListener, router: Router, stop: &CancellationToken) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIME_LIMIT)
        .max_buf_size(HEADER_SIZE_LIMIT);
    let connections = GracefulShutdown::new();

    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        let (stream, peer) = match accepted {
            Ok(connection) => connection,
            Err(error) => {
                tracing::error!(%error, "cannot accept a connection");
                time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
                continue;
            }
        };
        _ = stream.set_nodelay(true);
        let router = TowerToHyperService::new(router.clone());
        let service = service_fn(move |mut request: Request<_>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            router.call(request)
        });
        tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), service)));
    }

    drop(listener);
    if time::timeout(TIME_LIMIT, connections.shutdown()).await.is_err() {
        tracing::warn!("closing the connections that are still open");
    }
}
