//! This door's way onto the hosted page: the authorization request in the page's own query.

use axum::{
    body::Bytes,
    response::{IntoResponse, Redirect, Response},
};
use postern_models::logintoo::{LanguageCode, LocaleCode};

use super::{DOOR, login::read_authorization};
use crate::{
    http::fields::{BadField, Fields},
    pages::{PageError, Visit, sign_in::SignIn},
};

pub(super) async fn show(visit: Visit) -> Response {
    if visit.site.serves_demo && visit.query().is_empty() {
        return Redirect::to("/demo").into_response();
    }
    visit.answer(async { enter(&visit).await?.show().await }.await)
}

pub(super) async fn submit(visit: Visit, body: Bytes) -> Response {
    visit.answer(async { enter(&visit).await?.submit(&body).await }.await)
}

async fn enter(visit: &Visit) -> Result<SignIn<'_>, PageError> {
    if visit.query().is_empty() {
        return Err(PageError::NoApp(BadField::new("client_id", "is required")));
    }
    let query =
        Fields::from_form(visit.query().as_bytes()).map_err(PageError::BadLink)?.without_empty();
    // A tag such as `pt-BR` is not passed on to the app, but it is no reason to keep a user out.
    let query = query
        .without_malformed::<LanguageCode>("language")
        .without_malformed::<LocaleCode>("locale");
    let (client_id, request) = read_authorization(&query).map_err(PageError::BadLink)?;
    let Some(app) = visit.site.engine.app(DOOR, client_id.as_str()).await? else {
        return Err(PageError::BadLink(BadField::new(
            "client_id",
            "is not registered for this API",
        )));
    };
    if !app.redirects_to(&request.redirect_uri) {
        return Err(PageError::BadLink(BadField::new(
            "redirect_uri",
            "is not registered for this app",
        )));
    }
    let language = visit.likely_language();
    Ok(SignIn::new(visit, app, request, language, &query))
}
