//! The routes that a browser is sent to.

use std::{sync::Arc, time::Duration};

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    apps::{App, redirect},
    login::{Destination, Finish, GateRefusal},
    providers::TripRefusal,
    tokens::{AuthorizeRefusal, Delivery},
};
use postern_models::{
    keymaster::{AppId, LoginQuery},
    sign_in::LinkQuery,
};

use super::{DIALECT, DOOR, app};
use crate::{
    api::{
        Call,
        direct::{
            Error,
            trip::{self, Mishap},
        },
    },
    http::{accepts_html, fields::edit_query},
    pages::{KEYMASTER_LOGIN_PATH, detour_url, link, login_url, notices::notice_of_refusal},
};

/// After a sign-in, for this long the form is skipped.
const SINGLE_SIGN_ON: Duration = Duration::from_hours(8);

pub(super) async fn log_in(call: Call) -> Result<Response, Error> {
    match sign_in_or_deliver(&call).await {
        Err(error) if accepts_html(&call.visit.headers) => Ok(call.visit.answer(Err(error.into()))),
        other => other,
    }
}

/// Like the authorization endpoint, it keeps nothing: the sign-in page sends the browser back here.
async fn sign_in_or_deliver(call: &Call) -> Result<Response, Error> {
    let (engine, visit, LoginQuery { prompt, error, .. }) =
        (call.engine(), &call.visit, call.query()?);
    let here = format!(
        "{KEYMASTER_LOGIN_PATH}?{}",
        edit_query(visit.query(), |name| matches!(name, "prompt" | "error"), [])
    );
    if error.is_some() {
        let app = target(call).await.ok().map(|(app, _)| app);
        return Ok(link::gone(
            visit,
            app.as_ref().map_or(&visit.site.brand, |app| &app.brand),
            visit.language(),
            app.as_ref().and(Some(here)),
        ));
    }
    let (app, delivery) = target(call).await?;
    let session = visit.session().await?.filter(|session| {
        prompt.as_deref() != Some("login") && engine.now().since(session.proof.at) < SINGLE_SIGN_ON
    });
    let Some(session) = session else { return Ok(Redirect::to(&login_url(&here)).into_response()) };
    match engine.authorize(&app, &session, &delivery.request(), call.caller()).await? {
        Ok(code) => trip::go_on(call, DIALECT, &Finish::with_tokens(DOOR, code), &here).await,
        Err(AuthorizeRefusal::Gate(refusal)) => {
            Ok(Redirect::to(&detour_url(refusal, &here)).into_response())
        }
        Err(AuthorizeRefusal::ConsentNeeded) => Err(GateRefusal::Unregistered.into()),
    }
}

pub(super) async fn follow_link(call: Call) -> Result<Response, Error> {
    let token = call.query().map(|LinkQuery { token }| token).unwrap_or_default();
    let link = call.own_link(DOOR, &token).await?;
    let restart = redirect::with_query(
        KEYMASTER_LOGIN_PATH,
        link.as_ref().map(|link| ("app_id", link.app.id.as_str())),
    );
    if let Some(link) = &link {
        match call.use_link(link).await? {
            Some(Ok(finish)) => {
                return trip::go_on(&call, DIALECT, &finish, &login_url(&restart)).await;
            }
            Some(Err(refusal)) => {
                return Ok(trip::explain(
                    &call.visit,
                    &link.app.brand,
                    notice_of_refusal(refusal),
                    restart,
                ));
            }
            None => {}
        }
    }
    Ok(Redirect::to(&redirect::with_query(&restart, [("error", "invalid_magic_link")]))
        .into_response())
}

pub(super) async fn leave_for_provider(call: Call) -> Result<Response, Error> {
    let (app, delivery) = target(&call).await?;
    let provider = call
        .engine()
        .provider_named(&app, call.segment("provider"))
        .ok_or_else(|| Error::bad("This provider is not enabled for the app"))?;
    trip::depart(&call, &app, &provider, &Destination::Tokens(delivery.into())).await
}

/// What the user can do nothing about goes back to the app. What is about their account, they are told.
pub(super) async fn callback(call: Call) -> Result<Response, Error> {
    Ok(match trip::come_home(&call, DIALECT).await? {
        Ok(response) => response,
        Err(Mishap::Refused {
            refusal: refusal @ (TripRefusal::Declined | TripRefusal::Failed),
            redirect_uri: Some(uri),
            ..
        }) => {
            let error = if matches!(refusal, TripRefusal::Declined) {
                "oauth_denied"
            } else {
                "oauth_failed"
            };
            Redirect::to(&redirect::with_query(&uri, [("error", error)])).into_response()
        }
        Err(mishap) => mishap.show(&call.visit),
    })
}

async fn target(call: &Call) -> Result<(Arc<App>, Delivery), Error> {
    let (AppId { app_id }, LoginQuery { redirect_uri, .. }) = (call.query()?, call.query()?);
    let app = app(call, &app_id).await?;
    let uri = redirect_uri
        .or_else(|| app.redirect_uris.first().cloned())
        .filter(|uri| app.redirects_to(uri));
    let uri =
        uri.ok_or_else(|| Error::bad("Invalid redirect_uri: it is not registered for this app"))?;
    Ok((app, Delivery::new(DOOR, Some(uri))))
}
