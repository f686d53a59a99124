//! The Keymaster API, under `/keymaster`.

mod browser;
mod credentials;
mod error;
mod invites;
mod service;
mod tokens;

use std::sync::Arc;

use axum::{
    Json, Router, middleware,
    routing::{any, get, post},
};
use postern_engine::{
    apps::{App, Door},
    keys::CACHE_LIFETIME,
};
use postern_models::keymaster::AppId;
use serde_json::{Value, json};

use super::{
    Call,
    direct::{self, Dialect, Error},
    require_open_door, rsa_key_set,
};
use crate::{
    http::{Routes, Site, trouble::Trouble},
    pages::{KEYMASTER_LOGIN_PATH, refuse_foreign_writes},
};

const DOOR: Door = Door::Keymaster;
const DIALECT: Dialect = Dialect { door: DOOR, word: error::word, hand_over: tokens::hand_over };
const JWKS: &str = "/keymaster/.well-known/jwks.json";
const SERVICE_TOKEN: &str = "/keymaster/auth/token";

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let own_forms = middleware::from_fn_with_state(site.clone(), refuse_foreign_writes);
    let routes = Router::new()
        .route("/keymaster/auth/login", post(credentials::log_in))
        .route("/keymaster/auth/totp/verify", post(credentials::verify_totp))
        .route("/keymaster/auth/signup", post(credentials::sign_up))
        .route("/keymaster/auth/forgot-password", post(credentials::forgot_password))
        .route("/keymaster/auth/reset-password", post(credentials::reset_password))
        .route("/keymaster/auth/magic-link/request", post(credentials::request_link))
        .route("/keymaster/auth/magic-link/verify", get(browser::follow_link))
        .route("/keymaster/auth/accept-invite", post(invites::accept))
        .route("/keymaster/oauth/invite-accept", post(invites::accept_after_provider))
        .route("/keymaster/oauth/{provider}/start", get(browser::leave_for_provider))
        .route(
            "/keymaster/oauth/{provider}/callback",
            get(browser::callback).post(browser::callback),
        )
        .route(KEYMASTER_LOGIN_PATH, get(browser::log_in))
        .route(
            DOOR.handover_path(),
            get(invites::hand_over).post(invites::hand_over).layer(own_forms),
        )
        .route("/keymaster/token/refresh", post(tokens::refresh))
        .route("/keymaster/token/revoke", post(tokens::revoke))
        .route("/keymaster/token/verify", post(tokens::verify))
        .route(SERVICE_TOKEN, post(service::issue))
        .route("/keymaster/admin/invites", post(service::invite))
        .route(JWKS, get(async |call: Call| rsa_key_set(call.engine(), CACHE_LIFETIME).await))
        .route("/keymaster/.well-known/openid-configuration", get(discovery))
        .route("/keymaster/{*rest}", any(async || Trouble::NotFound))
        .route_layer(middleware::from_fn_with_state((site.clone(), DOOR), require_open_door));
    direct::protect(routes, site, DIALECT)
}

/// Enough for a library to find the keys.
async fn discovery(call: Call) -> Json<Value> {
    let issuer = call.engine().issuer();
    Json(json!({
        "issuer": issuer,
        "jwks_uri": format!("{issuer}{JWKS}"),
        "token_endpoint": format!("{issuer}{SERVICE_TOKEN}"),
        "grant_types_supported": ["client_credentials"],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"],
    }))
}

/// The app of a suspended organization is what the contract calls inactive.
async fn app(call: &Call, id: &str) -> Result<Arc<App>, Error> {
    match call.engine().app(DOOR, id.trim()).await? {
        Some(app) if !call.engine().is_organization_suspended(&app).await? => Ok(app),
        _ => Err(Error::bad("Invalid app_id")),
    }
}

async fn app_in_body(call: &Call) -> Result<Arc<App>, Error> {
    app(call, &call.filled::<AppId>()?.app_id).await
}
