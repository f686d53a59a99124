//! The liveness and readiness probes.

use std::sync::Arc;

use axum::{
    extract::State,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_web::{
    api::endpoint::{Endpoint, get},
    http::{AppState, guard, uncached},
};

pub(crate) fn endpoints() -> Vec<Endpoint> {
    let endpoints = [
        get("/healthz", "Whether the server is running", live),
        get("/readyz", "Whether the database answers", ready),
    ];
    endpoints.map(|endpoint| endpoint.text("text/plain; charset=utf-8")).into()
}

async fn live() -> Response {
    uncached(StatusCode::OK, "ok\n").into_response()
}

async fn ready(State(state): State<Arc<AppState>>) -> Response {
    match tokio::time::timeout(guard::TIME_LIMIT, state.engine.catalog.check_ready()).await {
        Ok(Ok(())) => uncached(StatusCode::OK, "ready\n").into_response(),
        failure => {
            tracing::error!(?failure, "not ready");
            uncached(StatusCode::SERVICE_UNAVAILABLE, "the database does not answer\n")
                .into_response()
        }
    }
}
