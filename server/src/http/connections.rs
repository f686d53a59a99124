//! The accept loop. `axum::serve` would let a client take for ever over its headers.

use std::{iter, net::SocketAddr, sync::Arc, time::Duration};

use axum::{
    Router,
    extract::ConnectInfo,
    http::{HeaderValue, header},
};
use futures_util::TryFutureExt;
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
use tokio::{
    net::{TcpListener, TcpStream},
    time::{
        timeout, {self},
    },
};
use tokio_io_timeout::TimeoutWriter;
use tokio_util::{
    sync::CancellationToken,
    task::{AbortOnDropHandle, TaskTracker},
};

use super::{guard::TIME_LIMIT, intake::HEAD_KIB, open_connections::OpenConnections};

/// For a client to send its headers, to begin its next request, and to take more of a reply.
const PATIENCE: Duration = Duration::from_secs(30);

const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);
/// At a stop, idle connections are closed once none has been used for this long.
const QUIET: Duration = Duration::from_millis(500);

struct Connections {
    router: Router,
    stop: CancellationToken,
    open: Arc<OpenConnections>,
    tasks: TaskTracker,
    closing: GracefulShutdown,
}

/// Accepting is a task among the others. On a thread of its own it would outrun them in a flood, and
/// push out connections whose requests have arrived but were not read yet.
pub(super) async fn serve(listener: TcpListener, router: Router, stop: &CancellationToken) {
    let accepting = AbortOnDropHandle::new(tokio::spawn(accept(listener, router, stop.clone())));
    if let Err(panic) = accepting.await {
        tracing::error!(%panic, "cannot accept connections");
    }
}

async fn accept(listener: TcpListener, router: Router, stop: CancellationToken) {
    let connections = Connections {
        router,
        stop: stop.clone(),
        open: Arc::default(),
        tasks: TaskTracker::new(),
        closing: GracefulShutdown::new(),
    };
    while let Some(accepted) = stop.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok(connection) => connections.serve(connection),
            Err(error) => {
                tracing::error!(%error, "cannot accept a connection");
                time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
            }
        }
    }
    backlog(listener).into_iter().for_each(|connection| connections.serve(connection));
    if timeout(TIME_LIMIT, connections.drain()).await.is_err() {
        tracing::warn!("closing the connections that are still open");
    }
}

/// Closes the listener. The clients that it had queued may have sent their requests already.
fn backlog(listener: TcpListener) -> Vec<(TcpStream, SocketAddr)> {
    let queued: Vec<_> = listener
        .into_std()
        .map(|listener| iter::from_fn(|| listener.accept().ok()).collect())
        .unwrap_or_default();
    let adopt = |(stream, peer): (std::net::TcpStream, _)| {
        stream.set_nonblocking(true).ok()?;
        Some((TcpStream::from_std(stream).ok()?, peer))
    };
    queued.into_iter().filter_map(adopt).collect()
}

impl Connections {
    fn serve(&self, (stream, peer): (TcpStream, SocketAddr)) {
        _ = stream.set_nodelay(true);
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(PATIENCE));

        let (open, connection) = (self.open.clone(), self.open.add());
        let (router, stop, own) =
            (TowerToHyperService::new(self.router.clone()), self.stop.clone(), connection.clone());
        let service = service_fn(move |mut request: Request<_>| {
            own.note_use();
            request.extensions_mut().insert(ConnectInfo(peer));
            request.extensions_mut().insert(own.clone());
            let stop = stop.clone();
            router.call(request).map_ok(move |mut response| {
                if stop.is_cancelled() {
                    response
                        .headers_mut()
                        .insert(header::CONNECTION, HeaderValue::from_static("close"));
                }
                response
            })
        });
        let serving = self.closing.watch(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(PATIENCE)
                .max_buf_size(HEAD_KIB * 1024)
                .serve_connection(TokioIo::new(Box::pin(stream)), service),
        );
        self.tasks.spawn(async move {
            connection.evicted.run_until_cancelled(serving).await;
            open.remove(&connection);
        });
    }

    /// A proxy may be about to use a connection that it has kept, and does not repeat a POST that
    /// meets a closed one. So each is left open to carry one more request.
    async fn drain(self) {
        self.tasks.close();
        let mut seen = None;
        while seen.replace(self.open.events()) != Some(self.open.events())
            && timeout(QUIET, self.tasks.wait()).await.is_err()
        {}
        self.closing.shutdown().await;
    }
}
