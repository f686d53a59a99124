use std::net::SocketAddr;

use anyhow::{Context, Result};
use postern_engine::base::clock::SystemClock;
use tokio::{
    net::{TcpListener, TcpSocket},
    signal::unix::{SignalKind, signal},
};
use tokio_util::sync::CancellationToken;

use super::logging;
use crate::{Server, config::Config};

/// The listen backlog. The operating system caps it at its own limit.
const BACKLOG: u32 = 16_384;

pub(super) async fn run(config: Config) -> Result<()> {
    let (listen, metrics_listen) = (config.listen, config.metrics_listen);
    // Open the server before binding, so that a load balancer sees the port only once requests can
    // be served.
    let server = open(config).await?;
    let for_metrics = metrics_listen.map(bind).transpose().context("metrics.listen")?;
    until_signalled(server, bind(listen)?, for_metrics, || {}).await
}

/// Binds with a large backlog. `TcpListener::bind` queues only 128 connections, and the system
/// drops any more.
pub(super) fn bind(address: SocketAddr) -> Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    listen().with_context(|| format!("cannot listen on {address}"))
}

pub(super) async fn open(config: Config) -> Result<Server> {
    logging::start(config.log);
    Server::open(config, SystemClock::start()).await.context("cannot start")
}

/// Serves until SIGTERM or Ctrl-C, then finishes the requests and the mail that are under way.
pub(super) async fn until_signalled(
    server: Server,
    listener: TcpListener,
    for_metrics: Option<TcpListener>,
    on_ready: impl FnOnce(),
) -> Result<()> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let engine = server.engine();
    tracing::info!(address = %listener.local_addr()?, issuer = engine.directory.issuer(), "listening");
    on_ready();

    let (stop_serving, stop_background_tasks) =
        (CancellationToken::new(), CancellationToken::new());
    let signalled = async {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("shutting down");
        stop_serving.cancel();
    };
    let serving = async {
        server.serve(listener, &stop_serving).await;
        stop_background_tasks.cancel();
    };
    // Spawned as a task, so that sending mail does not have to wake this thread.
    let (worker, stop) = (engine.clone(), stop_background_tasks.clone());
    let chores = tokio::spawn(async move { worker.run_background_tasks(&stop).await });
    tokio::try_join!(chores, async {
        Ok(tokio::join!(signalled, serving, server.serve_metrics(for_metrics, &stop_serving)))
    })?;
    Ok(engine.close().await?)
}
