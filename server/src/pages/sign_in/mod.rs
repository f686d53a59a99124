//! The hosted sign-in page, for whichever door leads to it.
//!
//! The app's request stays in the page's URL through every step, and each form is answered with a
//! redirect. So Reload and Back never post twice, tabs share nothing, and a login that has expired
//! can still start again for the same destination.

mod passkey;
mod password;
mod provider;
mod show;
mod submit;

use std::sync::Arc;

use postern_app::pages::Switches;
use postern_engine::{
    Fault,
    apps::App,
    login::{Cookies, Destination, Journey, Login, Stage},
};
use postern_locales::Language;
use postern_models::{
    Method,
    sign_in::{Notice, Progress},
};

use super::Visit;
use crate::http::fields::Fields;

/// Three pages start with an address and carry the same request. The path says which this is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Entrance {
    Login,
    Register,
    Forgot,
}

impl Entrance {
    pub(crate) const ALL: [Self; 3] = [Self::Login, Self::Register, Self::Forgot];

    pub(crate) fn path(self) -> &'static str {
        match self {
            Self::Login => super::LOGIN_PATH,
            Self::Register => "/register",
            Self::Forgot => "/forgot-password",
        }
    }
}

pub(crate) struct SignIn<'a> {
    visit: &'a Visit,
    app: Arc<App>,
    destination: Destination,
    language: Language,
    progress: Progress,
    cookies: Cookies,
    /// Set when this is one step of a sign-in that began on another page.
    began_at: Option<String>,
}

impl<'a> SignIn<'a> {
    pub(crate) fn new(
        visit: &'a Visit,
        app: Arc<App>,
        destination: Destination,
        language: Language,
        query: &Fields,
    ) -> Self {
        Self {
            visit,
            app,
            destination,
            language,
            progress: query.read().unwrap_or_default(),
            cookies: visit.cookies(),
            began_at: None,
        }
    }

    /// Fills in the address field, unless the user has typed something else.
    pub(crate) fn suggesting(mut self, address: Option<String>) -> Self {
        self.progress.email = self.progress.email.or(address);
        self
    }

    pub(crate) fn restarting_at(self, url: String) -> Self {
        Self { began_at: Some(url), ..self }
    }

    /// Where the user would begin anew.
    fn restart_url(&self) -> String {
        self.began_at.clone().unwrap_or_else(|| self.url(&Progress::default()))
    }

    /// This page's address with the same request, and `progress` in place of the present one.
    fn url(&self, progress: &Progress) -> String {
        self.visit.url_on(self.visit.uri.path(), progress)
    }

    fn url_at(&self, entrance: Entrance, progress: &Progress) -> String {
        self.visit.url_on(entrance.path(), progress)
    }

    /// Without passwords there is nothing to register or reset, so those pages just sign in.
    fn entrance(&self) -> Entrance {
        let named =
            Entrance::ALL.into_iter().find(|entrance| entrance.path() == self.visit.uri.path());
        named.filter(|_| self.methods().contains(&Method::Password)).unwrap_or(Entrance::Login)
    }

    fn switches(&self, login: &Login) -> Switches {
        // A login that waits to confirm a password has only its code to go on with.
        let others = self
            .methods()
            .iter()
            .copied()
            .filter(|method| *method != login.method && !login.has_password());
        Switches {
            action: self.url(&at(login.id(), None)),
            codes_sent: login.codes_sent(),
            other_methods: others.collect(),
        }
    }

    /// The login that the URL names, if it is this browser's and this request's.
    async fn own_login(&self) -> Result<Result<Login, Notice>, Fault> {
        let login = self
            .visit
            .site
            .engine
            .login(self.progress.login.as_deref().unwrap_or_default())
            .await?;
        Ok(match login.filter(|login| login.is_for(&self.app.id, &self.destination)) {
            Some(login) if login.was_started_in(self.cookies.browser.as_ref()) => Ok(login),
            Some(_) => Err(Notice::OtherBrowser),
            None => Err(Notice::Expired),
        })
    }

    /// The methods on offer, starting with the usual one. Logintoo's contract knows only codes.
    fn methods(&self) -> &[Method] {
        match self.destination {
            Destination::Session { .. } => &self.app.methods,
            _ => &[Method::EmailCode],
        }
    }

    fn is_for_new_address(&self) -> bool {
        matches!(self.destination, Destination::NewAddress(_))
    }

    /// The step after the address. An app with only buttons still asks for it while some
    /// domain has a provider, or an operator may need a code.
    fn usual_method(&self) -> Option<Method> {
        let listed = self.methods().iter().copied().find(|method| method.needs_address());
        let engine = &self.visit.site.engine;
        listed.or_else(|| {
            (engine.forces_sso() || engine.has_operators_at(&self.app)).then_some(Method::Provider)
        })
    }

    fn journey(&self) -> Journey<'_> {
        let Self { visit, app, destination, language, cookies, .. } = self;
        Journey {
            app,
            door: destination.door(),
            destination,
            language: *language,
            cookies,
            caller: &visit.caller,
        }
    }
}

fn why_closed(stage: Stage) -> Option<Notice> {
    match stage {
        Stage::AwaitingCode => None,
        Stage::OutOfTries => Some(Notice::OutOfTries),
        Stage::Finished => Some(Notice::Finished),
        Stage::Expired => Some(Notice::Expired),
    }
}

fn at(login: &str, notice: Option<Notice>) -> Progress {
    Progress { login: Some(login.to_owned()), notice, ..Progress::default() }
}
