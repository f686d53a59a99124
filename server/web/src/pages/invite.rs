//! Accepting an invite. The browser stores it, and the access policy applies it at the next
//! sign-in.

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
    InternalError, Outcome, OutcomeExt,
    base::redirect,
    records::{
        apps::App,
        enrollments::WELCOME_PATH,
        invites::{INVITE_PATH, Invitation, InviteRefusal},
    },
};
use postern_models::sign_in::{InviteForm, InviteQuery, Notice};
use url::Url;

use super::{PageError, RequestContext, denial_redirect_url, login_url, minutes_until, read_form};
use crate::http::{Routes, cookies, fields::edit_query};

pub(super) fn routes() -> Routes {
    Router::new()
        .route(
            INVITE_PATH,
            get(async |ctx: RequestContext| ctx.answer(show(&ctx).await)).post(
                async |ctx: RequestContext, body: Bytes| ctx.answer(accept(&ctx, &body).await),
            ),
        )
        .route(
            &format!("{WELCOME_PATH}{{app}}"),
            get(async |ctx: RequestContext| ctx.answer(welcome(&ctx).await)),
        )
}

/// Returns the URL of the invite page. `back` is the sign-in page to return to.
pub(super) fn url(back: &str) -> String {
    redirect::with_query(INVITE_PATH, [("returnUrl", back)])
}

/// Returns the app whose welcome page is at `url`.
pub async fn app_of_welcome_url(
    ctx: &RequestContext,
    url: &str,
) -> Result<Option<Arc<App>>, InternalError> {
    ctx.state.engine.apps.enabled_app(url.strip_prefix(WELCOME_PATH).unwrap_or_default()).await
}

async fn show(ctx: &RequestContext) -> Result<Response, PageError> {
    let InviteQuery { token } = ctx.fields()?.read().map_err(PageError::BadLink)?;
    let Some(code) = token.filter(|_| ctx.may_guess()) else { return ask_for_code(ctx, None) };
    Ok(match look_up(ctx, &code).await.catch_refusal()? {
        Ok(Invitation { app, email, .. }) => ctx.render(
            &app.brand,
            ctx.language(),
            InvitePage::Link { action: action(ctx), code, email },
        ),
        Err((status, problem)) => (status, ask_for_code(ctx, Some(problem))?).into_response(),
    })
}

async fn accept(ctx: &RequestContext, body: &[u8]) -> Result<Response, PageError> {
    let InviteForm { code } = read_form(body)?;
    let back = ctx.return_url(&ctx.fields()?)?;
    let Invitation { app, email, pass, .. } = match look_up(ctx, &code).await.catch_refusal()? {
        Ok(invitation) => invitation,
        Err((status, problem)) => {
            return Ok((status, ask_for_code(ctx, Some(problem))?).into_response());
        }
    };
    let welcome = format!("{WELCOME_PATH}{}", app.id);
    let session = ctx.session().await?;
    let is_signed_in = session.is_some_and(|session| {
        email.as_ref().is_none_or(|email| email == session.authentication.address.canonical())
    });
    let sign_in = |page: &str| {
        redirect::with_query(
            page,
            [("notice", &*Notice::Invited.name())]
                .into_iter()
                .chain(email.as_deref().map(|email| ("email", email))),
        )
    };
    let mut response = ctx.send_to(&match back {
        Some(page) => sign_in(&page),
        None if is_signed_in => welcome,
        None => sign_in(&login_url(&welcome)),
    });
    cookies::INVITE.set(&ctx.state, &mut response, &pass);
    Ok(response)
}

async fn welcome(ctx: &RequestContext) -> Result<Response, PageError> {
    let here = ctx.uri.path();
    let language = ctx.language();
    let app = app_of_welcome_url(ctx, here)
        .await?
        .ok_or(PageError::RedirectTo(INVITE_PATH.to_owned()))?;
    let session = ctx.session().await?.ok_or_else(|| PageError::RedirectTo(login_url(here)))?;
    ctx.state
        .engine
        .account
        .join_app(&app, &session, &ctx.caller)
        .await
        .map_refusal(|refusal| PageError::RedirectTo(denial_redirect_url(refusal, here)))?;
    let home =
        app.redirect_uris.iter().filter_map(|uri| Url::parse(uri).ok()).find(Url::is_special);
    let next_link = home.map(|url| Link {
        label: language.open_app(&app.brand.name),
        target: url.origin().ascii_serialization(),
    });
    Ok(ctx.render(
        &app.brand,
        language,
        MessagePage {
            title: language.welcome_title(&app.brand.name),
            advice: language.welcome(),
            detail: None,
            next_link,
        },
    ))
}

pub async fn look_up(
    ctx: &RequestContext,
    code: &str,
) -> Outcome<Invitation, (StatusCode, String)> {
    let engine = &ctx.state.engine;
    let language = ctx.language();
    engine.invites.find(code, &ctx.caller).await.map_refusal(|refusal| match refusal {
        InviteRefusal::Unknown => (StatusCode::OK, language.invite_unknown()),
        InviteRefusal::TooManyGuesses { retry_at } => (
            StatusCode::TOO_MANY_REQUESTS,
            language.too_many_guesses(minutes_until(retry_at, engine.clock.now())),
        ),
    })
}

fn ask_for_code(ctx: &RequestContext, problem: Option<String>) -> Result<Response, PageError> {
    let back = ctx
        .return_url(&ctx.fields()?)?
        .map(|target| Link { label: ctx.language().back_to_sign_in(), target });
    Ok(ctx.render_plain(InvitePage::Code { action: action(ctx), problem, back }))
}

fn action(ctx: &RequestContext) -> String {
    format!("{INVITE_PATH}?{}", edit_query(ctx.query(), |name| name == "token", []))
}
