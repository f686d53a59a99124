//! The cookies that the pages keep in a browser.

use std::time::Duration;

use axum::response::Response;
use postern_app::pages::MessagePage;
use postern_engine::{
    Error::Refused,
    InternalError, Outcome,
    base::secrets::Secret,
    flows::{
        destination::{Cookies, LoginResult},
        owner::AccountOwner,
    },
    policy::access::AccessDenial,
    records::sessions::Session,
};
use postern_models::factors::MAKES_PASSKEYS_COOKIE;

use super::{RequestContext, factors::step};
use crate::http::{cookies, cookies::CookieSpec};

/// Identifies a browser, to bind a login to the browser that started it. It is not a session
/// cookie.
const BROWSER: CookieSpec =
    CookieSpec { name: "postern_browser", lifetime: Duration::from_hours(24) };

impl RequestContext {
    pub async fn session(&self) -> Result<Option<Session>, InternalError> {
        self.state.engine.sessions.find(self.cookies().session.as_ref()).await
    }

    /// Returns the signed-in user, if the access policy allows them to open their account.
    pub async fn owner(&self) -> Outcome<AccountOwner, AccessDenial> {
        match self.session().await? {
            Some(session) => {
                self.state.engine.account_access.open_account(session, &self.caller).await
            }
            None => Err(Refused(AccessDenial::SignedOut)),
        }
    }

    pub fn keep_cookies(&self, response: &mut Response, result: &LoginResult) {
        let LoginResult::Complete { session, device, .. } = result else { return };
        for (cookie, value) in [(self.session_cookie(), session), (cookies::DEVICE, device)] {
            if let Some(value) = value {
                cookie.set(&self.state, response, value);
            }
        }
    }

    pub fn forget_session(&self, response: &mut Response) {
        self.session_cookie().clear(&self.state, response);
    }

    /// Renders the signed-out page and clears the session cookie.
    pub fn signed_out_page(&self, title: String) -> Response {
        let mut response = self.render_plain(MessagePage {
            title,
            advice: self.language().close_page(),
            ..MessagePage::default()
        });
        self.forget_session(&mut response);
        response
    }

    /// Redirects to the login's destination or its next step, and sets its cookies. `restart` is
    /// the URL that starts the sign-in again.
    pub fn continue_login(&self, result: &LoginResult, restart: &str) -> Response {
        let mut response = match result {
            LoginResult::Complete { location, .. } => self.send_to(location.expose()),
            LoginResult::StepRequired { ticket, .. } => self.send_to(&step::url(ticket, restart)),
        };
        self.keep_cookies(&mut response, result);
        response
    }

    pub fn cookies(&self) -> Cookies {
        let [browser, session] =
            [BROWSER, self.session_cookie()].map(|cookie| cookie.read(&self.state, &self.headers));
        Cookies {
            browser,
            session,
            makes_passkeys: cookies::read(&self.headers, MAKES_PASSKEYS_COOKIE).is_some(),
        }
    }

    pub fn browser_or_new(&self) -> Secret {
        self.cookies().browser.unwrap_or_else(|| Secret::generate(&self.state.engine.random))
    }

    /// Sets the browser cookie. Pages do this when they render a form, so that both requests of a
    /// double click carry the same cookie.
    pub fn mark_browser(&self, response: &mut Response, browser: &Secret) {
        BROWSER.set(&self.state, response, browser);
    }

    fn session_cookie(&self) -> CookieSpec<'static> {
        CookieSpec {
            name: "postern_session",
            lifetime: self.state.engine.sessions.session_settings().max_lifetime,
        }
    }
}
