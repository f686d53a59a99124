//! The Keymaster API, under `/keymaster`.

mod browser;
mod credentials;
mod error;
mod invites;
pub(crate) mod profile;
pub mod replies;
pub mod requests;
mod service;
mod tokens;

use std::sync::Arc;

use axum::{Json, http::Method, middleware, routing::any};
use postern_engine::{
    OutcomeExt,
    policy::client::{ClientAction, ClientRefusal, ClientRequest},
    records::{apps::App, keys::CACHE_LIFETIME},
};
use postern_web::{
    api::{
        KeySet,
        endpoint::{Endpoint, get, post, router},
        require_enabled_api, rsa_key_set,
    },
    http::{AppState, Routes, error::HttpError, same_origin::reject_cross_origin_writes},
};
pub use profile::API;
use replies::KeymasterDiscovery;
use requests::AppId;

use crate::{
    direct,
    direct::{Body, Call, DirectApi, Error, replies::Tokens},
    keymaster::profile::KEYMASTER_LOGIN_PATH,
};

const DIRECT_API: DirectApi = DirectApi {
    api: API,
    methods: &[Method::GET, Method::POST],
    format_error: error::format_error,
    deliver_tokens: tokens::deliver_tokens,
};
const JWKS: &str = "/keymaster/.well-known/jwks.json";
const SERVICE_TOKEN: &str = "/keymaster/auth/token";

pub fn endpoints() -> Vec<Endpoint> {
    [for_apps(), well_known(), handover()].into_iter().flatten().collect()
}

fn for_apps() -> Vec<Endpoint> {
    let callback = "/keymaster/oauth/{provider}/callback";
    vec![
        post("/keymaster/auth/login", "Sign in with a password", credentials::log_in),
        post("/keymaster/auth/totp/verify", "Give the second factor", credentials::verify_totp),
        post("/keymaster/auth/signup", "Sign up", credentials::sign_up),
        post("/keymaster/auth/forgot-password", "Mail a reset link", credentials::forgot_password),
        post("/keymaster/auth/reset-password", "Set a new password", credentials::reset_password),
        post("/keymaster/auth/magic-link/request", "Mail a magic link", credentials::request_link),
        get("/keymaster/auth/magic-link/verify", "Use a magic link", browser::follow_link)
            .for_browsers(302)
            .json::<Tokens>(200),
        post("/keymaster/auth/accept-invite", "Sign in with an invite", invites::accept),
        post(
            "/keymaster/oauth/invite-accept",
            "Give an invite after a provider",
            invites::accept_after_provider,
        ),
        get(
            "/keymaster/oauth/{provider}/start",
            "Sign in through a provider",
            browser::redirect_to_provider,
        )
        .for_browsers(302),
        get(callback, "A provider's answer", browser::callback).for_browsers(302),
        post(callback, "A provider's answer", browser::callback).for_browsers(302),
        get(KEYMASTER_LOGIN_PATH, "Sign in on the hosted page", browser::log_in).for_browsers(302),
        post("/keymaster/token/refresh", "Refresh", tokens::refresh),
        post("/keymaster/token/revoke", "Revoke a refresh token", tokens::revoke),
        post("/keymaster/token/verify", "Check an access token", tokens::verify),
        post(SERVICE_TOKEN, "Get a service token", service::issue).secured(&["basic"]),
        post("/keymaster/admin/invites", "Make an invite", service::invite).with_token(),
    ]
}

fn handover() -> Vec<Endpoint> {
    let path = profile::HANDOVER_PATH;
    let endpoints = [
        get(path, "Deliver the tokens after a hosted page", invites::deliver_tokens),
        post(path, "Enter an invite's code on the hosted page", invites::deliver_tokens),
    ];
    endpoints.map(|endpoint| endpoint.for_browsers(302).json::<Tokens>(200)).into()
}

fn well_known() -> Vec<Endpoint> {
    vec![
        get(JWKS, "The public keys", async |call: Call| {
            rsa_key_set(call.engine(), CACHE_LIFETIME).await
        })
        .json::<KeySet>(200),
        get("/keymaster/.well-known/openid-configuration", "Where the keys are", discovery),
    ]
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let own_forms = middleware::from_fn_with_state(state.clone(), reject_cross_origin_writes);
    let enabled = middleware::from_fn_with_state((state.clone(), API), require_enabled_api);
    let routes = router(for_apps())
        .merge(router(handover()).route_layer(own_forms))
        .route("/keymaster/{*rest}", any(async || HttpError::NotFound))
        .route_layer(enabled.clone());
    direct::protect(routes, router(well_known()).route_layer(enabled), state, DIRECT_API)
}

/// Serves a minimal discovery document, enough for a library to find the keys.
async fn discovery(call: Call) -> Json<KeymasterDiscovery> {
    let issuer = call.engine().directory.issuer();
    Json(KeymasterDiscovery {
        issuer: issuer.to_owned(),
        jwks_uri: format!("{issuer}{JWKS}"),
        token_endpoint: format!("{issuer}{SERVICE_TOKEN}"),
        grant_types_supported: ["client_credentials"],
        subject_types_supported: ["public"],
        id_token_signing_alg_values_supported: ["RS256"],
    })
}

/// Returns the app, if its users may sign in. The contract calls the app of a suspended organization inactive.
async fn app(call: &Call, id: &str) -> Result<Arc<App>, Error> {
    let request = ClientRequest::new(API, id.trim(), ClientAction::SIGN_IN);
    let client =
        call.engine().client_policy.authorize(request).await.map_refusal(
            |refusal| match refusal {
                ClientRefusal::UnknownClient | ClientRefusal::OrganizationSuspended => {
                    Error::bad("Invalid app_id")
                }
                other => other.into(),
            },
        )?;
    Ok(client.app().clone())
}

async fn app_in_body(call: &Call, body: &Body<AppId>) -> Result<Arc<App>, Error> {
    app(call, &body.read()?.app_id).await
}
