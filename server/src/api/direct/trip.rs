//! The parts of a sign-in that a browser takes: to a provider, back from it, and on to the app.

use std::sync::Arc;

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use postern_app::pages::{Link, MessagePage};
use postern_engine::{
    Fault,
    apps::App,
    login::{Destination, Finish, Journey},
    providers::{Provider, TripPlan, TripRefusal},
};
use postern_models::{
    Brand,
    sign_in::{Notice, Progress},
};
use serde::Deserialize;

use super::{Dialect, Error};
use crate::{
    api::Call,
    http::fields::edit_query,
    pages::{
        LOGIN_PATH, Visit, link,
        notices::{notice_in_words, notice_of_refusal},
        providers::{self, Homecoming, Onward, Stray},
    },
};

#[derive(Deserialize)]
struct Handover {
    code: String,
}

/// Why a provider's callback ends without tokens.
pub(in crate::api) enum Mishap {
    Stray(Stray),
    Refused { refusal: TripRefusal, brand: Brand, restart: String, redirect_uri: Option<String> },
}

/// The provider comes back to this route's own path, with `callback` in place of any `start` at its end.
pub(in crate::api) async fn depart(
    call: &Call,
    app: &Arc<App>,
    provider: &Provider,
    destination: &Destination,
) -> Result<Response, Error> {
    let visit = &call.visit;
    let own_query = edit_query(
        visit.query(),
        |name| ["notice", "error", "error_description"].contains(&name),
        [],
    );
    let (path, restart) = (visit.uri.path(), format!("{}?{own_query}", visit.uri.path()));
    // A hosted step that has failed comes back here, and must not set out again by itself.
    if let Some(notice) = call.query::<Progress>().ok().and_then(|progress| progress.notice) {
        return Ok(explain(visit, &app.brand, notice, restart));
    }
    let parent = path.trim_end_matches("/start").rsplit_once('/').unwrap_or_default().0;
    let callback_path = &format!("{parent}/{}/callback", provider.listed_as());
    let journey = Journey {
        app,
        door: destination.door(),
        destination,
        language: visit.language(),
        cookies: &visit.cookies(),
        caller: &visit.caller,
    };
    Ok(providers::depart(
        visit,
        TripPlan { provider, journey, restart: &restart, hint: None, callback_path, owner: None },
    )
    .await?)
}

pub(in crate::api) async fn come_home(
    call: &Call,
    dialect: Dialect,
) -> Result<Result<Response, Mishap>, Error> {
    let Homecoming { brand, restart, destination, outcome, .. } =
        match providers::come_home(&call.visit, None, call.method.clone(), &call.bytes).await? {
            Ok(homecoming) => homecoming,
            Err(stray) => return Ok(Err(Mishap::Stray(stray))),
        };
    Ok(match outcome {
        Ok(Onward::Finished(finish)) => Ok(go_on(call, dialect, &finish, &restart).await?),
        Ok(Onward::To(page)) => Ok(call.visit.send_to(&page)),
        Ok(Onward::Shown(page)) => Ok(*page),
        Err(TripRefusal::Stale | TripRefusal::Replayed) => Err(Mishap::Stray(Stray::UnknownState)),
        Err(refusal) => {
            let redirect_uri =
                destination.delivery().and_then(|delivery| delivery.redirect_uri.clone());
            Err(Mishap::Refused { refusal, brand, restart, redirect_uri })
        }
    })
}

/// To the app with its tokens, or to the hosted page of the next step.
pub(in crate::api) async fn go_on(
    call: &Call,
    dialect: Dialect,
    finish: &Finish,
    restart: &str,
) -> Result<Response, Error> {
    if !matches!(finish, Finish::Arrived { code: Some(_), .. }) {
        return Ok(call.visit.go_on(finish, restart));
    }
    let mut response =
        (dialect.hand_over)(&call.visit, &call.tokens_of(dialect.door, finish).await?)?;
    call.visit.keep_cookies(&mut response, finish);
    Ok(response)
}

/// Where a hosted page sends the browser after the last step.
pub(in crate::api) async fn hand_over(call: &Call, dialect: Dialect) -> Result<Response, Error> {
    let (Handover { code }, visit) = (call.query()?, &call.visit);
    let delivered = call.engine().redeem(dialect.door, code.into(), call.caller()).await?;
    let dead = || Ok::<_, Fault>(link::gone(visit, &visit.site.brand, visit.language(), None));
    Ok(delivered.map_or_else(dead, |delivered| (dialect.hand_over)(visit, &delivered))?)
}

impl Mishap {
    /// A page with a way forward.
    pub(in crate::api) fn show(self, visit: &Visit) -> Response {
        let Self::Refused { refusal, brand, restart, .. } = self else {
            return explain(visit, &visit.site.brand, Notice::Expired, LOGIN_PATH.to_owned());
        };
        let notice = match refusal {
            TripRefusal::Declined => Notice::ProviderDeclined,
            TripRefusal::OutsideDomains => Notice::OutsideDomains,
            TripRefusal::Gate(refusal) => notice_of_refusal(refusal),
            _ => Notice::ProviderFailed,
        };
        explain(visit, &brand, notice, restart)
    }
}

pub(in crate::api) fn explain(
    visit: &Visit,
    brand: &Brand,
    notice: Notice,
    restart: String,
) -> Response {
    let (language, name) = (visit.language(), &brand.name);
    let (status, advice) = match notice {
        Notice::Expired => (StatusCode::BAD_REQUEST, language.step_over()),
        Notice::AwaitsApproval => (StatusCode::FORBIDDEN, language.awaits_approval(name)),
        Notice::NotInvited => (StatusCode::FORBIDDEN, language.not_invited(name)),
        Notice::Blocked => (StatusCode::FORBIDDEN, language.login_blocked()),
        Notice::Refused => (StatusCode::FORBIDDEN, language.login_refused(name)),
        other => (
            StatusCode::BAD_REQUEST,
            notice_in_words(language, other).unwrap_or_else(|| language.login_refused(name)),
        ),
    };
    let title = if notice == Notice::AwaitsApproval {
        language.approval_title()
    } else {
        language.bad_request_title()
    };
    let way_on = Some(Link { label: language.start_again(), target: restart });
    (status, visit.render(brand, language, MessagePage { title, advice, detail: None, way_on }))
        .into_response()
}
