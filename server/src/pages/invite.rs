//! Accepting an invite. The browser keeps it, and the gate uses it at the sign-in that follows.

use std::sync::Arc;

use axum::{
    Router,
    body::Bytes,
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::get,
};
use postern_app::pages::{InvitePage, Link, MessagePage};
use postern_engine::{
    Fault, Outcome,
    apps::{App, redirect},
    enrollment::{INVITE_PATH, Invitation, InviteRefusal, WELCOME_PATH},
};
use postern_models::sign_in::{InviteForm, InviteQuery, Notice};
use url::Url;

use super::{PageError, Visit, detour_url, login_url, minutes_until, read_form};
use crate::http::{Routes, cookies, fields::edit_query};

pub(super) fn routes() -> Routes {
    Router::new()
        .route(
            INVITE_PATH,
            get(async |visit: Visit| visit.answer(show(&visit).await))
                .post(async |visit: Visit, body: Bytes| visit.answer(accept(&visit, &body).await)),
        )
        .route(
            &format!("{WELCOME_PATH}{{app}}"),
            get(async |visit: Visit| visit.answer(welcome(&visit).await)),
        )
}

/// `back` is the sign-in page to return to.
pub(super) fn url(back: &str) -> String {
    redirect::with_query(INVITE_PATH, [("returnUrl", back)])
}

/// The app that `url` welcomes a user to.
pub(crate) async fn app_behind(visit: &Visit, url: &str) -> Result<Option<Arc<App>>, Fault> {
    visit.site.engine.enabled_app(url.strip_prefix(WELCOME_PATH).unwrap_or_default()).await
}

async fn show(visit: &Visit) -> Result<Response, PageError> {
    let InviteQuery { token } = visit.fields()?.read().map_err(PageError::BadLink)?;
    let Some(code) = token.filter(|_| visit.may_guess()) else { return ask_for_code(visit, None) };
    Ok(match look_up(visit, &code).await? {
        Ok(Invitation { app, email, .. }) => visit.render(
            &app.brand,
            visit.language(),
            InvitePage::Link { action: action(visit), code, email },
        ),
        Err((status, problem)) => (status, ask_for_code(visit, Some(problem))?).into_response(),
    })
}

async fn accept(visit: &Visit, body: &[u8]) -> Result<Response, PageError> {
    let (InviteForm { code }, back) = (read_form(body)?, visit.return_url(&visit.fields()?)?);
    let Invitation { app, email, pass, .. } = match look_up(visit, &code).await? {
        Ok(invitation) => invitation,
        Err((status, problem)) => {
            return Ok((status, ask_for_code(visit, Some(problem))?).into_response());
        }
    };
    let (welcome, session) = (format!("{WELCOME_PATH}{}", app.id), visit.session().await?);
    let is_signed_in = session.is_some_and(|session| {
        email.as_ref().is_none_or(|email| email == session.proof.address.canonical())
    });
    let sign_in = |page: &str| {
        redirect::with_query(
            page,
            [("notice", &*Notice::Invited.name())]
                .into_iter()
                .chain(email.as_deref().map(|email| ("email", email))),
        )
    };
    let mut response = visit.send_to(&match back {
        Some(page) => sign_in(&page),
        None if is_signed_in => welcome,
        None => sign_in(&login_url(&welcome)),
    });
    cookies::INVITE.set(&visit.site, &mut response, &pass);
    Ok(response)
}

async fn welcome(visit: &Visit) -> Result<Response, PageError> {
    let (here, language) = (visit.uri.path(), visit.language());
    let app = app_behind(visit, here).await?.ok_or(PageError::Detour(INVITE_PATH.to_owned()))?;
    let session = visit.session().await?.ok_or_else(|| PageError::Detour(login_url(here)))?;
    visit
        .site
        .engine
        .join_app(&app, &session, &visit.caller)
        .await?
        .map_err(|refusal| PageError::Detour(detour_url(refusal, here)))?;
    let home =
        app.redirect_uris.iter().filter_map(|uri| Url::parse(uri).ok()).find(Url::is_special);
    let way_on = home.map(|url| Link {
        label: language.open_app(&app.brand.name),
        target: url.origin().ascii_serialization(),
    });
    Ok(visit.render(
        &app.brand,
        language,
        MessagePage {
            title: language.welcome_title(&app.brand.name),
            advice: language.welcome(),
            detail: None,
            way_on,
        },
    ))
}

pub(crate) async fn look_up(
    visit: &Visit,
    code: &str,
) -> Outcome<Invitation, (StatusCode, String)> {
    let (engine, language) = (&visit.site.engine, visit.language());
    Ok(engine.invitation(code, &visit.caller).await?.map_err(|refusal| match refusal {
        InviteRefusal::Unknown => (StatusCode::OK, language.invite_unknown()),
        InviteRefusal::TooManyGuesses { retry_at } => (
            StatusCode::TOO_MANY_REQUESTS,
            language.too_many_guesses(minutes_until(retry_at, engine.now())),
        ),
    }))
}

fn ask_for_code(visit: &Visit, problem: Option<String>) -> Result<Response, PageError> {
    let back = visit
        .return_url(&visit.fields()?)?
        .map(|target| Link { label: visit.language().back_to_sign_in(), target });
    Ok(visit.render_plain(InvitePage::Code { action: action(visit), problem, back }))
}

fn action(visit: &Visit) -> String {
    format!("{INVITE_PATH}?{}", edit_query(visit.query(), |name| name == "token", []))
}
