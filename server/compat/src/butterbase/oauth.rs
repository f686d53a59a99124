use axum::response::Response;
use postern_engine::{
    flows::{
        destination::{Delivery, Destination},
        upstream::UpstreamRefusal,
    },
    policy::client::check_sign_in,
};
use postern_web::{api::input::Query, http::accepts_html, pages::providers::UnmatchedCallback};

use super::{API, DIRECT_API, app, requests::ProviderQuery};
use crate::direct::{
    Call, Error, upstream_login,
    upstream_login::{Callback, CallbackError},
};

pub(super) async fn start(call: Call, query: Query<ProviderQuery>) -> Result<Response, Error> {
    let app = super::sign_in_app(&call).await?;
    let ProviderQuery { redirect_to } = query.read()?;
    let provider = call.engine().providers.provider_named(&app, call.segment("provider"));
    let provider =
        provider.ok_or_else(|| Error::not_found("OAuth provider not configured or disabled"))?;
    check_sign_in(&app, API, redirect_to.as_deref(), None)
        .map_err(|_| Error::bad("redirect_to must be one of the app's redirect_uris"))?;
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
        Callback::Answered(response) => return Ok(response),
        Callback::Failed(callback_error) if accepts_html(&call.ctx.headers) => {
            return Ok(callback_error.show(&call.ctx));
        }
        Callback::Failed(CallbackError::UnmatchedCallback(UnmatchedCallback::Incomplete)) => {
            Error::bad("Missing code or state parameter")
        }
        Callback::Failed(CallbackError::UnmatchedCallback(UnmatchedCallback::UnknownState)) => {
            Error::bad("Invalid or expired state")
        }
        Callback::Failed(CallbackError::Refused {
            refusal: UpstreamRefusal::Denied(refusal),
            ..
        }) => refusal.into(),
        Callback::Failed(CallbackError::Refused {
            refusal: UpstreamRefusal::Declined | UpstreamRefusal::OutsideDomains,
            ..
        }) => Error::bad("OAuth error: access_denied"),
        Callback::Failed(CallbackError::Refused { .. }) => {
            Error::bad("OAuth error: the provider failed, or its answer was not accepted")
        }
    })
}
