//! Authagonal's cookie API, for a custom login UI on the same origin.

mod consent;
mod credentials;
mod device;
mod error;
mod mfa;
mod mfa_setup;
pub(crate) mod profile;
pub mod replies;
pub mod requests;
mod sso;

use std::sync::Arc;

use axum::{
    Json,
    extract::Request,
    http::{Method, Uri, header, request::Parts},
    middleware,
    response::{IntoResponse, Response},
    routing::any,
};
use error::Error;
use postern_engine::{
    OutcomeExt,
    flows::owner::AccountOwner,
    policy::access::AccessDenial,
    records::{apps::App, users::User},
};
use postern_models::sign_in::ReturnTo;
use postern_protocols::oauth;
use postern_web::{
    api::{
        endpoint::{Endpoint, delete, get, post, router},
        input::{Input, JSON, Query, Source},
        require_enabled_api,
    },
    http::{
        AppState, Routes,
        error::HttpError,
        fields::{BadField, Fields},
        guard::guard,
        header_text,
        same_origin::{mark_private, reject_cross_origin_writes},
    },
    pages::{RequestContext, account},
};
pub use profile::API;
use replies::{AuthagonalLogin, ConsentTarget, FactorAdded, Identity, Session, Success};

const CONSENT_DECISION: &str = "/consent/decision";

/// Returns the endpoints at the paths that clients use. See [`rewrite_consent_path`].
pub fn endpoints() -> Vec<Endpoint> {
    let mut endpoints = routed_endpoints();
    for endpoint in endpoints.iter_mut().filter(|endpoint| endpoint.path == CONSENT_DECISION) {
        endpoint.path = oauth::CONSENT_PATH.to_owned();
    }
    endpoints
}

fn routed_endpoints() -> Vec<Endpoint> {
    let open = [
        post("/api/auth/login", "Sign in with a password", credentials::log_in)
            .json::<AuthagonalLogin>(200),
        post("/api/auth/register", "Sign up", credentials::register).json::<Success>(201),
        post("/api/auth/confirm-email", "Confirm an address", credentials::confirm_email),
        post("/api/auth/forgot-password", "Mail a reset link", credentials::forgot_password),
        post("/api/auth/reset-password", "Set a new password", credentials::reset_password),
        get("/api/auth/password-policy", "The rules for a password", credentials::password_policy),
        post("/api/auth/logout", "Sign out", log_out).json::<Success>(200),
        get("/api/auth/providers", "The providers", sso::list),
        get("/api/auth/sso-check", "Whether an address must use a provider", sso::check),
        post("/api/auth/mfa/verify", "Give the second factor", mfa::verify)
            .json::<AuthagonalLogin>(200),
        get("/consent/info", "What an app asks for", consent::info),
    ];
    let signed_in = [
        get("/api/auth/session", "Who is signed in", session),
        post("/api/auth/device/approve", "Approve a device", device::approve),
        get("/api/auth/mfa/status", "The user's factors", mfa_setup::status),
        post(
            "/api/auth/mfa/totp/setup",
            "Start to add an authenticator app",
            mfa_setup::begin_totp,
        ),
        post("/api/auth/mfa/totp/confirm", "Add the authenticator app", mfa_setup::confirm_totp)
            .json::<FactorAdded>(200),
        post("/api/auth/mfa/webauthn/setup", "Start to add a passkey", mfa_setup::begin_passkey),
        post("/api/auth/mfa/webauthn/confirm", "Add the passkey", mfa_setup::confirm_passkey)
            .json::<FactorAdded>(200),
        post(
            "/api/auth/mfa/recovery/generate",
            "Replace the recovery codes",
            mfa_setup::new_recovery_codes,
        ),
        delete("/api/auth/mfa/credentials/{id}", "Remove a factor", mfa_setup::remove),
        post(CONSENT_DECISION, "Decide on a consent", consent::decide)
            .json::<ConsentTarget>(200)
            .redirect(302)
            // Without JSON, the request goes to the hosted page.
            .for_browsers(303),
        get("/consent/grants", "The user's consents", consent::list),
        delete("/consent/grants/{client_id}", "Withdraw a consent", consent::withdraw),
    ];
    open.into_iter().chain(signed_in.map(|endpoint| endpoint.secured(&["session"]))).collect()
}

