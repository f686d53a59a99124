use std::sync::Arc;

use axum::{http::StatusCode, response::Response};
use postern_engine::{
    base::redirect,
    flows::{
        destination::{Delivery, Destination},
        upstream::UpstreamRefusal,
    },
    policy::access::OpenTo,
    records::apps::App,
};
use postern_web::{api::input::Query, http::accepts_json, pages::DEVICE_PATH};

use super::{API, DIRECT_API, context, requests::Context};
use crate::direct::{
    Call, Error, upstream_login,
    upstream_login::{Callback, CallbackError},
};

pub(super) async fn start(call: Call, query: Query<Context>) -> Result<Response, Error> {
    let context = query.read()?;
    context::refuse_saml(&context)?;
    let Some((organization, slug)) = context.org_slug.as_ref().zip(context.service_slug.as_ref())
    else {
        return Err(Error::bad("org and service are required"));
    };
    let app = context::service(&call, organization, slug).await?;
    let delivery = Delivery::new(API, context::redirect_uri(&app, context.redirect_uri.as_ref())?);
    start_upstream_login(&call, &app, &context, delivery).await
}

pub(super) async fn start_as_admin(call: Call, query: Query<Context>) -> Result<Response, Error> {
    let context = query.read()?;
    let app = context::platform(&call).await?;
    let mut delivery = Delivery::new(API, app.redirect_uris.first().cloned());
    delivery.open_to = OpenTo::Admins;
    delivery.access.organization = context::organization(&context)?;
    start_upstream_login(&call, &app, &context, delivery).await
}

/// Redirects to the identity provider. A `user_code` in the URL may come from an attacker, so the
/// login then ends on the device approval page and does not approve the device itself.
async fn start_upstream_login(
    call: &Call,
    app: &Arc<App>,
    context: &Context,
    delivery: Delivery,
) -> Result<Response, Error> {
    let provider = call.engine().providers.provider_named(app, call.segment("provider"));
    let provider =
        provider.ok_or_else(|| Error::bad("This provider is not set up for the service"))?;
    let destination = match &context.user_code {
        Some(code) => Destination::Session {
            return_url: redirect::with_query(DEVICE_PATH, [("user_code", code.as_str())]),
        },
        None => Destination::Tokens(delivery.into()),
    };
    upstream_login::start_upstream_login(call, app, &provider, &destination).await
}

pub(super) async fn callback(call: Call) -> Result<Response, Error> {
    Err(match upstream_login::handle_callback(&call, DIRECT_API).await? {
        Callback::Answered(response) => return Ok(response),
        Callback::Failed(callback_error) if !accepts_json(&call.ctx.headers) => {
            return Ok(callback_error.show(&call.ctx));
        }
        Callback::Failed(CallbackError::UnmatchedCallback(_)) => {
            Error::bad("Missing code, or invalid or expired state")
        }
        Callback::Failed(CallbackError::Refused {
            refusal: UpstreamRefusal::Denied(refusal),
            ..
        }) => refusal.into(),
        Callback::Failed(CallbackError::Refused { .. }) => {
            Error::Coded(StatusCode::BAD_REQUEST, "OAUTH_ERROR", "The provider declined or failed")
        }
    })
}
