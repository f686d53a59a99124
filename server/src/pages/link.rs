//! The page that a magic link opens.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::{LinkPage, MessagePage};
use postern_engine::login::{CodeRefusal, Destination, Link, LinkUse};
use postern_locales::Language;
use postern_models::{Brand, sign_in::LinkQuery};

use super::{PageError, Visit, account, login_url};
use crate::pages::notices::refusal_in_words;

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
    let page = if link.login.is_unattended() || link.login.was_started_in(cookies.browser.as_ref())
    {
        LinkPage::Here { action, email: link.login.address.entered().to_owned() }
    } else {
        LinkPage::Elsewhere { action }
    };
    let mut response = visit.render(&link.app.brand, link.login.language(), page);
    visit.mark_browser(&mut response, &visit.browser_or_new());
    Ok(response)
}

async fn follow(visit: &Visit) -> Result<Response, PageError> {
    let Some(mut link) = read(visit).await? else { return Ok(dead(visit, None)) };
    // Tokens with nowhere to go would be lost.
    if link.login.destination.delivery().is_some_and(|delivery| delivery.redirect_uri.is_none()) {
        link.divert(
            link.app.clone(),
            Destination::Session { return_url: account::PATH.to_owned() },
        );
    }
    let (brand, language) = (&link.app.brand, link.login.language());
    Ok(match visit.site.engine.use_link(&link, &visit.cookies(), &visit.caller).await? {
        Ok(LinkUse::Finished(finish)) => {
            visit.go_on(&finish, &login_url(link.login.destination.return_url()))
        }
        Ok(LinkUse::Code(code)) => visit.render(brand, language, LinkPage::Code(code)),
        Err(CodeRefusal::Gate(refusal)) => {
            let page = MessagePage {
                title: language.bad_request_title(),
                advice: refusal_in_words(language, refusal, &brand.name),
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

fn dead(visit: &Visit, link: Option<&Link>) -> Response {
    let (brand, language) = link.map_or((&visit.site.brand, visit.language()), |link| {
        (&link.app.brand, link.login.language())
    });
    gone(visit, brand, language, link.map(|link| login_url(link.login.destination.return_url())))
}

/// `restart` is where a new link can be had.
pub(crate) fn gone(
    visit: &Visit,
    brand: &Brand,
    language: Language,
    restart: Option<String>,
) -> Response {
    let way_on =
        restart.map(|target| postern_app::pages::Link { label: language.start_again(), target });
    let page = MessagePage {
        title: language.link_dead_title(),
        advice: language.link_dead(),
        detail: None,
        way_on,
    };
    (StatusCode::GONE, visit.render(brand, language, page)).into_response()
}
