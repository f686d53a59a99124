//! This door's way onto the hosted page: the authorization request in the page's own query.

use axum::{
    body::Bytes,
    response::{IntoResponse, Redirect, Response},
};
use postern_engine::{apps::redirect, login::Destination, tokens::Binding};
use postern_models::logintoo::{ClientId, LanguageCode, LocaleCode};

use super::{DOOR, login::read_authorization};
use crate::{
    http::fields::BadField,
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

/// Where a sign-in that began through the API can be started again.
pub(super) fn url(client_id: &ClientId, destination: &Destination) -> String {
    let Destination::App(request) = destination else { return destination.return_url().to_owned() };
    let Binding { redirect_uri, code_challenge, state, .. } = &request.binding;
    let query = [
        ("client_id", client_id.as_str()),
        ("redirect_uri", redirect_uri),
        ("response_type", "code"),
        ("state", state.as_deref().unwrap_or_default()),
        ("code_challenge", code_challenge.as_deref().unwrap_or_default()),
        ("code_challenge_method", "S256"),
    ];
    redirect::with_query("/", query)
}

async fn enter(visit: &Visit) -> Result<SignIn<'_>, PageError> {
    if visit.query().is_empty() {
        return Err(PageError::NoApp(BadField::new("client_id", "is required")));
    }
    let query = visit.fields()?;
    // A tag such as `pt-BR` is not passed on to the app, but it is no reason to keep a user out.
    let query = query
        .without_malformed::<LanguageCode>("language")
        .without_malformed::<LocaleCode>("locale");
    let (client_id, request) = read_authorization(&query).map_err(PageError::BadLink)?;
    let app = visit.registered_app(DOOR, client_id.as_str(), &request.binding.redirect_uri).await?;
    Ok(SignIn::new(visit, app, Destination::App(request.into()), visit.language(), &query))
}
