//! The handlers behind the hosted pages. The markup is in the `app` crate.

pub mod account;
mod browser;
mod context;
pub mod error;
pub mod factors;
pub mod invite;
pub mod link;
pub mod notices;
mod password_links;
pub mod providers;
mod render;
pub mod server_functions;
pub mod sign_in;
mod submission;

use std::sync::Arc;

use axum::{
    Extension, Json,
    body::Bytes,
    middleware,
    response::{IntoResponse, Response},
    routing::get,
};
pub use context::RequestContext;
pub use error::PageError;
use postern_engine::{
    Engine,
    base::{clock::Timestamp, redirect},
    flows::codes::LINK_PATH,
    policy::access::AccessDenial,
    records::apps::App,
};
use postern_models::sign_in::FormReply;
pub use render::render_pending_page;
use serde::de::DeserializeOwned;
pub use submission::{FormTarget, Submission};

use crate::http::{
    AppState, Routes,
    error::HttpError,
    fields::Fields,
    guard::guard,
    same_origin::{mark_private, reject_cross_origin_writes},
};

pub const LOGIN_PATH: &str = "/login";

pub const DEVICE_PATH: &str = "/device";

pub const STEP_UP_PATH: &str = "/login/step-up";

/// Returns the verification URI of the device flow.
pub fn activation_url(engine: &Engine, app: &App) -> String {
    app.device_activation_uri
        .clone()
        .unwrap_or_else(|| format!("{}{DEVICE_PATH}", engine.directory.issuer()))
}

pub fn login_url(return_url: &str) -> String {
    redirect::with_query(LOGIN_PATH, [("returnUrl", return_url)])
}

/// Returns where to redirect a browser whose session the access policy denied.
pub fn denial_redirect_url(refusal: AccessDenial, return_url: &str) -> String {
    match refusal {
        AccessDenial::StepRequired
        | AccessDenial::Blocked
        | AccessDenial::AwaitsApproval
        | AccessDenial::NotInvited => {
            redirect::with_query(STEP_UP_PATH, [("returnUrl", return_url)])
        }
        _ => login_url(return_url),
    }
}

pub fn read_form<T: DeserializeOwned>(body: &[u8]) -> Result<T, PageError> {
    Fields::from_form(body).and_then(|form| form.read()).map_err(PageError::BadForm)
}

/// Responds with `reply` as JSON. A server function takes it from the response's extensions.
fn json_reply(reply: FormReply) -> Response {
    (Extension(reply.clone()), Json(reply)).into_response()
}

/// Returns the routes of the pages that are not specific to one API.
pub fn routes() -> Routes {
    account::routes()
        .merge(password_links::routes())
        .merge(providers::routes())
        .merge(invite::routes())
        .route(LINK_PATH, get(link::show).post(link::submit))
        .route(
            factors::step::PATH,
            get(async |ctx: RequestContext| ctx.answer(factors::step::answer(&ctx, None).await))
                .post(async |ctx: RequestContext, body: Bytes| {
                    ctx.answer(factors::step::answer(&ctx, Some(Submission::Post(&body))).await)
                }),
        )
}

/// Adds request limits, cross-site form protection and the 404 page. Only `browser_routes` accept
/// forms from other sites.
pub fn protect(pages: Routes, browser_routes: Routes, state: &Arc<AppState>) -> Routes {
    let pages = pages
        .route_layer(middleware::from_fn_with_state(state.clone(), reject_cross_origin_writes));
    guard(
        pages.merge(browser_routes).fallback(async || HttpError::NotFound),
        state,
        error::format_http_error,
    )
    .layer(middleware::map_response(mark_private))
}

/// Returns the minutes until `time`, rounded up so that a user who waits that long is never early.
pub fn minutes_until(time: Timestamp, now: Timestamp) -> u128 {
    time.since(now).as_millis().div_ceil(60_000)
}

/// Returns the minutes until a URL's `retry_at`, or `None` once it has passed, so that a reload
/// drops the warning.
fn minutes_left(retry_at: &str, now: Timestamp) -> Option<u128> {
    Some(minutes_until(Timestamp::from_seconds(retry_at.parse().ok()?), now))
        .filter(|minutes| *minutes > 0)
}
