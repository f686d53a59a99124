//! The cookies that the pages keep in a browser.

use std::time::Duration;

use axum::response::Response;
use postern_app::pages::MessagePage;
use postern_engine::{
    Fault, Outcome,
    account::Owner,
    login::{Cookies, Finish, GateRefusal},
    secrets::Secret,
    sessions::Session,
};

use postern_models::factors::MAKES_PASSKEYS_COOKIE;

use super::{Visit, factors::step};
use crate::http::cookies::{self, SiteCookie};

/// Tells browsers apart, so that a login belongs to the one that started it. It signs nobody in.
const BROWSER: SiteCookie =
    SiteCookie { name: "postern_browser", lifetime: Duration::from_hours(24) };

impl Visit {
    pub(crate) async fn session(&self) -> Result<Option<Session>, Fault> {
        self.site.engine.session(self.cookies().session.as_ref()).await
    }

    /// The signed-in user, if the gate lets them into their account.
    pub(crate) async fn owner(&self) -> Outcome<Owner, GateRefusal> {
        match self.session().await? {
            Some(session) => self.site.engine.open_account(session, &self.caller).await,
            None => Ok(Err(GateRefusal::SignedOut)),
        }
    }

    pub(crate) fn keep_cookies(&self, response: &mut Response, finish: &Finish) {
        let Finish::Arrived { session, device, .. } = finish else { return };
        for (cookie, value) in [(self.session_cookie(), session), (cookies::DEVICE, device)] {
            if let Some(value) = value {
                cookie.set(&self.site, response, value);
            }
        }
    }

    pub(crate) fn forget_session(&self, response: &mut Response) {
        self.session_cookie().clear(&self.site, response);
    }

    /// The last page that a signed-in browser sees.
    pub(crate) fn farewell(&self, title: String) -> Response {
        let mut response = self.render_plain(MessagePage {
            title,
            advice: self.language().close_page(),
            ..MessagePage::default()
        });
        self.forget_session(&mut response);
        response
    }

    /// `restart` is where the user would begin this sign-in anew.
    pub(crate) fn go_on(&self, finish: &Finish, restart: &str) -> Response {
        let mut response = match finish {
            Finish::Arrived { location, .. } => self.send_to(location.expose()),
            Finish::Waits { ticket, .. } => self.send_to(&step::url(ticket, restart)),
        };
        self.keep_cookies(&mut response, finish);
        response
    }

    pub(crate) fn cookies(&self) -> Cookies {
        let [browser, session] =
            [BROWSER, self.session_cookie()].map(|cookie| cookie.read(&self.site, &self.headers));
        Cookies {
            browser,
            session,
            makes_passkeys: cookies::read(&self.headers, MAKES_PASSKEYS_COOKIE).is_some(),
        }
    }

    pub(crate) fn browser_or_new(&self) -> Secret {
        self.cookies().browser.unwrap_or_else(|| Secret::generate(self.site.engine.ambient()))
    }

    /// A page does this before its form is sent, so that both halves of a double click carry the
    /// same cookie.
    pub(crate) fn mark_browser(&self, response: &mut Response, browser: &Secret) {
        BROWSER.set(&self.site, response, browser);
    }

    fn session_cookie(&self) -> SiteCookie<'static> {
        SiteCookie {
            name: "postern_session",
            lifetime: self.site.engine.session_settings().max_lifetime,
        }
    }
}
