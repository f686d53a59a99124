//! For the routes that act on a cookie: no other site may write to them, frame them or cache them.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    http::{HeaderValue, header},
    middleware::Next,
    response::Response,
};

use super::{Site, header_text, trouble::Trouble};

/// Browsers name the origin of every form and fetch that writes. Other callers may leave it out.
pub(crate) async fn refuse_foreign_writes(
    State(site): State<Arc<Site>>,
    request: Request,
    next: Next,
) -> Result<Response, Trouble> {
    let headers = request.headers();
    let is_ours = match (headers.get(header::ORIGIN), header_text(headers, "sec-fetch-site")) {
        (Some(origin), _) if origin == site.engine.origin() => true,
        // Such as 127.0.0.1 for an issuer on localhost, or a browser set to withhold the origin.
        (_, "same-origin") => true,
        (origin, relation) => origin.is_none() && matches!(relation, "" | "none"),
    };
    if request.method().is_safe() || is_ours {
        Ok(next.run(request).await)
    } else {
        Err(Trouble::ForeignOrigin)
    }
}

pub(crate) async fn mark_private(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    // With `no-referrer`, browsers would send `Origin: null` with our own forms.
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("same-origin"));
    headers.insert(header::X_FRAME_OPTIONS, HeaderValue::from_static("DENY"));
    response
}
