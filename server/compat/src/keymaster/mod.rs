//! The Keymaster API, under `/keymaster`.

mod browser;
mod credentials;
mod error;
mod invites;
pub mod replies;
pub mod requests;
mod service;
mod tokens;

use std::sync::Arc;

use axum::{
    Json, middleware,
    routing::{any, get},
};
use postern_engine::{
    apps::{Api, App},
    keys::CACHE_LIFETIME,
};
use postern_models::sign_in::LinkQuery;
use postern_protocols::oauth::requests::AccessFields;
use postern_web::{
    api::{
        KeySet, endpoint,
        endpoint::{Endpoint, FORM, router},
        require_enabled_api, rsa_key_set,
    },
    http::{AppState, Routes, error::HttpError, same_origin::reject_cross_origin_writes},
    pages::KEYMASTER_LOGIN_PATH,
};
use replies::KeymasterDiscovery;
use requests::{
    AppId, InviteAcceptance, InviteOrder, LoginQuery, PendingIdentity, Reset, SecondFactor,
    ServiceRequest, Verification,
};

use crate::{
    direct,
    direct::{
        Call, DirectApi, Error,
        replies::Tokens,
        requests::{Credentials, Recipient, Refresh, SignUp},
    },
};

const API: Api = Api::Keymaster;
const DIRECT_API: DirectApi = DirectApi {
    api: API,
    format_error: error::format_error,
    deliver_tokens: tokens::deliver_tokens,
};
const JWKS: &str = "/keymaster/.well-known/jwks.json";
const SERVICE_TOKEN: &str = "/keymaster/auth/token";

pub fn endpoints() -> Vec<Endpoint> {
    use endpoint::{get, post};
    let callback = "/keymaster/oauth/{provider}/callback";
    vec![
        post("/keymaster/auth/login", "Sign in with a password", credentials::log_in)
            .body::<Credentials>()
            .body::<AppId>(),
        post("/keymaster/auth/totp/verify", "Give the second factor", credentials::verify_totp)
            .body::<SecondFactor>(),
        post("/keymaster/auth/signup", "Sign up", credentials::sign_up)
            .body::<SignUp>()
            .body::<AppId>(),
        post("/keymaster/auth/forgot-password", "Mail a reset link", credentials::forgot_password)
            .body::<Recipient>()
            .body::<AppId>(),
        post("/keymaster/auth/reset-password", "Set a new password", credentials::reset_password)
            .body::<Reset>(),
        post("/keymaster/auth/magic-link/request", "Mail a magic link", credentials::request_link)
            .body::<Recipient>()
            .body::<AppId>(),
        get("/keymaster/auth/magic-link/verify", "Use a magic link", browser::follow_link)
            .query::<LinkQuery>()
            .for_browsers(302)
            .json::<Tokens>(200),
        post("/keymaster/auth/accept-invite", "Sign in with an invite", invites::accept)
            .body::<InviteAcceptance>()
            .body::<AppId>(),
        post(
            "/keymaster/oauth/invite-accept",
            "Give an invite after a provider",
            invites::accept_after_provider,
        )
        .body::<InviteAcceptance>()
        .body::<PendingIdentity>()
        .body::<AppId>(),
        get(
            "/keymaster/oauth/{provider}/start",
            "Sign in through a provider",
            browser::redirect_to_provider,
        )
        .query::<AppId>()
        .query::<LoginQuery>()
        .for_browsers(302),
        get(callback, "A provider's answer", browser::callback).for_browsers(302),
        post(callback, "A provider's answer", browser::callback).for_browsers(302),
        get(KEYMASTER_LOGIN_PATH, "Sign in on the hosted page", browser::log_in)
            .query::<AppId>()
            .query::<LoginQuery>()
            .for_browsers(302),
        post("/keymaster/token/refresh", "Refresh", tokens::refresh)
            .body::<Refresh>()
            .body::<AppId>(),
        post("/keymaster/token/revoke", "Revoke a refresh token", tokens::revoke).body::<Refresh>(),
        post("/keymaster/token/verify", "Check an access token", tokens::verify)
            .body::<Verification>(),
        post(SERVICE_TOKEN, "Get a service token", service::issue)
            .body::<ServiceRequest>()
            .body::<AccessFields>()
            .sent_as(&[FORM])
            .secured(&["basic"]),
        post("/keymaster/admin/invites", "Make an invite", service::invite)
            .body::<InviteOrder>()
            .with_token(),
        get(JWKS, "The public keys", async |call: Call| {
            rsa_key_set(call.engine(), CACHE_LIFETIME).await
        })
        .json::<KeySet>(200),
        get("/keymaster/.well-known/openid-configuration", "Where the keys are", discovery),
    ]
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let own_forms = middleware::from_fn_with_state(state.clone(), reject_cross_origin_writes);
    let routes = router(endpoints())
        .route(
            API.handover_path(),
            get(invites::deliver_tokens).post(invites::deliver_tokens).layer(own_forms),
        )
        .route("/keymaster/{*rest}", any(async || HttpError::NotFound))
        .route_layer(middleware::from_fn_with_state((state.clone(), API), require_enabled_api));
    direct::protect(routes, state, DIRECT_API)
}

/// Serves a minimal discovery document, enough for a library to find the keys.
async fn discovery(call: Call) -> Json<KeymasterDiscovery> {
    let issuer = call.engine().issuer();
    Json(KeymasterDiscovery {
        issuer: issuer.to_owned(),
        jwks_uri: format!("{issuer}{JWKS}"),
        token_endpoint: format!("{issuer}{SERVICE_TOKEN}"),
        grant_types_supported: ["client_credentials"],
        subject_types_supported: ["public"],
        id_token_signing_alg_values_supported: ["RS256"],
    })
}

/// Finds an app by id. Rejects apps of a suspended organization, which the contract calls inactive.
async fn app(call: &Call, id: &str) -> Result<Arc<App>, Error> {
    match call.engine().app(API, id.trim()).await? {
        Some(app) if !call.engine().is_organization_suspended(&app).await? => Ok(app),
        _ => Err(Error::bad("Invalid app_id")),
    }
}

async fn app_in_body(call: &Call) -> Result<Arc<App>, Error> {
    app(call, &call.filled::<AppId>()?.app_id).await
}
