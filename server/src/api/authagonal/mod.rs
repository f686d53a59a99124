//! Authagonal's cookie API, for a login UI of a team's own on the same origin.

mod consent;
mod credentials;
mod device;
mod error;
mod mfa;
mod mfa_setup;
mod sso;

use std::sync::Arc;

use axum::{
    Json,
    extract::Request,
    http::{Method, Uri, header},
    middleware,
    response::{IntoResponse, Response},
    routing::any,
};
use postern_engine::{
    account::Owner,
    apps::{App, Door},
    login::GateRefusal,
    users::User,
};
use postern_models::{
    authagonal::{
        ConsentAnswer, ConsentQuery, Credentials, DeviceApproval, MfaAnswer, MfaConfirmation,
        TokenFields,
    },
    direct::Recipient,
    oidc::ReturnTo,
    replies::authagonal::{
        AuthagonalLogin, ConsentTarget, FactorAdded, Identity, Session, Success,
    },
};
use serde::de::DeserializeOwned;

use super::{
    endpoint::{Content, Endpoint, FORM, JSON, delete, get, post, router},
    require_open_door,
};
use crate::{
    http::{
        Routes, Site,
        fields::Fields,
        guard::guard,
        header_text,
        same_origin::{mark_private, refuse_foreign_writes},
        trouble::Trouble,
    },
    oauth,
    pages::{Visit, account},
};
use error::Error;

const DOOR: Door = Door::Authagonal;
const CONSENT_DECISION: &str = "/consent/decision";

pub(super) fn described() -> Vec<Endpoint> {
    let mut endpoints = endpoints();
    for endpoint in endpoints.iter_mut().filter(|endpoint| endpoint.path == CONSENT_DECISION) {
        endpoint.path = oauth::CONSENT_PATH.to_owned();
    }
    endpoints
}

fn endpoints() -> Vec<Endpoint> {
    let open = [
        post("/api/auth/login", "Sign in with a password", credentials::log_in)
            .query::<ReturnTo>()
            .body::<Credentials>()
            .json::<AuthagonalLogin>(200),
        post("/api/auth/register", "Sign up", credentials::register)
            .query::<ReturnTo>()
            .body::<Credentials>()
            .json::<Success>(201),
        post("/api/auth/confirm-email", "Confirm an address", credentials::confirm_email)
            .body::<TokenFields>(),
        post("/api/auth/forgot-password", "Mail a reset link", credentials::forgot_password)
            .query::<ReturnTo>()
            .body::<Credentials>(),
        post("/api/auth/reset-password", "Set a new password", credentials::reset_password)
            .body::<TokenFields>(),
        get("/api/auth/password-policy", "The rules for a password", credentials::password_policy),
        post("/api/auth/logout", "Sign out", log_out).json::<Success>(200),
        get("/api/auth/providers", "The providers", sso::list).query::<ReturnTo>(),
        get("/api/auth/sso-check", "Whether an address must use a provider", sso::check)
            .query::<Recipient>(),
        post("/api/auth/mfa/verify", "Give the second factor", mfa::verify)
            .body::<MfaAnswer>()
            .json::<AuthagonalLogin>(200),
        get("/consent/info", "What an app asks for", consent::info)
            .query::<ConsentQuery>()
            .query::<ReturnTo>(),
    ];
    let signed_in = [
        get("/api/auth/session", "Who is signed in", session),
        post("/api/auth/device/approve", "Approve a device", device::approve)
            .body::<DeviceApproval>()
            .sent_as(&[JSON, FORM]),
        get("/api/auth/mfa/status", "The user's factors", mfa_setup::status),
        post(
            "/api/auth/mfa/totp/setup",
            "Start to add an authenticator app",
            mfa_setup::begin_totp,
        ),
        post("/api/auth/mfa/totp/confirm", "Add the authenticator app", mfa_setup::confirm_totp)
            .body::<MfaConfirmation>()
            .json::<FactorAdded>(200),
        post("/api/auth/mfa/webauthn/setup", "Start to add a passkey", mfa_setup::begin_passkey),
        post("/api/auth/mfa/webauthn/confirm", "Add the passkey", mfa_setup::confirm_passkey)
            .body::<MfaConfirmation>()
            .json::<FactorAdded>(200),
        post(
            "/api/auth/mfa/recovery/generate",
            "Replace the recovery codes",
            mfa_setup::new_recovery_codes,
        ),
        delete("/api/auth/mfa/credentials/{id}", "Remove a factor", mfa_setup::remove),
        post(CONSENT_DECISION, "Decide on a consent", consent::decide)
            .body::<ConsentAnswer>()
            .body::<ReturnTo>()
            .json::<ConsentTarget>(200)
            .replying(302, Content::Redirect)
            // Without JSON, the request goes to the hosted page.
            .for_browsers(303),
        get("/consent/grants", "The user's consents", consent::list),
        delete("/consent/grants/{client_id}", "Withdraw a consent", consent::withdraw),
    ];
    open.into_iter().chain(signed_in.map(|endpoint| endpoint.secured(&["session"]))).collect()
}

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = router(endpoints())
        .route("/api/auth/{*rest}", any(async || Trouble::NotFound))
        .route_layer(middleware::from_fn_with_state(site.clone(), refuse_foreign_writes))
        .route_layer(middleware::from_fn_with_state((site.clone(), DOOR), require_open_door));
    guard(routes, site, error::word_trouble).layer(middleware::map_response(mark_private))
}

