//! Protects cookie-authenticated routes against cross-site requests, framing and caching.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    http::{HeaderValue, header},
    middleware::Next,
    response::Response,
};

use super::{AppState, error::HttpError, header_text};

/// Rejects cross-origin requests with an unsafe method (CSRF). Browsers always send `Origin` with
/// those, so callers that are not browsers may omit it.
pub async fn reject_cross_origin_writes(
    State(state): State<Arc<AppState>>,
    request: Request,
    next: Next,
) -> Result<Response, HttpError> {
    let headers = request.headers();
    let is_ours = match (headers.get(header::ORIGIN), header_text(headers, "sec-fetch-site")) {
        (Some(origin), _) if origin == state.engine.directory.origin() => true,
        // Same origin although `Origin` differs: for example 127.0.0.1 with an issuer on localhost,
        // or a browser that hides the origin.
        (_, "same-origin") => true,
        (origin, relation) => origin.is_none() && matches!(relation, "" | "none"),
    };
    if request.method().is_safe() || is_ours {
        Ok(next.run(request).await)
    } else {
        Err(HttpError::ForeignOrigin)
    }
}

pub async fn mark_private(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    // With `no-referrer`, browsers would send `Origin: null` with our own forms.
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.insert(header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
    response
}
