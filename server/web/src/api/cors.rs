//! CORS. Any origin may read discovery documents and keys. Other responses allow the origins of the
//! calling app. If the request fails before the app is known, they allow the origins of any app, so
//! that a page can still read the error.

use std::sync::{Arc, OnceLock};

use axum::{
    extract::{Request, State},
    http::{HeaderValue, Method, StatusCode, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use postern_engine::apps::{Api, App};

use super::forbid_caching_by_default;
use crate::http::{AppState, header_text};

/// The app that made the request. The handler sets it, and the CORS layer reads it.
#[derive(Clone, Default)]
pub struct CallingApp(Arc<OnceLock<Arc<App>>>);

impl CallingApp {
    pub fn note(&self, app: &Arc<App>) {
        self.0.get_or_init(|| app.clone());
    }
}

pub async fn common_headers(
    State((state, api)): State<(Arc<AppState>, Api)>,
    mut request: Request,
    next: Next,
) -> Response {
    let origin = header_text(request.headers(), header::ORIGIN).to_owned();
    let (state, is_public) =
        (state.of_request(request.extensions()), request.uri().path().contains("/.well-known/"));
    let calling_app = CallingApp::default();
    request.extensions_mut().insert(calling_app.clone());
    let mut response =
        if request.method() == Method::OPTIONS { preflight(api) } else { next.run(request).await };

    let allowed = match calling_app.0.get() {
        _ if is_public => Some("*"),
        _ if origin.is_empty() => None,
        Some(app) => app.runs_on(&origin).then_some(origin.as_str()),
        None => state.engine.knows_origin(api, &origin).await.then_some(origin.as_str()),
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

fn preflight(api: Api) -> Response {
    let headers = [
        (
            header::ACCESS_CONTROL_ALLOW_METHODS,
            if api == Api::Authos { "GET, POST, PUT, DELETE" } else { "GET, POST" },
        ),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "Authorization, Content-Type, *"),
        (header::ACCESS_CONTROL_MAX_AGE, "7200"),
    ];
    (StatusCode::NO_CONTENT, headers).into_response()
}
