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
    Json, Router,
    extract::Request,
    http::{Method, Uri, header},
    middleware,
    response::{IntoResponse, Response},
    routing::{any, delete, get, post},
};
use postern_engine::{
    account::Owner,
    apps::{App, Door},
    login::GateRefusal,
    users::User,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{require_open_door, rfc3339};
use crate::{
    http::{Routes, Site, fields::Fields, guard::guard, header_text, trouble::Trouble},
    oauth,
    pages::{Visit, account, private, refuse_foreign_writes},
};
use error::Error;

const DOOR: Door = Door::Authagonal;
const CONSENT_DECISION: &str = "/consent/decision";

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let routes = Router::new()
        .route("/api/auth/login", post(credentials::log_in))
        .route("/api/auth/register", post(credentials::register))
        .route("/api/auth/confirm-email", post(credentials::confirm_email))
        .route("/api/auth/forgot-password", post(credentials::forgot_password))
        .route("/api/auth/reset-password", post(credentials::reset_password))
        .route("/api/auth/password-policy", get(credentials::password_policy))
        .route("/api/auth/logout", post(log_out))
        .route("/api/auth/session", get(session))
        .route("/api/auth/providers", get(sso::list))
        .route("/api/auth/sso-check", get(sso::check))
        .route("/api/auth/device/approve", post(device::approve))
        .route("/api/auth/mfa/verify", post(mfa::verify))
        .route("/api/auth/mfa/status", get(mfa_setup::status))
        .route("/api/auth/mfa/totp/setup", post(mfa_setup::begin_totp))
        .route("/api/auth/mfa/totp/confirm", post(mfa_setup::confirm_totp))
        .route("/api/auth/mfa/webauthn/setup", post(mfa_setup::begin_passkey))
        .route("/api/auth/mfa/webauthn/confirm", post(mfa_setup::confirm_passkey))
        .route("/api/auth/mfa/recovery/generate", post(mfa_setup::new_recovery_codes))
        .route("/api/auth/mfa/credentials/{id}", delete(mfa_setup::remove))
        .route("/api/auth/{*rest}", any(async || Trouble::NotFound))
        .route("/consent/info", get(consent::info))
        .route(CONSENT_DECISION, post(consent::decide))
        .route("/consent/grants", get(consent::list))
        .route("/consent/grants/{client_id}", delete(consent::withdraw))
        .route_layer(middleware::from_fn_with_state(site.clone(), refuse_foreign_writes))
        .route_layer(middleware::from_fn_with_state((site.clone(), DOOR), require_open_door));
    guard(routes, site, error::word_trouble).layer(middleware::map_response(private))
}

/// `POST /consent` is this API's with a JSON body, and the hosted page's with a form. This must
/// run before the routing.
pub(crate) async fn claim_consent(mut request: Request) -> Request {
    let is_json = header_text(request.headers(), header::CONTENT_TYPE).contains("json");
    if is_json && request.method() == Method::POST && request.uri().path() == "/consent" {
        *request.uri_mut() = Uri::from_static(CONSENT_DECISION);
    }
    request
}

async fn owner(visit: &Visit) -> Result<Owner, Error> {
    visit.owner().await?.map_err(|_| Error::not_authenticated())
}

async fn session(visit: Visit) -> Result<Json<Value>, Error> {
    let user = match (visit.owner().await?, visit.session().await?) {
        (Ok(owner), _) => Some(owner.user().clone()),
        // It is signed in all the same, at the apps that ask for no second factor.
        (Err(GateRefusal::StepOwed), Some(session)) => visit.site.engine.user_of(&session).await?,
        _ => None,
    };
    let mut body = describe(&user.ok_or_else(Error::not_authenticated)?);
    body["authenticated"] = true.into();
    Ok(Json(body))
}

async fn log_out(visit: Visit) -> Result<Response, Error> {
    if let Some(session) = visit.session().await? {
        visit.site.engine.end_session(&session.id, None, &visit.caller).await?;
    }
    let mut response = success().into_response();
    visit.forget_session(&mut response);
    Ok(response)
}

fn success() -> Json<Value> {
    Json(json!({ "success": true }))
}

fn describe(user: &User) -> Value {
    json!({ "userId": user.id, "email": user.email, "name": user.name.as_deref().unwrap_or_default() })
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
