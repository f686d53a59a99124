use std::net::SocketAddr;

use anyhow::{Context, Result};
use postern_engine::ambient::Ambient;
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
};
use tokio_util::sync::CancellationToken;

use super::logging;
use crate::{Server, config::Config};

pub(super) async fn run(config: Config) -> Result<()> {
    let (listen, metrics_listen) = (config.listen, config.metrics_listen);
    // Opened first, so that a load balancer finds no port until requests can be answered.
    let server = open(config).await?;
    let for_metrics = match metrics_listen {
        Some(address) => Some(bind(address).await.context("metrics.listen")?),
        None => None,
    };
    until_signalled(server, bind(listen).await?, for_metrics, || {}).await
}

pub(super) async fn bind(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))
}

pub(super) async fn open(config: Config) -> Result<Server> {
    logging::start(config.log);
    Server::open(config, Ambient::system()).await.context("cannot start")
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
    tracing::info!(address = %listener.local_addr()?, issuer = engine.issuer(), "listening");
    on_ready();

    let (stop_serving, stop_chores) = (CancellationToken::new(), CancellationToken::new());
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
        stop_chores.cancel();
    };
    // As a task, so that a mail does not have to wake this thread.
    let (worker, stop) = (engine.clone(), stop_chores.clone());
    let chores = tokio::spawn(async move { worker.run_chores(&stop).await });
    tokio::try_join!(chores, async {
        Ok(tokio::join!(signalled, serving, server.serve_metrics(for_metrics, &stop_serving)))
    })?;
    Ok(engine.close().await?)
}
