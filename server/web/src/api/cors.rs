//! CORS. Any origin may read discovery documents and keys. Other responses allow the origins of the
//! calling app. If the request fails before the app is known, they allow the origins of any app, so
//! that a page can still read the error.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use axum::{
    extract::{Request, State},
    http::{HeaderName, HeaderValue, Method, StatusCode, header, request::Parts},
    middleware,
    middleware::Next,
    response::Response,
};
use postern_engine::records::apps::{Api, App};
use tower_http::cors::{AllowOrigin, CorsLayer, Vary};

use super::forbid_caching_by_default;
use crate::http::{AppState, Routes, header_text};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_AGE: Duration = Duration::from_hours(2);

/// The app that made the request. The handler sets it, and the CORS layer reads it.
#[derive(Clone, Default)]
pub struct CallingApp(Arc<OnceLock<Arc<App>>>);

impl CallingApp {
    pub fn note(&self, app: &Arc<App>) {
        self.0.get_or_init(|| app.clone());
    }
}

/// What a page on an allowed origin may send and read.
pub struct Policy {
    pub methods: Vec<Method>,
    pub allowed_headers: &'static str,
    pub exposed_headers: Vec<HeaderName>,
}

impl Policy {
    pub fn allowing(methods: &[Method]) -> Self {
        Self {
            methods: methods.to_vec(),
            allowed_headers: "Authorization, Content-Type, *",
            exposed_headers: vec![header::WWW_AUTHENTICATE, header::RETRY_AFTER, REQUEST_ID],
        }
    }

    fn apply(self, routes: Routes, origins: CorsLayer) -> Routes {
        let cors = origins
            .allow_methods(self.methods)
            .expose_headers(self.exposed_headers)
            .max_age(MAX_AGE);
        routes
            .layer((middleware::from_fn_with_state(self.allowed_headers, complete_response), cors))
    }
}

pub fn allow_any_origin(routes: Routes, policy: Policy) -> Routes {
    policy.apply(routes, CorsLayer::new().allow_origin(AllowOrigin::any()).vary(Vary::list([])))
}

pub fn allow_app_origins(
    routes: Routes,
    state: &Arc<AppState>,
    api: Api,
    policy: Policy,
) -> Routes {
    let state = state.clone();
    let is_known = move |origin: HeaderValue, parts: &Parts| {
        let state = state.of_request(&parts.extensions);
        async move {
            match origin.to_str() {
                Ok("") | Err(_) => false,
                Ok(origin) => state.engine.apps.knows_origin(api, origin).await,
            }
        }
    };
    let origins = AllowOrigin::async_predicate(is_known);
    policy.apply(routes, CorsLayer::new().allow_origin(origins).vary([header::ORIGIN]))
}

/// Does what `CorsLayer` cannot. It decides before the handler has identified the app, answers a
/// preflight with 200, and writes header names in lowercase.
async fn complete_response(
    State(allowed_headers): State<&'static str>,
    mut request: Request,
    next: Next,
) -> Response {
    let origin = header_text(request.headers(), header::ORIGIN).to_owned();
    let is_preflight = request.method() == Method::OPTIONS;
    let calling_app = CallingApp::default();
    request.extensions_mut().insert(calling_app.clone());

    let mut response = next.run(request).await;
    if calling_app.0.get().is_some_and(|app| !app.runs_on(&origin)) {
        response.headers_mut().remove(header::ACCESS_CONTROL_ALLOW_ORIGIN);
    }
    if is_preflight {
        *response.status_mut() = StatusCode::NO_CONTENT;
        let allowed = HeaderValue::from_static(allowed_headers);
        response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_HEADERS, allowed);
    }
    forbid_caching_by_default(response.headers_mut());
    response
}
