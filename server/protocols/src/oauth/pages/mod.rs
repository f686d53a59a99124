//! The hosted login, consent, device and logout pages. All APIs use them, and each page returns to
//! the request that led to it.

mod consent;
mod device;
pub mod login;
pub(crate) mod logout;

use axum::{Router, routing::get};
use postern_app::pages::DecisionPage;
use postern_engine::{
    flows::completion::PASSKEY_OFFER_PATH,
    records::{grants::Access, sessions::Session},
};
use postern_web::{
    http::Routes,
    pages::{DEVICE_PATH, FormTarget, STEP_UP_PATH, login_url, sign_in::EntryPage},
};

use super::CONSENT_PATH;

pub fn routes() -> Routes {
    let sign_in = get(login::show).post(login::submit);
    let first_pages = EntryPage::ALL
        .into_iter()
        .fold(Router::new(), |routes, page| routes.route(page.path(), sign_in.clone()));
    first_pages
        .route(STEP_UP_PATH, get(login::step_up))
        .route(PASSKEY_OFFER_PATH, get(login::offer_passkey).post(login::offer_passkey))
        .route(logout::PATH, get(logout::show).post(logout::confirm))
        .route(CONSENT_PATH, get(consent::show).post(consent::submit))
        .route(DEVICE_PATH, get(device::show).post(device::submit))
}

pub fn form_targets() -> impl Iterator<Item = FormTarget> {
    let sign_in = EntryPage::ALL.map(|page| FormTarget {
        path: page.path(),
        submit: |ctx, form| Box::pin(login::submit_form(ctx, form)),
    });
    let offer = FormTarget {
        path: PASSKEY_OFFER_PATH,
        submit: |ctx, form| Box::pin(login::answer_offer(ctx, Some(form))),
    };
    sign_in.into_iter().chain([offer])
}

/// Builds the page on which the user approves or denies access. `here` is the URL to return to
/// after switching accounts.
fn decision_page(session: &Session, access: &Access, action: String, here: &str) -> DecisionPage {
    DecisionPage {
        action,
        scopes: access.disclosed_scopes(),
        user_code: None,
        user_id: session.user_id.to_string(),
        email: session.authentication.address.canonical().to_owned(),
        switch_account: login_url(here),
    }
}