/// `POST /consent` is this API's with a JSON body, and the hosted page's with a form. This must
/// run before the routing.
pub(crate) fn claim_consent(request: &mut Request) {
    let is_json = header_text(request.headers(), header::CONTENT_TYPE).contains("json");
    if is_json && request.method() == Method::POST && request.uri().path() == oauth::CONSENT_PATH {
        *request.uri_mut() = Uri::from_static(CONSENT_DECISION);
    }
}

async fn owner(visit: &Visit) -> Result<Owner, Error> {
    visit.owner().await?.map_err(|_| Error::not_authenticated())
}

async fn session(visit: Visit) -> Result<Json<Session>, Error> {
    let user = match (visit.owner().await?, visit.session().await?) {
        (Ok(owner), _) => Some(owner.user().clone()),
        // It is signed in all the same, at the apps that ask for no second factor.
        (Err(GateRefusal::StepOwed), Some(session)) => visit.site.engine.user_of(&session).await?,
        _ => None,
    };
    Ok(Json(Session {
        identity: describe(user.ok_or_else(Error::not_authenticated)?),
        authenticated: true,
    }))
}

async fn log_out(visit: Visit) -> Result<Response, Error> {
    if let Some(session) = visit.session().await? {
        visit.site.engine.end_session(&session.id, None, &visit.caller).await?;
    }
    let mut response = success().into_response();
    visit.forget_session(&mut response);
    Ok(response)
}

fn success() -> Json<Success> {
    Json(Success { success: true, ..Success::default() })
}

fn describe(user: User) -> Identity {
    Identity { user_id: user.id, email: user.email, name: user.name.unwrap_or_default() }
}

fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    Ok(Fields::from_json(body)?.without_empty().read()?)
}

fn required<T>(value: Option<T>, code: &'static str, field: &str) -> Result<T, Error> {
    value.ok_or_else(|| Error::bad(code, format!("{field} is required.")))
}

/// The app inside the call's `returnUrl`, or else the built-in one; and that URL.
async fn app_in_return_url(visit: &Visit) -> Result<(Arc<App>, String), Error> {
    let (engine, return_url) = (
        &visit.site.engine,
        visit.return_url(&visit.fields()?)?.unwrap_or_else(|| account::PATH.to_owned()),
    );
    let app = match oauth::query_in(&return_url) {
        Ok(request) => engine.app(DOOR, &oauth::client_id_in(request)).await?,
        Err(_) => engine.account_app().await?,
    };
    let app = app.ok_or_else(Error::client_not_found)?;
    Ok((app, return_url))
}
