//! The hosted pages around a browser session.

pub(super) mod consent;
pub(super) mod device;
pub(super) mod login;
pub(super) mod logout;

use postern_app::pages::DecisionPage;
use postern_engine::{sessions::Session, tokens::Access};

use crate::pages::login_url;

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
