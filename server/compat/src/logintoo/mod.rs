//! The Logintoo API, version 2026-06.

mod claims;
mod error;
mod login;
mod page;
pub mod replies;
pub mod requests;
mod token;

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::{HeaderValue, Method, StatusCode, header},
    middleware,
    middleware::Next,
    response::{IntoResponse, Response},
    routing::{any, get, options},
};
use postern_engine::{apps::Api, keys::CACHE_LIFETIME};
use postern_web::{
    api::{
        KeySet, endpoint,
        endpoint::{Content, Endpoint, router},
    },
    http::{AppState, Routes, error::HttpError, guard::guard},
    pages::RequestContext,
};
use replies::Location;
use requests::{Applicant, Authorization, LogoutRequest, OtpRequest, RefreshRequest, TokenRequest};

const API: Api = Api::Logintoo;
const OK: &str = "200 OK";
const AUTH: &str = "/2026-06/auth";
const OTP: &str = "/2026-06/otp";
const TOKEN: &str = "/2026-06/token";
const JWKS: &str = "/2026-06/.well-known/jwks.json";

pub fn endpoints() -> Vec<Endpoint> {
    use endpoint::{delete, get, patch, post};
    vec![
        post(AUTH, "Mail a code", login::auth).body::<Authorization>().body::<Applicant>(),
        post(OTP, "Enter the code", login::otp)
            .body::<OtpRequest>()
            .json::<Location>(200)
            .replying(302, Content::Redirect),
        post(TOKEN, "Exchange the authorization code", token::exchange).body::<TokenRequest>(),
        patch(TOKEN, "Refresh", token::refresh).body::<RefreshRequest>(),
        delete(TOKEN, "Sign out", token::log_out).body::<LogoutRequest>(),
        get(JWKS, "The public keys", jwks).json::<KeySet>(200),
    ]
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let routes = router(endpoints())
        .route(AUTH, options(preflight("POST, OPTIONS")))
        .route(OTP, options(preflight("POST, OPTIONS")))
        .route(TOKEN, options(preflight("POST, PATCH, DELETE, OPTIONS")))
        .route(JWKS, options(preflight("GET, OPTIONS")))
        .route("/2026-06/{*rest}", any(async || HttpError::NotFound));
    guard(routes, state, error::format_http_error).layer(middleware::from_fn(common_headers))
}

pub fn pages() -> Routes {
    let page = get(page::show).post(page::submit);
    Router::new().route("/", page.clone()).route("/2026-06", page.clone()).route("/2026-06/", page)
}

async fn jwks(RequestContext { state, .. }: RequestContext) -> Result<Response, HttpError> {
    if !state.engine.is_open(API).await {
        return Err(HttpError::NotFound);
    }
    Ok(postern_web::api::rsa_key_set(&state.engine, CACHE_LIFETIME).await)
}

fn preflight(methods: &'static str) -> impl Fn() -> std::future::Ready<Response> + Clone {
    move || {
        let headers = [
            (header::ACCESS_CONTROL_ALLOW_METHODS, methods),
            (header::ACCESS_CONTROL_ALLOW_HEADERS, "Content-Type, Accept, Authorization, *"),
            (header::ACCESS_CONTROL_MAX_AGE, "7200"),
        ];
        std::future::ready((StatusCode::NO_CONTENT, headers).into_response())
    }
}

async fn common_headers(request: Request, next: Next) -> Response {
    let is_preflight = request.method() == Method::OPTIONS;
    let mut response = next.run(request).await;
    let headers = response.headers_mut();
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    if !is_preflight {
        headers.insert(
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            HeaderValue::from_static("Retry-After, X-Request-Id"),
        );
    }
    postern_web::api::forbid_caching_by_default(headers);
    response
}
