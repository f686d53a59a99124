//! The accept loop. It replaces `axum::serve`, which has no timeout for reading request headers.

use std::{convert::Infallible, iter, net::SocketAddr, sync::Arc, time::Duration};

use axum::{
    body::Body,
    extract::Request,
    http::{HeaderValue, header},
    response::Response,
};
use futures_util::FutureExt;
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore},
    task::yield_now,
    time,
    time::timeout,
};
use tokio_io_timeout::TimeoutWriter;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{guard::TIME_LIMIT, intake::HEAD_KIB, open_connections::OpenConnections};

/// How long a client may take to send its headers, start its next request, or read more of a
/// response.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(30);

/// The limit on connections that are accepted but not yet read. Without it, a flood would be
/// accepted faster than it is read, and would evict connections whose requests have already
/// arrived.
const MAX_UNREAD: usize = 64;
const PAUSE_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);
/// During shutdown, idle connections are closed once no connection has been used for this long.
const SHUTDOWN_IDLE_TIME: Duration = Duration::from_millis(500);

struct Connections<'a, Answer> {
    answer: Answer,
    stop: &'a CancellationToken,
    open: Arc<OpenConnections>,
    tasks: TaskTracker,
    closing: GracefulShutdown,
}

pub async fn serve<Reply: Future<Output = Response> + Send + 'static>(
    listener: TcpListener,
    answer: impl Fn(SocketAddr, Request) -> Reply + Clone + Send + 'static,
    stop: &CancellationToken,
) {
    let connections = Connections {
        answer,
        stop,
        open: Arc::default(),
        tasks: TaskTracker::new(),
        closing: GracefulShutdown::new(),
    };
    let unread = Arc::new(Semaphore::new(MAX_UNREAD));
    let accept = || async { (unread.clone().acquire_owned().await.ok(), listener.accept().await) };
    while let Some((place, accepted)) = stop.run_until_cancelled(accept()).await {
        match accepted {
            Ok(connection) => connections.serve(connection, place),
            Err(error) => {
                tracing::error!(%error, "cannot accept a connection");
                time::sleep(PAUSE_AFTER_FAILED_ACCEPT).await;
            }
        }
    }
    backlog(listener).into_iter().for_each(|connection| connections.serve(connection, None));
    if timeout(TIME_LIMIT, connections.drain()).await.is_err() {
        tracing::warn!("closing the connections that are still open");
    }
}

/// Closes the listener and returns the connections in its backlog, whose clients may already have
/// sent requests.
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

impl<Answer, Reply> Connections<'_, Answer>
where
    Answer: Fn(SocketAddr, Request) -> Reply + Clone + Send + 'static,
    Reply: Future<Output = Response> + Send + 'static,
{
    fn serve(&self, (stream, peer): (TcpStream, SocketAddr), unread: Option<OwnedSemaphorePermit>) {
        _ = stream.set_nodelay(true);
        let mut stream = TimeoutWriter::new(stream);
        stream.set_timeout(Some(CLIENT_TIMEOUT));

        let (open, connection) = (self.open.clone(), self.open.add());
        let (answer, stop, own) = (self.answer.clone(), self.stop.clone(), connection.clone());
        let service = service_fn(move |mut request: Request<Incoming>| {
            own.note_use();
            request.extensions_mut().insert(own.clone());
            let stop = stop.clone();
            answer(peer, request.map(Body::new)).map(move |mut response| {
                if stop.is_cancelled() {
                    response
                        .headers_mut()
                        .insert(header::CONNECTION, HeaderValue::from_static("close"));
                }
                Ok::<_, Infallible>(response)
            })
        });
        let serving = self.closing.watch(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(CLIENT_TIMEOUT)
                .max_buf_size(HEAD_KIB * 1024)
                .serve_connection(TokioIo::new(Box::pin(stream)), service),
        );
        self.tasks.spawn(async move {
            // Yield so that the runtime can poll the socket for a request that has already arrived.
            yield_now().await;
            drop(unread);
            connection.note_use();
            connection.evicted.run_until_cancelled(serving).await;
            open.remove(&connection);
        });
    }

    /// Shuts the connections down gracefully. Each stays open for one more request, because a proxy
    /// may be about to reuse it and will not retry a POST that fails on a closed connection.
    async fn drain(self) {
        self.tasks.close();
        let mut seen = None;
        while seen.replace(self.open.events()) != Some(self.open.events())
            && timeout(SHUTDOWN_IDLE_TIME, self.tasks.wait()).await.is_err()
        {}
        self.closing.shutdown().await;
    }
}