pub fn routes(state: &Arc<AppState>) -> Routes {
    let routes = router(routed_endpoints())
        .route("/api/auth/{*rest}", any(async || HttpError::NotFound))
        .route_layer(middleware::from_fn_with_state(state.clone(), reject_cross_origin_writes))
        .route_layer(middleware::from_fn_with_state((state.clone(), API), require_enabled_api));
    guard(routes, state, error::format_http_error).layer(middleware::map_response(mark_private))
}

/// Rewrites a `POST /consent` with a JSON body to this API's route. Forms posted to the same path
/// go to the hosted page. Must run before routing.
pub fn rewrite_consent_path(request: &mut Request) {
    let is_json = header_text(request.headers(), header::CONTENT_TYPE).contains("json");
    if is_json && request.method() == Method::POST && request.uri().path() == oauth::CONSENT_PATH {
        *request.uri_mut() = Uri::from_static(CONSENT_DECISION);
    }
}

async fn owner(ctx: &RequestContext) -> Result<AccountOwner, Error> {
    ctx.owner().await.catch_refusal()?.map_err(|_| Error::not_authenticated())
}

async fn session(ctx: RequestContext) -> Result<Json<Session>, Error> {
    let user = match (ctx.owner().await.catch_refusal()?, ctx.session().await?) {
        (Ok(owner), _) => Some(owner.user().clone()),
        // A session that still requires a step counts as signed in, because apps that do not
        // require MFA accept it.
        (Err(AccessDenial::StepRequired), Some(session)) => {
            ctx.state.engine.sessions.user_of(&session).await?
        }
        _ => None,
    };
    Ok(Json(Session {
        identity: describe(user.ok_or_else(Error::not_authenticated)?),
        authenticated: true,
    }))
}

async fn log_out(ctx: RequestContext) -> Result<Response, Error> {
    if let Some(session) = ctx.session().await? {
        ctx.state.engine.sessions.end_session(&session.id, None, &ctx.caller).await?;
    }
    let mut response = success().into_response();
    ctx.forget_session(&mut response);
    Ok(response)
}

fn success() -> Json<Success> {
    Json(Success { success: true, ..Success::default() })
}

fn describe(user: User) -> Identity {
    Identity { user_id: user.id.into(), email: user.email, name: user.name.unwrap_or_default() }
}

type Body<T> = Input<T, JsonWithoutEmpty>;

/// A JSON object. Empty strings count as absent.
struct JsonWithoutEmpty;

impl Source for JsonWithoutEmpty {
    const MEDIA_TYPES: &[&str] = &[JSON];

    fn parse(_: &Parts, body: &[u8]) -> Result<Fields, BadField> {
        Fields::from_json(body).map(Fields::without_empty)
    }
}

fn required<T>(value: Option<T>, code: &'static str, field: &str) -> Result<T, Error> {
    value.ok_or_else(|| Error::bad(code, format!("{field} is required.")))
}

/// Returns the app that the request's `returnUrl` names, or else the built-in app, together with
/// the return URL.
async fn app_in_return_url(
    ctx: &RequestContext,
    return_to: &Query<ReturnTo>,
) -> Result<(Arc<App>, String), Error> {
    let engine = &ctx.state.engine;
    let return_url =
        ctx.return_url(return_to.fields()?)?.unwrap_or_else(|| account::PATH.to_owned());
    let app = match oauth::query_in(&return_url) {
        Ok(request) => engine.apps.find(API, &oauth::client_id_in(request)).await?,
        Err(_) => engine.apps.account_app().await?,
    };
    let app = app.ok_or_else(Error::client_not_found)?;
    Ok((app, return_url))
}
