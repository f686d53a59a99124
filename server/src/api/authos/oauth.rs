use std::sync::Arc;

use axum::{http::StatusCode, response::Response};
use postern_engine::{
    apps::{App, redirect},
    login::Destination,
    providers::TripRefusal,
    tokens::{Delivery, OpenTo},
};
use postern_models::authos::Context;

use super::{DIALECT, DOOR, context};
use crate::{
    api::{
        Call,
        direct::{
            Error,
            trip::{self, Mishap},
        },
    },
    http::accepts_json,
    pages::DEVICE_PATH,
};

pub(super) async fn start(call: Call) -> Result<Response, Error> {
    let context: Context = call.query()?;
    context::refuse_saml(&context)?;
    let Some((organization, slug)) = context.org_slug.as_ref().zip(context.service_slug.as_ref())
    else {
        return Err(Error::bad("org and service are required"));
    };
    let app = context::service(&call, organization, slug).await?;
    let delivery = Delivery::new(DOOR, context::redirect_uri(&app, context.redirect_uri.as_ref())?);
    depart(&call, &app, &context, delivery).await
}

pub(super) async fn start_as_admin(call: Call) -> Result<Response, Error> {
    let (context, app) = (call.query()?, context::platform(&call).await?);
    let mut delivery = Delivery::new(DOOR, app.redirect_uris.first().cloned());
    (delivery.open_to, delivery.access.organization) =
        (OpenTo::Admins, context::organization(&context)?);
    depart(&call, &app, &context, delivery).await
}

/// A code in a URL may have come from a stranger, so it leads to the page on which the user approves the device.
async fn depart(
    call: &Call,
    app: &Arc<App>,
    context: &Context,
    delivery: Delivery,
) -> Result<Response, Error> {
    let provider = call.engine().provider_named(app, call.segment("provider"));
    let provider =
        provider.ok_or_else(|| Error::bad("This provider is not set up for the service"))?;
    let destination = match &context.user_code {
        Some(code) => Destination::Session {
            return_url: redirect::with_query(DEVICE_PATH, [("user_code", code.as_str())]),
        },
        None => Destination::Tokens(delivery.into()),
    };
    trip::depart(call, app, &provider, &destination).await
}

pub(super) async fn callback(call: Call) -> Result<Response, Error> {
    Err(match trip::come_home(&call, DIALECT).await? {
        Ok(response) => return Ok(response),
        Err(mishap) if !accepts_json(&call.visit.headers) => return Ok(mishap.show(&call.visit)),
        Err(Mishap::Stray(_)) => Error::bad("Missing code, or invalid or expired state"),
        Err(Mishap::Refused { refusal: TripRefusal::Gate(refusal), .. }) => refusal.into(),
        Err(Mishap::Refused { .. }) => {
            Error::Coded(StatusCode::BAD_REQUEST, "OAUTH_ERROR", "The provider declined or failed")
        }
    })
}
