use axum::response::Response;
use postern_engine::{login::Destination, providers::UpstreamRefusal, tokens::Delivery};
use postern_web::{api::input::Query, http::accepts_html, pages::providers::UnmatchedCallback};

use super::{API, DIRECT_API, app, requests::ProviderQuery};
use crate::direct::{Call, Error, upstream_login, upstream_login::CallbackError};

pub(super) async fn start(call: Call, query: Query<ProviderQuery>) -> Result<Response, Error> {
    let app = app(&call).await?;
    let ProviderQuery { redirect_to } = query.read()?;
    let provider = call.engine().provider_named(&app, call.segment("provider"));
    let provider =
        provider.ok_or_else(|| Error::not_found("OAuth provider not configured or disabled"))?;
    if redirect_to.as_ref().is_some_and(|uri| !app.redirects_to(uri)) {
        return Err(Error::bad("redirect_to must be one of the app's redirect_uris"));
    }
    upstream_login::start_upstream_login(
        &call,
        &app,
        &provider,
        &Destination::Tokens(Delivery::new(API, redirect_to).into()),
    )
    .await
}

pub(super) async fn callback(call: Call) -> Result<Response, Error> {
    app(&call).await?;
    Err(match upstream_login::handle_callback(&call, DIRECT_API).await? {
        Ok(response) => return Ok(response),
        Err(callback_error) if accepts_html(&call.ctx.headers) => {
            return Ok(callback_error.show(&call.ctx));
        }
        Err(CallbackError::UnmatchedCallback(UnmatchedCallback::Incomplete)) => {
            Error::bad("Missing code or state parameter")
        }
        Err(CallbackError::UnmatchedCallback(UnmatchedCallback::UnknownState)) => {
            Error::bad("Invalid or expired state")
        }
        Err(CallbackError::Refused { refusal: UpstreamRefusal::Denied(refusal), .. }) => {
            refusal.into()
        }
        Err(CallbackError::Refused {
            refusal: UpstreamRefusal::Declined | UpstreamRefusal::OutsideDomains,
            ..
        }) => Error::bad("OAuth error: access_denied"),
        Err(CallbackError::Refused { .. }) => {
            Error::bad("OAuth error: the provider failed, or its answer was not accepted")
        }
    })
}
