//! The Logintoo API, version 2026-06.

mod claims;
mod error;
mod login;
mod page;
mod profile;
pub mod replies;
pub mod requests;
mod token;

use std::{collections::BTreeMap, sync::Arc};

use axum::{
    Router,
    http::{HeaderValue, Method, header},
    middleware,
    response::Response,
    routing::any,
};
pub use page::{form_targets, pages};
use postern_engine::records::keys::CACHE_LIFETIME;
use postern_web::{
    api::{
        KeySet, cors,
        cors::Policy,
        endpoint,
        endpoint::{Endpoint, router},
    },
    http::{AppState, Routes, error::HttpError, guard::guard},
    pages::RequestContext,
};
pub use profile::API;
use replies::Location;

const OK: &str = "200 OK";
const AUTH: &str = "/2026-06/auth";
const OTP: &str = "/2026-06/otp";
const TOKEN: &str = "/2026-06/token";
const JWKS: &str = "/2026-06/.well-known/jwks.json";

pub fn endpoints() -> Vec<Endpoint> {
    use endpoint::{delete, get, patch, post};
    vec![
        post(AUTH, "Mail a code", login::auth),
        post(OTP, "Enter the code", login::otp).json::<Location>(200).redirect(302),
        post(TOKEN, "Exchange the authorization code", token::exchange),
        patch(TOKEN, "Refresh", token::refresh),
        delete(TOKEN, "Sign out", token::log_out),
        get(JWKS, "The public keys", jwks).json::<KeySet>(200),
    ]
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    // A preflight lists the methods of its own path, so each path has its own CORS layer.
    let mut paths = BTreeMap::<_, Vec<_>>::new();
    for endpoint in endpoints() {
        paths.entry(endpoint.path.clone()).or_default().push(endpoint);
    }
    let unknown = Router::new().route("/2026-06/{*rest}", any(async || HttpError::NotFound));
    let mut routes = protect(unknown, Vec::new(), state);
    for endpoints in paths.into_values() {
        let methods = endpoints.iter().map(|endpoint| endpoint.method.clone()).collect();
        routes = routes.merge(protect(router(endpoints), methods, state));
    }
    routes.layer(middleware::map_response(hide_referrer))
}

async fn jwks(RequestContext { state, .. }: RequestContext) -> Result<Response, HttpError> {
    if !state.engine.apps.is_api_enabled(API).await {
        return Err(HttpError::NotFound);
    }
    Ok(postern_web::api::rsa_key_set(&state.engine, CACHE_LIFETIME).await)
}

fn protect(routes: Routes, mut methods: Vec<Method>, state: &Arc<AppState>) -> Routes {
    methods.push(Method::OPTIONS);
    let policy = Policy {
        methods,
        allowed_headers: "Content-Type, Accept, Authorization, *",
        exposed_headers: vec![header::RETRY_AFTER, cors::REQUEST_ID],
    };
    cors::allow_any_origin(guard(routes, state, error::format_http_error), policy)
}

async fn hide_referrer(mut response: Response) -> Response {
    response.headers_mut().insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    response
}
