//! The AuthOS API, under `/authos`. An AuthOS service is a Postern app. A request that names no
//! service is for the built-in app.

mod account;
mod context;
mod device;
mod error;
mod magic_link;
mod oauth;
mod passkeys;
mod passwords;
pub(crate) mod profile;
pub mod replies;
pub mod requests;
mod risk;
mod session;

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    http::Method,
    middleware,
    middleware::Next,
    response::Response,
    routing::any,
};
use postern_engine::{OutcomeExt, base::limits::Limit, records::keys::CACHE_LIFETIME};
use postern_web::{
    api::{
        KeySet,
        endpoint::{Endpoint, delete, get, post, put, router},
        input::Query,
        require_enabled_api, rsa_key_set,
    },
    http::{AppState, Routes, error::HttpError},
    pages::RequestContext,
};
pub use profile::API;
use replies::{AuthosLogin, LinkLogin, PasskeyLogin};

use crate::{
    direct,
    direct::{Call, DirectApi, Error, replies::Tokens, upstream_login, upstream_login::Handover},
};

const DIRECT_API: DirectApi = DirectApi {
    api: API,
    methods: &[Method::GET, Method::POST, Method::PUT, Method::DELETE],
    format_error: error::format_error,
    deliver_tokens: session::deliver_tokens,
};

pub fn routes(state: &Arc<AppState>) -> Routes {
    let limited = |routes: Routes, limit| {
        routes.route_layer(middleware::from_fn_with_state((state.clone(), limit), count))
    };
    let enabled = middleware::from_fn_with_state((state.clone(), API), require_enabled_api);
    let routes = router(unlimited())
        .route("/authos/{*rest}", any(async || HttpError::NotFound))
        .merge(limited(router(signing_in()), profile::AUTH))
        .merge(limited(router(devices()), profile::DEVICE))
        .route_layer(enabled.clone());
    direct::protect(routes, router(well_known()).route_layer(enabled), state, DIRECT_API)
}

pub fn endpoints() -> Vec<Endpoint> {
    [signing_in(), devices(), unlimited(), well_known()].into_iter().flatten().collect()
}

fn signing_in() -> Vec<Endpoint> {
    let mut endpoints = vec![
        get("/authos/auth/{provider}", "Sign in through a provider", oauth::start)
            .for_browsers(302),
        get("/authos/auth/admin/{provider}", "Sign in as an admin", oauth::start_as_admin)
            .for_browsers(302),
        get("/authos/auth/verify-email", "Confirm an address", passwords::verify_email).page(),
        post("/authos/api/auth/register", "Sign up", passwords::register),
        post("/authos/api/auth/login", "Sign in with a password", passwords::log_in)
            .json::<AuthosLogin>(200),
        post("/authos/api/auth/forgot-password", "Mail a reset link", passwords::forgot),
        post("/authos/api/auth/reset-password", "Set a new password", passwords::reset),
        post("/authos/api/auth/mfa/verify", "Give the second factor", session::verify_mfa)
            .json::<Tokens>(200),
        post("/authos/api/auth/magic-link/request", "Mail a magic link", magic_link::request),
        get("/authos/api/auth/magic-link/verify", "Use a magic link", magic_link::verify)
            .json::<LinkLogin>(200)
            .for_browsers(302),
        post("/authos/api/auth/logout", "Sign out", session::log_out).with_token(),
        post("/authos/api/auth/refresh", "Refresh", session::refresh),
    ];
    for path in ["/authos/auth/{provider}/callback", "/authos/auth/admin/{provider}/callback"] {
        let about = "A provider's answer";
        endpoints.extend(
            [get(path, about, oauth::callback), post(path, about, oauth::callback)]
                .map(|each| each.for_browsers(302)),
        );
    }
    // AuthOS documents the first prefix, but its SDK uses the second.
    for base in ["/authos/auth/passkeys", "/authos/api/auth/passkeys"] {
        let at = |path| format!("{base}/{path}");
        endpoints.extend([
            post(at("register/start"), "Start to add a passkey", passkeys::begin_registration)
                .with_token(),
            post(at("register/finish"), "Add the passkey", passkeys::register).with_token(),
            post(at("authenticate/start"), "Start a passkey's sign-in", passkeys::begin_sign_in),
            post(at("authenticate/finish"), "Sign in with the passkey", passkeys::sign_in)
                .json::<PasskeyLogin>(200),
        ]);
    }
    endpoints
}

fn devices() -> Vec<Endpoint> {
    vec![
        post("/authos/auth/device/code", "Start a device's sign-in", device::start),
        post("/authos/auth/device/verify", "Look a device's code up", device::describe),
        post("/authos/auth/token", "Poll for a device's tokens", device::poll),
    ]
}

fn unlimited() -> Vec<Endpoint> {
    let rules = "/authos/api/organizations/{slug}/risk-settings";
    let of_user = [
        get("/authos/api/user", "The token's user", account::user),
        get("/authos/api/subscription", "The user's plan", account::subscription),
        post("/authos/api/user/change-password", "Change the password", account::change_password),
        delete("/authos/api/user/mfa", "Turn two-step sign-in off", account::turn_off_mfa),
        get("/authos/api/user/mfa/status", "Whether two-step sign-in is on", account::mfa_status),
        post("/authos/api/user/mfa/setup", "Start to add an authenticator app", account::begin_mfa),
        post("/authos/api/user/mfa/verify", "Confirm the authenticator app", account::confirm_mfa),
        post(
            "/authos/api/user/mfa/backup-codes/regenerate",
            "Replace the recovery codes",
            account::new_backup_codes,
        ),
        get(rules, "An organization's risk rules", risk::show),
        put(rules, "Change the risk rules", risk::change),
    ];
    let mut endpoints = Vec::from(of_user.map(Endpoint::with_token));
    endpoints.push(
        get(profile::HANDOVER_PATH, "Deliver the tokens after a hosted page", hand_over)
            .for_browsers(302),
    );
    endpoints
}

fn well_known() -> Vec<Endpoint> {
    let keys = async |call: Call| rsa_key_set(call.engine(), CACHE_LIFETIME).await;
    vec![get("/authos/.well-known/jwks.json", "The public keys", keys).json::<KeySet>(200)]
}

async fn hand_over(call: Call, query: Query<Handover>) -> Result<Response, Error> {
    upstream_login::deliver_tokens(&call, DIRECT_API, &query).await
}

async fn count(
    State((state, limit)): State<(Arc<AppState>, Limit)>,
    request: Request,
    next: Next,
) -> Result<Response, Error> {
    let (parts, body) = request.into_parts();
    let RequestContext { state, caller, .. } = RequestContext::new(&state, &parts);
    state
        .engine
        .rate_limits
        .count_request(limit, &caller.source())
        .await
        .map_refusal(Error::TooMany)?;
    Ok(next.run(Request::from_parts(parts, body)).await)
}
