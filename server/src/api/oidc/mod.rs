//! OpenID Connect and OAuth 2.0.

mod claims;
mod client;

mod discovery;
mod inspection;
mod pages;
mod token;
mod userinfo;

use std::sync::Arc;

use axum::{
    Router,
    body::Bytes,
    extract::Request,
    http::Uri,
    middleware::{self, Next},
    response::{Redirect, Response},
    routing::{any, get, post},
};
use postern_engine::login::PASSKEY_OFFER_PATH;

use super::{cors, require_running};
use crate::http::{Routes, Site, fields::edit_query, guard::guard, trouble::Trouble};
use crate::oauth::{self, DOOR, access, error};
use crate::pages::{STEP_UP_PATH, Visit, sign_in::Entrance};

mod paths {
    pub(super) const JWKS: &str = "/.well-known/jwks.json";
    pub(super) use crate::oauth::{AUTHORIZE_PATH as AUTHORIZE, CONSENT_PATH as CONSENT};

    pub(super) use crate::pages::DEVICE_PATH as DEVICE;

    pub(super) const TOKEN: &str = "/connect/token";
    pub(super) const USERINFO: &str = "/connect/userinfo";
    pub(super) const INTROSPECT: &str = "/connect/introspect";
    pub(super) const REVOCATION: &str = "/connect/revocation";
    pub(super) const END_SESSION: &str = "/connect/endsession";
    pub(super) const DEVICE_AUTHORIZATION: &str = "/connect/deviceauthorization";
    pub(super) const LOGOUT: &str = "/logout";
}

/// What apps call.
pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let for_resource_servers = Router::new()
        .route(paths::USERINFO, get(userinfo::answer).post(userinfo::answer))
        .route(paths::INTROSPECT, post(inspection::introspect))
        .route_layer(middleware::from_fn_with_state(site.clone(), refuse_while_paused));
    let routes = Router::new()
        .route("/.well-known/openid-configuration", get(discovery::metadata))
        .route("/.well-known/oauth-authorization-server", get(discovery::metadata))
        .route("/.well-known/openid-configuration/jwks", get(discovery::jwks))
        .route(paths::JWKS, get(discovery::jwks))
        .route(paths::TOKEN, post(token::issue))
        .route(paths::DEVICE_AUTHORIZATION, post(token::authorize_device))
        .merge(for_resource_servers)
        .route(paths::REVOCATION, post(inspection::revoke))
        .route("/connect/{*rest}", any(async || Trouble::NotFound));
    guard(routes, site, error::word_trouble)
        .layer(middleware::from_fn_with_state((site.clone(), DOOR), cors::common_headers))
}

/// Where apps send the browser.
pub(crate) fn entrances() -> Routes {
    Router::new()
        .route(paths::AUTHORIZE, get(oauth::answer).post(repeat_as_get))
        .route(paths::END_SESSION, get(pages::logout::show).post(repeat_as_get))
}

pub(crate) fn pages() -> Routes {
    let sign_in = get(pages::login::show).post(pages::login::submit);
    let entrances = Entrance::ALL
        .into_iter()
        .fold(Router::new(), |routes, entrance| routes.route(entrance.path(), sign_in.clone()));
    entrances
        .route("/oidc/{id}/login", get(pages::login::leave_for_provider))
        .route("/saml/{id}/login", get(pages::login::leave_for_provider))
        .route(STEP_UP_PATH, get(pages::login::step_up))
        .route(
            PASSKEY_OFFER_PATH,
            get(pages::login::offer_passkey).post(pages::login::offer_passkey),
        )
        .route(paths::LOGOUT, get(pages::logout::show).post(pages::logout::confirm))
        .route(paths::CONSENT, get(pages::consent::show).post(pages::consent::submit))
        .route(paths::DEVICE, get(pages::device::show).post(pages::device::submit))
}

/// Under an app's own issuer, every token is that app's.
async fn refuse_while_paused(
    visit: Visit,
    request: Request,
    next: Next,
) -> Result<Response, Trouble> {
    let engine = &visit.site.engine;
    let owner = engine.app_with_own_users(engine.directory_owner().unwrap_or_default()).await;
    owner.as_deref().map_or(Ok(()), require_running)?;
    Ok(next.run(request).await)
}

/// A browser withholds the session cookie from another site's POST, but sends it with the GET.
async fn repeat_as_get(uri: Uri, form: Bytes) -> Redirect {
    let parameters =
        format!("{}&{}", uri.query().unwrap_or_default(), String::from_utf8_lossy(&form));
    Redirect::to(&format!("{}?{}", uri.path(), edit_query(&parameters, |_| false, [])))
}
