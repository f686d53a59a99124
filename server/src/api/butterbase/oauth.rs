use axum::response::Response;
use postern_engine::{login::Destination, providers::TripRefusal, tokens::Delivery};
use postern_models::butterbase::ProviderQuery;

use super::{DIALECT, DOOR, app};
use crate::{
    api::{
        Call,
        direct::{
            Error,
            trip::{self, Mishap},
        },
    },
    http::accepts_html,
    pages::providers::Stray,
};

pub(super) async fn start(call: Call) -> Result<Response, Error> {
    let (app, ProviderQuery { redirect_to }) = (app(&call).await?, call.query()?);
    let provider = call.engine().provider_named(&app, call.segment("provider"));
    let provider =
        provider.ok_or_else(|| Error::not_found("OAuth provider not configured or disabled"))?;
    if redirect_to.as_ref().is_some_and(|uri| !app.redirects_to(uri)) {
        return Err(Error::bad("redirect_to must be one of the app's redirect_uris"));
    }
    trip::depart(
        &call,
        &app,
        &provider,
        &Destination::Tokens(Delivery::new(DOOR, redirect_to).into()),
    )
    .await
}

pub(super) async fn callback(call: Call) -> Result<Response, Error> {
    app(&call).await?;
    Err(match trip::come_home(&call, DIALECT).await? {
        Ok(response) => return Ok(response),
        Err(mishap) if accepts_html(&call.visit.headers) => return Ok(mishap.show(&call.visit)),
        Err(Mishap::Stray(Stray::Incomplete)) => Error::bad("Missing code or state parameter"),
        Err(Mishap::Stray(Stray::UnknownState)) => Error::bad("Invalid or expired state"),
        Err(Mishap::Refused { refusal: TripRefusal::Gate(refusal), .. }) => refusal.into(),
        Err(Mishap::Refused {
            refusal: TripRefusal::Declined | TripRefusal::OutsideDomains,
            ..
        }) => Error::bad("OAuth error: access_denied"),
        Err(Mishap::Refused { .. }) => {
            Error::bad("OAuth error: the provider failed, or its answer was not accepted")
        }
    })
}
