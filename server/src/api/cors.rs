//! Which pages may read the answers. Discovery and keys are public. The rest is open to the origins
//! of the calling app or, until that is known, of any app, so that a page can read its errors too.

use std::sync::{Arc, OnceLock};

use crate::{
    api::forbid_caching_by_default,
    http::{Site, header_text},
};
use axum::{
    extract::{Request, State},
    http::{HeaderValue, Method, StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use postern_engine::apps::{App, Door};

/// A handler notes here whose request it turned out to be.
#[derive(Clone, Default)]
pub(super) struct CallingApp(Arc<OnceLock<Arc<App>>>);

impl CallingApp {
    pub(super) fn note(&self, app: &Arc<App>) {
        self.0.get_or_init(|| app.clone());
    }
}

pub(super) async fn common_headers(
    State((site, door)): State<(Arc<Site>, Door)>,
    mut request: Request,
    next: Next,
) -> Response {
    let origin = header_text(request.headers(), header::ORIGIN).to_owned();
    let (site, is_public) =
        (site.of_request(request.extensions()), request.uri().path().contains("/.well-known/"));
    let calling_app = CallingApp::default();
    request.extensions_mut().insert(calling_app.clone());
    let mut response =
        if request.method() == Method::OPTIONS { preflight(door) } else { next.run(request).await };

    let allowed = match calling_app.0.get() {
        _ if is_public => Some("*"),
        _ if origin.is_empty() => None,
        Some(app) => app.runs_on(&origin).then_some(origin.as_str()),
        None => site.engine.knows_origin(door, &origin).await.then_some(origin.as_str()),
    };
    let headers = response.headers_mut();
    if let Some(allowed) = allowed.and_then(|origin| origin.parse().ok()) {
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, allowed);
        headers.insert(
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            HeaderValue::from_static("WWW-Authenticate, Retry-After, X-Request-Id"),
        );
    }
    if !is_public {
        headers.insert(header::VARY, HeaderValue::from_static("origin"));
    }
    forbid_caching_by_default(headers);
    response
}

fn preflight(door: Door) -> Response {
    let headers = [
        (
            header::ACCESS_CONTROL_ALLOW_METHODS,
            if door == Door::Authos { "GET, POST, PUT, DELETE" } else { "GET, POST" },
        ),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "Authorization, Content-Type, *"),
        (header::ACCESS_CONTROL_MAX_AGE, "7200"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
