//! The Butterbase API: `/auth/{app_id}` for an app's users, and `/v1/{app_id}` for its owner.

mod audit;
mod codes;
mod config;
mod control;
mod error;
mod oauth;
mod oauth_config;
mod passwords;
mod session;

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    extract::Request,
    http::{Method, header},
    response::Response,
    routing::{get, post},
};
use postern_engine::{
    apps::{App, Door},
    limits::Limit,
};

pub(crate) use control::routes as control_routes;

use super::{
    Call,
    direct::{self, Dialect, Error, trip},
    rsa_key_set,
};
use crate::http::{Routes, Site, authorization, header_text, trouble::Trouble};

const DOOR: Door = Door::Butterbase;
const DIALECT: Dialect = Dialect { door: DOOR, word: error::word, hand_over: session::hand_over };
const JWKS: &str = "/.well-known/jwks.json";
const KEYS_CACHED_FOR: Duration = Duration::from_mins(5);

/// Its paths here are under the app's issuer.
pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = Router::new()
        .route("/signup", post(passwords::sign_up))
        .route("/login", post(passwords::log_in))
        .route("/verify-email", post(codes::verify_email))
        .route("/forgot-password", post(codes::forgot_password))
        .route("/reset-password", post(codes::reset_password))
        .route("/magic-link", post(codes::send_sign_in_code))
        .route("/magic-link/verify", post(codes::sign_in))
        .route("/refresh", post(session::refresh))
        .route("/logout", post(session::log_out))
        .route("/me", get(session::me))
        .route(JWKS, get(jwks))
        .route("/oauth/{provider}", get(oauth::start))
        .route("/oauth/{provider}/callback", get(oauth::callback).post(oauth::callback))
        .route(DOOR.handover_path(), get(async |call: Call| trip::hand_over(&call, DIALECT).await))
        .fallback(async |call: Call| {
            app(&call).await.err().unwrap_or(Error::Trouble(Trouble::NotFound))
        });
    direct::protect(routes, site, DIALECT)
}

/// Whether a request under an app's issuer is for this API. It shares four paths with the hosted
/// pages, which take forms, and the keys with OpenID Connect.
pub(crate) fn claims(request: &Request, is_open: bool) -> bool {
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
        "/signup" | "/verify-email" | "/magic-link" | "/magic-link/verify" | "/refresh" | "/me" => {
            true
        }
        path => path == DOOR.handover_path() || path.starts_with("/oauth/"),
    }
}

async fn app(call: &Call) -> Result<Arc<App>, Error> {
    let engine = call.engine();
    engine
        .app(DOOR, engine.directory_owner().unwrap_or_default())
        .await?
        .ok_or_else(|| Error::not_found("App not found"))
}

async fn limited_app(call: &Call, limit: Limit) -> Result<Arc<App>, Error> {
    let app = app(call).await?;
    call.limit(limit).await.map(|()| app)
}

async fn jwks(call: Call) -> Result<Response, Error> {
    if !call.engine().is_open(DOOR).await {
        app(&call).await?;
    }
    Ok(rsa_key_set(call.engine(), KEYS_CACHED_FOR).await)
}
