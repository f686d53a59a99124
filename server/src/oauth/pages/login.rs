//! `/login?returnUrl=…`: the hosted sign-in page, ending in a browser session.

use std::sync::Arc;

use axum::{body::Bytes, extract::Path, http::Method, response::Response};
use postern_engine::{
    apps::{App, Door, redirect},
    login::{Cookies, Destination, GateRefusal, Journey},
};
use postern_locales::Language;
use postern_models::provider::ProviderLoginQuery;

use super::device;
use crate::{
    http::fields::BadField,
    oauth::{self, Authorization},
    pages::{
        LOGIN_PATH, PageError, Visit, account, factors::offer, invite, keymaster_app_in, login_url,
        notices::notice_of_refusal, providers, read_form, sign_in::SignIn,
    },
};

pub(super) async fn show(visit: Visit) -> Response {
    let page = async {
        if visit.uri == LOGIN_PATH && visit.session().await?.is_some() {
            return Err(PageError::Detour(account::PATH.to_owned()));
        }
        enter(&visit).await?.show().await
    };
    visit.answer(page.await)
}

pub(super) async fn submit(visit: Visit, body: Bytes) -> Response {
    visit.answer(async { enter(&visit).await?.submit(&body).await }.await)
}

/// Takes a session that is not enough for the app to the step that it owes.
pub(super) async fn step_up(visit: Visit) -> Response {
    let page = async {
        let Target { app, language, return_url, .. } = Target::read(&visit).await?;
        let (restart, browser) = (login_url(&return_url), visit.browser_or_new());
        let Some(session) = visit.session().await? else { return Err(PageError::Detour(restart)) };
        let (cookies, destination) = (
            &Cookies { browser: Some(browser.clone()), ..visit.cookies() },
            &Destination::Session { return_url },
        );
        let journey = Journey {
            app: &app,
            door: oauth::DOOR,
            destination,
            language,
            cookies,
            caller: &visit.caller,
        };
        let mut response = match visit.site.engine.step_up(&journey, session).await? {
            Ok(Some(finish)) => visit.go_on(&finish, &restart),
            Ok(None) => visit.send_to(destination.return_url()),
            Err(GateRefusal::OtherMethod | GateRefusal::SignedOut) => visit.send_to(&restart),
            Err(refusal) => visit.send_to(&redirect::with_query(
                &restart,
                [("notice", &*notice_of_refusal(refusal).name())],
            )),
        };
        visit.mark_browser(&mut response, &browser);
        Ok(response)
    };
    visit.answer(page.await)
}

pub(super) async fn offer_passkey(visit: Visit, method: Method, body: Bytes) -> Response {
    let page = async {
        let Target { app, language, return_url, .. } = Target::read(&visit).await?;
        let form = (method == Method::POST).then(|| read_form(&body)).transpose()?;
        offer::answer(&visit, &app, language, &return_url, form).await
    };
    visit.answer(page.await)
}

pub(crate) async fn leave_for_provider(visit: Visit, Path(id): Path<String>) -> Response {
    let page = async {
        let provider = visit
            .site
            .engine
            .provider(&id)
            .await?
            .filter(|provider| provider.login_path() == visit.uri.path());
        let Some(provider) = provider else { return Ok(providers::unknown_provider(&visit)) };
        let (Target { app, language, return_url, hint }, query) =
            (Target::read(&visit).await?, visit.fields()?);
        let ProviderLoginQuery { login_hint } = query.read().map_err(PageError::BadLink)?;
        let restart = login_url(&return_url);
        let page = SignIn::new(&visit, app, Destination::Session { return_url }, language, &query);
        Ok(page.suggesting(login_hint.or(hint)).restarting_at(restart).leave_for(&provider).await?)
    };
    visit.answer(page.await)
}

async fn enter(visit: &Visit) -> Result<SignIn<'_>, PageError> {
    let Target { app, language, return_url, hint } = Target::read(visit).await?;
    Ok(SignIn::new(visit, app, Destination::Session { return_url }, language, &visit.fields()?)
        .suggesting(hint))
}

/// The place that the user is on the way to tells which app they are signing in to.
struct Target {
    app: Arc<App>,
    language: Language,
    return_url: String,
    hint: Option<String>,
}

impl Target {
    async fn read(visit: &Visit) -> Result<Self, PageError> {
        let return_url =
            visit.return_url(&visit.fields()?)?.unwrap_or_else(|| account::PATH.to_owned());
        let (app, language, hint) = match oauth::query_in(&return_url) {
            Ok(request) => {
                let authorization = Authorization::identify(visit, request).await?;
                (
                    authorization.app.clone(),
                    authorization.language(),
                    authorization.parameters.login_hint,
                )
            }
            Err(_) => (other_app(visit, &return_url).await?, visit.language(), None),
        };
        Ok(Self { app, language, return_url, hint })
    }
}

async fn other_app(visit: &Visit, return_url: &str) -> Result<Arc<App>, PageError> {
    if let Some(id) = keymaster_app_in(return_url)
        && let Some(app) = visit.site.engine.app(Door::Keymaster, &id).await?
    {
        return Ok(app);
    }
    let app = match device::app_behind(visit, return_url)
        .await?
        .or(invite::app_behind(visit, return_url).await?)
    {
        None => visit.site.engine.account_app().await?,
        app => app,
    };
    app.ok_or_else(|| PageError::NoApp(BadField::new("apps", "is empty in the server's settings")))
}
