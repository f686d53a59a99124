//! The hosted sign-in page, shared by all APIs.
//!
//! The app's request stays in the page's URL through every step, and each form is answered with a
//! redirect. So Reload and Back never post twice, tabs share nothing, and an expired login can
//! restart with the same destination.

mod passkey;
mod password;
mod provider;
mod show;
mod submit;

use std::sync::Arc;

use postern_app::pages::Switches;
use postern_engine::{
    Error::Refused,
    Outcome,
    flows::{
        codes::{Login, Stage},
        destination::{Cookies, Destination, LoginContext},
    },
    records::apps::App,
};
use postern_locales::Language;
use postern_models::{
    Method,
    sign_in::{Notice, Progress},
};

use super::RequestContext;
use crate::http::fields::Fields;

/// Which of the three pages that ask for an email address this is. They differ in path and carry
/// the same request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EntryPage {
    Login,
    Register,
    Forgot,
}

impl EntryPage {
    pub const ALL: [Self; 3] = [Self::Login, Self::Register, Self::Forgot];

    pub fn path(self) -> &'static str {
        match self {
            Self::Login => super::LOGIN_PATH,
            Self::Register => "/register",
            Self::Forgot => "/forgot-password",
        }
    }
}

pub struct SignIn<'a> {
    ctx: &'a RequestContext,
    app: Arc<App>,
    destination: Destination,
    language: Language,
    progress: Progress,
    cookies: Cookies,
    /// Set when this is one step of a sign-in that began on another page.
    began_at: Option<String>,
}

impl<'a> SignIn<'a> {
    pub fn new(
        ctx: &'a RequestContext,
        app: Arc<App>,
        destination: Destination,
        language: Language,
        query: &Fields,
    ) -> Self {
        Self {
            ctx,
            app,
            destination,
            language,
            progress: query.read().unwrap_or_default(),
            cookies: ctx.cookies(),
            began_at: None,
        }
    }

    /// Prefills the email field, unless the user has typed something else.
    pub fn suggesting(mut self, address: Option<String>) -> Self {
        self.progress.email = self.progress.email.or(address);
        self
    }

    pub fn restarting_at(self, url: String) -> Self {
        Self { began_at: Some(url), ..self }
    }

    /// Returns the URL that starts this sign-in again.
    fn restart_url(&self) -> String {
        self.began_at.clone().unwrap_or_else(|| self.url(&Progress::default()))
    }

    /// Returns this page's URL with the same request and the given `progress`.
    fn url(&self, progress: &Progress) -> String {
        self.ctx.url_on(self.ctx.uri.path(), progress)
    }

    fn url_at(&self, entry_page: EntryPage, progress: &Progress) -> String {
        self.ctx.url_on(entry_page.path(), progress)
    }

    /// Returns the page that the path names. If passwords are off, the register and reset pages act
    /// as the login page.
    fn entry_page(&self) -> EntryPage {
        let named =
            EntryPage::ALL.into_iter().find(|entry_page| entry_page.path() == self.ctx.uri.path());
        named.filter(|_| self.methods().contains(&Method::Password)).unwrap_or(EntryPage::Login)
    }

    fn switches(&self, login: &Login) -> Switches {
        // A login that is waiting to confirm a new password can only continue with its code.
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

    /// Returns the login that the URL names, if it belongs to this browser and this request.
    async fn own_login(&self) -> Outcome<Login, Notice> {
        let id = self.progress.login.as_deref().unwrap_or_default();
        let login = self.ctx.state.engine.email_codes.find_login(id).await?;
        match login.filter(|login| login.is_for(&self.app.id, &self.destination)) {
            Some(login) if login.was_started_in(self.cookies.browser.as_ref()) => Ok(login),
            Some(_) => Err(Refused(Notice::OtherBrowser)),
            None => Err(Refused(Notice::Expired)),
        }
    }

    /// Returns the available methods, the default first. The Logintoo API supports only mailed
    /// codes.
    fn methods(&self) -> &[Method] {
        match self.destination {
            Destination::Session { .. } => &self.app.methods,
            _ => &[Method::EmailCode],
        }
    }

    fn is_for_new_address(&self) -> bool {
        matches!(self.destination, Destination::NewAddress(_))
    }

    /// Returns the method that follows the email step. An app with only buttons still asks for an
    /// email address if some domain has forced SSO, or if an operator may need a mailed code.
    fn default_method(&self) -> Option<Method> {
        let listed = self.methods().iter().copied().find(|method| method.needs_address());
        let engine = &self.ctx.state.engine;
        listed.or_else(|| {
            (engine.providers.forces_sso() || engine.access_policy.has_operators_at(&self.app))
                .then_some(Method::Provider)
        })
    }

    fn login_context(&self) -> LoginContext<'_> {
        let Self { ctx, app, destination, language, cookies, .. } = self;
        LoginContext {
            app,
            api: self.ctx.state.engine.profiles.get(destination.api()),
            destination,
            language: *language,
            cookies,
            caller: &ctx.caller,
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
