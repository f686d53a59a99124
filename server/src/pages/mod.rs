//! The handlers behind the hosted pages. The markup is in the `app` crate.

pub(crate) mod account;
mod browser;
pub(crate) mod console;
pub(crate) mod dev;
mod error;
pub(crate) mod factors;
pub(crate) mod invite;
pub(crate) mod link;
pub(crate) mod notices;
mod password_links;
pub(crate) mod providers;
pub(crate) mod sign_in;
mod visit;

use std::sync::Arc;

use axum::{body::Bytes, middleware, routing::get};
use postern_engine::{
    Engine,
    ambient::Timestamp,
    apps::{App, redirect},
    login::{GateRefusal, LINK_PATH},
};
use serde::de::DeserializeOwned;

pub(crate) use error::PageError;
pub(crate) use visit::Visit;

use crate::http::{
    Routes, Site,
    fields::Fields,
    guard::guard,
    same_origin::{mark_private, refuse_foreign_writes},
    trouble::Trouble,
};

pub(crate) const LOGIN_PATH: &str = "/login";

pub(crate) const DEVICE_PATH: &str = "/device";

pub(crate) const STEP_UP_PATH: &str = "/login/step-up";

/// An app sends its users here to have them back with Keymaster's tokens.
pub(crate) const KEYMASTER_LOGIN_PATH: &str = "/keymaster/login";

/// The `app_id` of a URL that leads there.
pub(crate) fn keymaster_app_in(url: &str) -> Option<String> {
    let query = url.strip_prefix(KEYMASTER_LOGIN_PATH)?.strip_prefix('?')?;
    form_urlencoded::parse(query.as_bytes())
        .find(|(name, _)| name == "app_id")
        .map(|(_, id)| id.trim().to_owned())
}

/// Where a device sends its user.
pub(crate) fn activation_url(engine: &Engine, app: &App) -> String {
    app.device_activation_uri.clone().unwrap_or_else(|| format!("{}{DEVICE_PATH}", engine.issuer()))
}

pub(crate) fn login_url(return_url: &str) -> String {
    redirect::with_query(LOGIN_PATH, [("returnUrl", return_url)])
}

/// Where a browser goes whose session the gate has turned away.
pub(crate) fn detour_url(refusal: GateRefusal, return_url: &str) -> String {
    match refusal {
        GateRefusal::StepOwed
        | GateRefusal::Blocked
        | GateRefusal::AwaitsApproval
        | GateRefusal::NotInvited => {
            redirect::with_query(STEP_UP_PATH, [("returnUrl", return_url)])
        }
        _ => login_url(return_url),
    }
}

pub(crate) fn read_form<T: DeserializeOwned>(body: &[u8]) -> Result<T, PageError> {
    Fields::from_form(body).and_then(|form| form.read()).map_err(PageError::BadForm)
}

/// The pages that belong to no door.
pub(crate) fn routes() -> Routes {
    account::routes()
        .merge(password_links::routes())
        .merge(providers::routes())
        .merge(invite::routes())
        .route(LINK_PATH, get(link::show).post(link::submit))
        .route(
            factors::step::PATH,
            get(async |visit: Visit| visit.answer(factors::step::answer(&visit, None).await)).post(
                async |visit: Visit, body: Bytes| {
                    visit.answer(factors::step::answer(&visit, Some(&body)).await)
                },
            ),
        )
}

/// Puts pages behind the limits, and answers for unknown paths. Only `entrances` take forms from
/// other sites.
pub(crate) fn protect(pages: Routes, entrances: Routes, site: &Arc<Site>) -> Routes {
    let pages =
        pages.route_layer(middleware::from_fn_with_state(site.clone(), refuse_foreign_writes));
    guard(pages.merge(entrances).fallback(async || Trouble::NotFound), site, error::word_trouble)
        .layer(middleware::map_response(mark_private))
}

/// Rounded up, so that a user who waits that long is never early.
pub(crate) fn minutes_until(time: Timestamp, now: Timestamp) -> u128 {
    time.since(now).as_millis().div_ceil(60_000)
}

/// From a URL's `retry_at`. Nothing once the time has come, so that a reload drops the warning.
fn minutes_left(retry_at: &str, now: Timestamp) -> Option<u128> {
    Some(minutes_until(Timestamp::from_seconds(retry_at.parse().ok()?), now))
        .filter(|minutes| *minutes > 0)
}
