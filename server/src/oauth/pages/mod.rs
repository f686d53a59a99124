//! The hosted pages around a browser session. They serve every door, and return to its request.

mod consent;
mod device;
pub(crate) mod login;
pub(crate) mod logout;

use axum::{Router, routing::get};
use postern_app::pages::DecisionPage;
use postern_engine::{login::PASSKEY_OFFER_PATH, sessions::Session, tokens::Access};

use super::CONSENT_PATH;
use crate::{
    http::Routes,
    pages::{DEVICE_PATH, STEP_UP_PATH, login_url, sign_in::Entrance},
};

pub(crate) fn routes() -> Routes {
    let sign_in = get(login::show).post(login::submit);
    let first_pages = Entrance::ALL
        .into_iter()
        .fold(Router::new(), |routes, entrance| routes.route(entrance.path(), sign_in.clone()));
    first_pages
        .route(STEP_UP_PATH, get(login::step_up))
        .route(PASSKEY_OFFER_PATH, get(login::offer_passkey).post(login::offer_passkey))
        .route(logout::PATH, get(logout::show).post(logout::confirm))
        .route(CONSENT_PATH, get(consent::show).post(consent::submit))
        .route(DEVICE_PATH, get(device::show).post(device::submit))
}

/// `here` is where the user comes back to after choosing another account.
fn decision_page(session: &Session, access: &Access, action: String, here: &str) -> DecisionPage {
    DecisionPage {
        action,
        scopes: access.disclosed_scopes(),
        user_code: None,
        user_id: session.user_id.clone(),
        email: session.proof.address.canonical().to_owned(),
        switch_account: login_url(here),
    }
}
