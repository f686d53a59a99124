//! The page that a magic link opens.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Redirect, Response},
};
use postern_app::pages::{LinkPage, MessagePage};
use postern_engine::login::{CodeRefusal, Link, LinkUse};
use postern_models::sign_in::LinkQuery;

use super::{PageError, Visit};

pub(super) async fn show(visit: Visit) -> Response {
    visit.answer(offer(&visit).await)
}

pub(super) async fn submit(visit: Visit) -> Response {
    visit.answer(follow(&visit).await)
}

async fn offer(visit: &Visit) -> Result<Response, PageError> {
    let link = read(visit).await?;
    let Some(link) = link.as_ref().filter(|link| link.is_live) else {
        return Ok(dead(visit, link.as_ref()));
    };
    let (action, cookies) = (format!("?{}", visit.query()), visit.cookies());
    let page = if link.login.was_started_in(cookies.browser.as_ref()) {
        LinkPage::Here { action, email: link.login.address.entered().to_owned() }
    } else {
        LinkPage::Elsewhere { action }
    };
    let mut response = visit.render(&link.app.brand, link.login.language(), page);
    visit.mark_browser(&mut response, &visit.browser_or_new());
    Ok(response)
}

async fn follow(visit: &Visit) -> Result<Response, PageError> {
    let Some(link) = read(visit).await? else { return Ok(dead(visit, None)) };
    let (brand, language) = (&link.app.brand, link.login.language());
    Ok(match visit.site.engine.use_link(&link, &visit.cookies(), &visit.caller).await? {
        Ok(LinkUse::Finished(finish)) => {
            visit.with_session(Redirect::to(finish.location.expose()).into_response(), &finish)
        }
        Ok(LinkUse::Code(code)) => visit.render(brand, language, LinkPage::Code(code)),
        Err(CodeRefusal::Gate(_)) => {
            let page = MessagePage {
                title: language.bad_request_title(),
                advice: language.login_refused(&brand.name),
                ..MessagePage::default()
            };
            (StatusCode::FORBIDDEN, visit.render(brand, language, page)).into_response()
        }
        Err(_) => dead(visit, Some(&link)),
    })
}

async fn read(visit: &Visit) -> Result<Option<Link>, PageError> {
    let LinkQuery { token } = visit.fields()?.read().map_err(PageError::BadLink)?;
    Ok(visit.site.engine.look_at_link(&token).await?)
}

pub(super) fn dead(visit: &Visit, link: Option<&Link>) -> Response {
    let (brand, language) = link.map_or((&visit.site.brand, visit.language()), |link| {
        (&link.app.brand, link.login.language())
    });
    let page = MessagePage {
        title: language.link_dead_title(),
        advice: language.link_dead(),
        ..MessagePage::default()
    };
    (StatusCode::GONE, visit.render(brand, language, page)).into_response()
}
