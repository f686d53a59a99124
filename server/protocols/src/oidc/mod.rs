//! OpenID Connect and OAuth 2.0.

mod claims;
mod client;
mod discovery;
mod inspection;
mod token;
mod userinfo;

use std::sync::Arc;

use axum::{
    http::{Method, Uri},
    response::{IntoResponse, Redirect, Response},
    routing::any,
};
use postern_models::sign_in::ReturnTo;
use postern_web::{
    api::{
        KeySet, cors,
        cors::Policy,
        endpoint,
        endpoint::{Endpoint, router},
        input::{Form, Query, RawBody},
    },
    http::{AppState, Routes, error::HttpError, fields::edit_query, guard::guard},
};
use serde_json::{Map, Value};

use crate::{
    oauth,
    oauth::{
        API, error, pages,
        requests::{AuthorizeRequest, EndSessionRequest},
    },
};

mod paths {
    pub(super) const JWKS: &str = "/.well-known/jwks.json";
    pub(super) use crate::oauth::AUTHORIZE_PATH as AUTHORIZE;
    pub(super) const TOKEN: &str = "/connect/token";
    pub(super) const USERINFO: &str = "/connect/userinfo";
    pub(super) const INTROSPECT: &str = "/connect/introspect";
    pub(super) const REVOCATION: &str = "/connect/revocation";
    pub(super) const END_SESSION: &str = "/connect/endsession";
    pub(super) const DEVICE_AUTHORIZATION: &str = "/connect/deviceauthorization";
}

/// A JSON object whose members are defined by the standards.
type Document = Map<String, Value>;

pub fn endpoints() -> Vec<Endpoint> {
    [well_known(), for_apps(), for_browsers()].into_iter().flatten().collect()
}

/// Returns the endpoints that redirect to an identity provider. Their errors follow Authagonal's
/// contract.
pub fn upstream_login_endpoints() -> Vec<Endpoint> {
    let leave = |path| {
        endpoint::get(path, "Go to a provider's sign-in", pages::login::redirect_to_provider)
            .input::<Query<ReturnTo>>()
            .for_browsers(303)
    };
    ["/oidc/{id}/login", "/saml/{id}/login"].map(leave).into()
}

fn from_app(endpoint: Endpoint) -> Endpoint {
    endpoint.secured(&["basic", endpoint::NO_SCHEME])
}

fn well_known() -> Vec<Endpoint> {
    use endpoint::get;
    vec![
        get("/.well-known/openid-configuration", "OpenID Connect Discovery", discovery::metadata)
            .json::<Document>(200),
        get(
            "/.well-known/oauth-authorization-server",
            "The same, for RFC 8414",
            discovery::metadata,
        )
        .json::<Document>(200),
        get(paths::JWKS, "The public keys", discovery::jwks).json::<KeySet>(200),
        get("/.well-known/openid-configuration/jwks", "The public keys", discovery::jwks)
            .json::<KeySet>(200),
    ]
}

fn for_apps() -> Vec<Endpoint> {
    use endpoint::{get, post};
    let about = "The claims about a token's user";
    vec![
        from_app(post(paths::TOKEN, "Get tokens, by any grant", token::issue)),
        from_app(post(
            paths::DEVICE_AUTHORIZATION,
            "Start a device's sign-in",
            token::authorize_device,
        )),
        from_app(post(paths::REVOCATION, "Revoke a token", inspection::revoke)).empty(200),
        get(paths::USERINFO, about, userinfo::answer).with_token().json::<Document>(200),
        post(paths::USERINFO, about, userinfo::answer).with_token().json::<Document>(200),
        from_app(post(paths::INTROSPECT, "Ask whether a token is active", inspection::introspect)),
    ]
}

fn for_browsers() -> Vec<Endpoint> {
    use endpoint::{get, post};
    let endpoints = [
        get(paths::AUTHORIZE, "Sign a user in", oauth::answer).input::<Query<AuthorizeRequest>>(),
        post(paths::AUTHORIZE, "Sign a user in", repeat_as_get).input::<Form<AuthorizeRequest>>(),
        get(paths::END_SESSION, "Sign a user out", pages::logout::show)
            .input::<Query<EndSessionRequest>>(),
        post(paths::END_SESSION, "Sign a user out", repeat_as_get)
            .input::<Form<EndSessionRequest>>(),
    ];
    endpoints.map(|endpoint| endpoint.for_browsers(303)).into()
}

/// Returns the routes that apps call directly.
pub fn routes(state: &Arc<AppState>) -> Routes {
    let routes = router(for_apps()).route("/connect/{*rest}", any(async || HttpError::NotFound));
    let routes = guard(routes, state, error::format_http_error);
    let public = guard(router(well_known()), state, error::format_http_error);
    let policy = || Policy::allowing(&[Method::GET, Method::POST]);
    cors::allow_app_origins(routes, state, API, policy())
        .merge(cors::allow_any_origin(public, policy()))
}

/// Returns the routes to which apps redirect the browser.
pub fn browser_routes() -> Routes {
    router(for_browsers())
}

/// Returns the routes that start an upstream login, to which the hosted pages link.
pub fn upstream_login_routes() -> Routes {
    router(upstream_login_endpoints())
}

/// Redirects a POST to the equivalent GET. Browsers omit the session cookie from a cross-site POST,
/// but send it with the GET.
async fn repeat_as_get(uri: Uri, RawBody(form): RawBody) -> Response {
    let parameters =
        format!("{}&{}", uri.query().unwrap_or_default(), String::from_utf8_lossy(&form));
    Redirect::to(&format!("{}?{}", uri.path(), edit_query(&parameters, |_| false, [])))
        .into_response()
}
