//! The page that a magic link opens.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::{LinkPage, MessagePage};
use postern_engine::{
    OutcomeExt,
    flows::{
        codes::CodeRefusal,
        destination::Destination,
        login::{Link, LinkUse},
    },
};
use postern_locales::Language;
use postern_models::{Brand, sign_in::LinkQuery};

use super::{PageError, RequestContext, account, login_url, notices::refusal_message};

pub(super) async fn show(ctx: RequestContext) -> Response {
    ctx.answer(offer(&ctx).await)
}

pub(super) async fn submit(ctx: RequestContext) -> Response {
    ctx.answer(follow(&ctx).await)
}

async fn offer(ctx: &RequestContext) -> Result<Response, PageError> {
    let link = read(ctx).await?;
    let Some(link) = link.as_ref().filter(|link| link.is_live) else {
        return Ok(invalid_link_page(ctx, link.as_ref()));
    };
    let action = format!("?{}", ctx.query());
    let cookies = ctx.cookies();
    let page = if link.login.is_unattended() || link.login.was_started_in(cookies.browser.as_ref())
    {
        LinkPage::Here { action, email: link.login.address.entered().to_owned() }
    } else {
        LinkPage::Elsewhere { action }
    };
    let mut response = ctx.render(&link.app.brand, link.login.language(), page);
    ctx.mark_browser(&mut response, &ctx.browser_or_new());
    Ok(response)
}

async fn follow(ctx: &RequestContext) -> Result<Response, PageError> {
    let Some(mut link) = read(ctx).await? else { return Ok(invalid_link_page(ctx, None)) };
    // Without a redirect URI the tokens could not be delivered, so sign in to the account page
    // instead.
    if link.login.destination.delivery().is_some_and(|delivery| delivery.redirect_uri.is_none()) {
        link.divert(
            link.app.clone(),
            Destination::Session { return_url: account::PATH.to_owned() },
        );
    }
    let brand = &link.app.brand;
    let language = link.login.language();
    Ok(
        match ctx
            .state
            .engine
            .logins
            .use_link(&link, &ctx.cookies(), &ctx.caller)
            .await
            .catch_refusal()?
        {
            Ok(LinkUse::Finished(result)) => {
                ctx.continue_login(&result, &login_url(link.login.destination.return_url()))
            }
            Ok(LinkUse::Code(code)) => ctx.render(brand, language, LinkPage::Code(code)),
            Err(CodeRefusal::Denied(refusal)) => {
                let page = MessagePage {
                    title: language.bad_request_title(),
                    advice: refusal_message(language, refusal, &brand.name),
                    ..MessagePage::default()
                };
                (StatusCode::FORBIDDEN, ctx.render(brand, language, page)).into_response()
            }
            Err(_) => invalid_link_page(ctx, Some(&link)),
        },
    )
}

async fn read(ctx: &RequestContext) -> Result<Option<Link>, PageError> {
    let LinkQuery { token } = ctx.fields()?.read().map_err(PageError::BadLink)?;
    Ok(ctx.state.engine.logins.find_magic_link(&token).await?)
}

fn invalid_link_page(ctx: &RequestContext, link: Option<&Link>) -> Response {
    let (brand, language) = link.map_or((&ctx.state.brand, ctx.language()), |link| {
        (&link.app.brand, link.login.language())
    });
    gone(ctx, brand, language, link.map(|link| login_url(link.login.destination.return_url())))
}

/// Renders the page for a link that is no longer valid. `restart` is where to request a new one.
pub fn gone(
    ctx: &RequestContext,
    brand: &Brand,
    language: Language,
    restart: Option<String>,
) -> Response {
    let next_link =
        restart.map(|target| postern_app::pages::Link { label: language.start_again(), target });
    let page = MessagePage {
        title: language.link_dead_title(),
        advice: language.link_dead(),
        detail: None,
        next_link,
    };
    (StatusCode::GONE, ctx.render(brand, language, page)).into_response()
}
