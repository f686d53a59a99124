//! The hosted pages around a browser session.

pub(super) mod consent;
pub(super) mod device;
pub(super) mod login;
pub(super) mod logout;

use postern_app::pages::DecisionPage;
use postern_engine::{sessions::Session, tokens::Access};
use postern_models::oidc::DecisionForm;

use crate::{
    http::fields::Fields,
    pages::{PageError, login_url},
};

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

fn read_decision(body: &[u8]) -> Result<DecisionForm, PageError> {
    Fields::from_form(body).and_then(|form| form.read()).map_err(PageError::BadForm)
}
