//! The AuthOS API, under `/authos`. Its services are our apps, and a call that names none is the built-in app's.

mod account;
mod context;
mod device;
mod error;
mod magic_link;
mod oauth;
mod passkeys;
mod passwords;
mod risk;
mod session;

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    middleware::{self, Next},
    response::Response,
    routing::{any, delete, get, post},
};
use postern_engine::{apps::Door, keys::CACHE_LIFETIME, limits::Limit};

use super::{
    Call,
    direct::{self, Dialect, Error, trip},
    require_open_door, rsa_key_set,
};
use crate::{
    http::{Routes, Site, trouble::Trouble},
    pages::Visit,
};

const DOOR: Door = Door::Authos;
const DIALECT: Dialect = Dialect { door: DOOR, word: error::word, hand_over: session::hand_over };

pub(crate) fn routes(site: &Arc<Site>) -> Routes {
    let limited = |routes: Routes, limit| {
        routes.route_layer(middleware::from_fn_with_state((site.clone(), limit), count))
    };
    let devices = Router::new()
        .route("/authos/auth/device/code", post(device::start))
        .route("/authos/auth/device/verify", post(device::describe))
        .route("/authos/auth/token", post(device::poll));
    let routes = Router::new()
        .route(
            "/authos/.well-known/jwks.json",
            get(async |call: Call| rsa_key_set(call.engine(), CACHE_LIFETIME).await),
        )
        .route("/authos/api/user", get(account::user))
        .route("/authos/api/subscription", get(account::subscription))
        .route("/authos/api/user/change-password", post(account::change_password))
        .route("/authos/api/user/mfa", delete(account::turn_off_mfa))
        .route("/authos/api/user/mfa/status", get(account::mfa_status))
        .route("/authos/api/user/mfa/setup", post(account::begin_mfa))
        .route("/authos/api/user/mfa/verify", post(account::confirm_mfa))
        .route("/authos/api/user/mfa/backup-codes/regenerate", post(account::new_backup_codes))
        .route("/authos/api/organizations/{slug}/risk-settings", get(risk::show).put(risk::change))
        .route(DOOR.handover_path(), get(async |call: Call| trip::hand_over(&call, DIALECT).await))
        .route("/authos/{*rest}", any(async || Trouble::NotFound))
        .merge(limited(signing_in(), Limit::AUTHOS_AUTH))
        .merge(limited(devices, Limit::AUTHOS_DEVICE))
        .route_layer(middleware::from_fn_with_state((site.clone(), DOOR), require_open_door));
    direct::protect(routes, site, DIALECT)
}

fn signing_in() -> Routes {
    let callback = get(oauth::callback).post(oauth::callback);
    let routes = Router::new()
        .route("/authos/auth/{provider}", get(oauth::start))
        .route("/authos/auth/{provider}/callback", callback.clone())
        .route("/authos/auth/admin/{provider}", get(oauth::start_as_admin))
        .route("/authos/auth/admin/{provider}/callback", callback)
        .route("/authos/auth/verify-email", get(passwords::verify_email))
        .route("/authos/api/auth/register", post(passwords::register))
        .route("/authos/api/auth/login", post(passwords::log_in))
        .route("/authos/api/auth/forgot-password", post(passwords::forgot))
        .route("/authos/api/auth/reset-password", post(passwords::reset))
        .route("/authos/api/auth/mfa/verify", post(session::verify_mfa))
        .route("/authos/api/auth/magic-link/request", post(magic_link::request))
        .route("/authos/api/auth/magic-link/verify", get(magic_link::verify))
        .route("/authos/api/auth/logout", post(session::log_out))
        .route("/authos/api/auth/refresh", post(session::refresh));
    // The document has the first, and the SDK the second.
    ["/authos/auth/passkeys", "/authos/api/auth/passkeys"].into_iter().fold(
        routes,
        |routes, base| {
            routes
                .route(&format!("{base}/register/start"), post(passkeys::begin_registration))
                .route(&format!("{base}/register/finish"), post(passkeys::register))
                .route(&format!("{base}/authenticate/start"), post(passkeys::begin_sign_in))
                .route(&format!("{base}/authenticate/finish"), post(passkeys::sign_in))
        },
    )
}

async fn count(
    State((site, limit)): State<(Arc<Site>, Limit)>,
    request: Request,
    next: Next,
) -> Result<Response, Error> {
    let (parts, body) = request.into_parts();
    let Visit { site, caller, .. } = Visit::new(&site, &parts);
    site.engine.count_request(limit, &caller.source()).await?.map_err(Error::TooMany)?;
    Ok(next.run(Request::from_parts(parts, body)).await)
}
