//! The Butterbase API: `/auth/{app_id}` for an app's users, and `/v1/{app_id}` for its owner.

mod audit;
mod codes;
mod config;
mod control;
mod error;
mod oauth;
mod oauth_config;
mod passwords;
pub(crate) mod profile;
pub mod replies;
pub mod requests;
mod session;

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use axum::{
    extract::Request,
    http::{Method, header},
    response::Response,
};
pub use control::{endpoints as control_endpoints, routes as control_routes};
use postern_engine::{base::limits::Limit, records::apps::App};
use postern_web::{
    api::{
        KeySet,
        endpoint::{Endpoint, get, post, router},
        input::Query,
        rsa_key_set,
    },
    http::{AppState, Routes, authorization, error::HttpError, header_text},
};
pub use profile::API;
use replies::ButterbaseLogin;

use crate::{
    direct,
    direct::{Call, DirectApi, Error, upstream_login, upstream_login::Handover},
};

const DIRECT_API: DirectApi = DirectApi {
    api: API,
    methods: &[Method::GET, Method::POST],
    format_error: error::format_error,
    deliver_tokens: session::deliver_tokens,
};
const JWKS: &str = "/.well-known/jwks.json";
const KEYS_CACHED_FOR: Duration = Duration::from_mins(5);

/// Returns the endpoints for an app's users. Their paths are relative to the app's issuer.
pub fn endpoints() -> Vec<Endpoint> {
    [for_users(), well_known()].into_iter().flatten().collect()
}

fn well_known() -> Vec<Endpoint> {
    vec![get(JWKS, "The app's public keys", jwks).json::<KeySet>(200)]
}

fn for_users() -> Vec<Endpoint> {
    let callback = "/oauth/{provider}/callback";
    vec![
        post("/signup", "Sign up", passwords::sign_up),
        post("/login", "Sign in with a password", passwords::log_in),
        post("/verify-email", "Confirm an address", codes::verify_email),
        post("/forgot-password", "Mail a reset code", codes::forgot_password),
        post("/reset-password", "Set a new password", codes::reset_password),
        post("/magic-link", "Mail a sign-in code", codes::send_sign_in_code),
        post("/magic-link/verify", "Sign in with the code", codes::sign_in),
        post("/refresh", "Refresh", session::refresh),
        post("/logout", "End all of the user's tokens", session::log_out).with_token(),
        get("/me", "The token's user", session::me).with_token(),
        get("/oauth/{provider}", "Sign in through a provider", oauth::start).for_browsers(302),
        get(callback, "A provider's answer", oauth::callback)
            .for_browsers(302)
            .json::<ButterbaseLogin>(200),
        post(callback, "A provider's answer", oauth::callback)
            .for_browsers(302)
            .json::<ButterbaseLogin>(200),
        get(profile::HANDOVER_PATH, "Deliver the tokens after a hosted page", hand_over)
            .for_browsers(302)
            .json::<ButterbaseLogin>(200),
    ]
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let routes = router(for_users()).fallback(async |call: Call| {
        app(&call).await.err().unwrap_or(Error::HttpError(HttpError::NotFound))
    });
    direct::protect(routes, router(well_known()), state, DIRECT_API)
}

/// Returns whether a request under an app's issuer is for this API. The API shares four paths with
/// the hosted pages, which take forms, and the JWKS path with OpenID Connect.
pub fn takes_request(request: &Request, is_open: bool) -> bool {
    static PATHS: LazyLock<Vec<String>> =
        LazyLock::new(|| endpoints().into_iter().map(|endpoint| endpoint.path).collect());
    let is_for_page = matches!(*request.method(), Method::GET | Method::HEAD)
        || header_text(request.headers(), header::CONTENT_TYPE)
            .starts_with("application/x-www-form-urlencoded");
    match request.uri().path() {
        "/logout"
            if request.method() == Method::POST
                && authorization(request.headers(), "Bearer").is_some() =>
        {
            true
        }
        "/login" | "/logout" | "/forgot-password" | "/reset-password" => !is_for_page,
        JWKS => is_open,
        path => path.starts_with("/oauth/") || PATHS.iter().any(|own| own == path),
    }
}

async fn app(call: &Call) -> Result<Arc<App>, Error> {
    let engine = call.engine();
    engine
        .apps
        .find(API, engine.directory.owner().unwrap_or_default())
        .await?
        .ok_or_else(|| Error::not_found("App not found"))
}

/// Returns the app, if its users may sign in.
async fn sign_in_app(call: &Call) -> Result<Arc<App>, Error> {
    call.sign_in_at(API, app(call).await?).await
}

async fn limited_app(call: &Call, limit: Limit) -> Result<Arc<App>, Error> {
    let app = sign_in_app(call).await?;
    call.limit(limit).await.map(|()| app)
}

async fn jwks(call: Call) -> Result<Response, Error> {
    if !call.engine().apps.is_api_enabled(API).await {
        app(&call).await?;
    }
    Ok(rsa_key_set(call.engine(), KEYS_CACHED_FOR).await)
}

async fn hand_over(call: Call, query: Query<Handover>) -> Result<Response, Error> {
    upstream_login::deliver_tokens(&call, DIRECT_API, &query).await
}
