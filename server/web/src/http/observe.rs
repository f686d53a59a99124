//! Attaches an id and the caller's details to each request, and logs one line for it.

use std::net::SocketAddr;

use axum::{
    extract::Request,
    http::{HeaderValue, header},
    response::Response,
};
use postern_engine::base::caller::Caller;
use tracing::Instrument;

use super::{AppState, client_address, cookies, header_text};

const MAX_LOGGED_LENGTH: usize = 256;

pub async fn observe<Answer: Future<Output = Response>>(
    state: &AppState,
    peer: SocketAddr,
    mut request: Request,
    answer: impl FnOnce(Request) -> Answer,
) -> Response {
    let clock = &state.engine.clock;
    let id = state.engine.random.uuid();
    let started = clock.uptime();
    let client = client_address::resolve(peer.ip(), request.headers(), &state.trusted_proxies);
    // Do not log the query: it can contain codes and email addresses.
    let (method, path) = (request.method().clone(), shortened(request.uri().path()));
    let user_agent = Some(shortened(header_text(request.headers(), header::USER_AGENT)))
        .filter(|text| !text.is_empty());
    let caller = Caller {
        ip_address: Some(client),
        user_agent,
        request_id: Some(id.clone()),
        ..Caller::default()
    };
    let caller = cookies::with_policy_cookies(caller, state, request.headers());
    request.extensions_mut().insert(caller);

    let span = tracing::error_span!("request", request_id = id);
    let mut response = answer(request).instrument(span.clone()).await;

    let status = response.status();
    let duration = clock.uptime() - started;
    if let Some(metrics) = &state.metrics {
        metrics.note(&path, status, duration);
    }
    if !(status.is_success() && matches!(path.as_str(), "/healthz" | "/readyz")) {
        let micros = u64::try_from(duration.as_micros()).unwrap_or(u64::MAX);
        tracing::info!(parent: &span, %method, path, status = status.as_u16(), micros, %client, "answered");
    }
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if let Ok(id) = id.parse() {
        headers.insert("x-request-id", id);
    }
    response
}

fn shortened(text: &str) -> String {
    text.chars().take(MAX_LOGGED_LENGTH).collect()
}
