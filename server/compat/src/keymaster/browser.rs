//! The routes that a browser is sent to.

use std::time::Duration;

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    OutcomeExt,
    base::redirect,
    flows::{
        destination::{Delivery, Destination, LoginResult},
        tokens::AuthorizeRefusal,
        upstream::UpstreamRefusal,
    },
    policy::{
        access::AccessDenial,
        client::{AuthorizedClient, ClientAction, ClientRefusal, ClientRequest},
    },
};
use postern_models::sign_in::LinkQuery;
use postern_web::{
    api::input::Query,
    http::{accepts_html, fields::edit_query},
    pages::{denial_redirect_url, link, login_url, notices::notice_of_refusal},
};

use super::{
    API, DIRECT_API, app,
    requests::{AppId, LoginQuery},
};
use crate::{
    direct::{
        Call, Error, upstream_login,
        upstream_login::{Callback, CallbackError},
    },
    keymaster::profile::KEYMASTER_LOGIN_PATH,
};

/// How long after a sign-in the user can skip the login form.
const SINGLE_SIGN_ON: Duration = Duration::from_hours(8);

pub(super) async fn log_in(
    call: Call,
    app_id: Query<AppId>,
    query: Query<LoginQuery>,
) -> Result<Response, Error> {
    match sign_in_or_deliver(&call, &app_id, &query).await {
        Err(error) if accepts_html(&call.ctx.headers) => Ok(call.ctx.answer(Err(error.into()))),
        other => other,
    }
}

/// Delivers tokens if the session allows it, or else redirects to the sign-in page. Like the
/// authorization endpoint it stores no state: the sign-in page redirects back here.
async fn sign_in_or_deliver(
    call: &Call,
    app_id: &Query<AppId>,
    query: &Query<LoginQuery>,
) -> Result<Response, Error> {
    let engine = call.engine();
    let ctx = &call.ctx;
    let LoginQuery { prompt, error, .. } = query.read()?;
    let here = format!(
        "{KEYMASTER_LOGIN_PATH}?{}",
        edit_query(ctx.query(), |name| matches!(name, "prompt" | "error"), [])
    );
    if error.is_some() {
        let app = target(call, app_id, query).await.ok().map(|(client, _)| client.app().clone());
        return Ok(link::gone(
            ctx,
            app.as_ref().map_or(&ctx.state.brand, |app| &app.brand),
            ctx.language(),
            app.as_ref().and(Some(here)),
        ));
    }
    let (client, delivery) = target(call, app_id, query).await?;
    let session = ctx.session().await?.filter(|session| {
        prompt.as_deref() != Some("login")
            && engine.clock.now().since(session.authentication.at) < SINGLE_SIGN_ON
    });
    let Some(session) = session else { return Ok(Redirect::to(&login_url(&here)).into_response()) };
    match engine
        .tokens
        .authorize(&client, &session, &delivery.request(), call.caller())
        .await
        .catch_refusal()?
    {
        Ok(code) => {
            upstream_login::continue_login(
                call,
                DIRECT_API,
                &LoginResult::with_tokens(API, code),
                &here,
            )
            .await
        }
        Err(AuthorizeRefusal::Denied(refusal)) => {
            Ok(Redirect::to(&denial_redirect_url(refusal, &here)).into_response())
        }
        Err(AuthorizeRefusal::ConsentNeeded) => Err(AccessDenial::Unregistered.into()),
    }
}

pub(super) async fn follow_link(call: Call, query: Query<LinkQuery>) -> Result<Response, Error> {
    let token = query.read().map(|LinkQuery { token }| token).unwrap_or_default();
    let link = call.own_link(API, &token).await?;
    let restart = redirect::with_query(
        KEYMASTER_LOGIN_PATH,
        link.as_ref().map(|link| ("app_id", link.app.id.as_str())),
    );
    if let Some(link) = &link {
        match call.use_link(link).await.catch_refusal()?.transpose() {
            Some(Ok(result)) => {
                return upstream_login::continue_login(
                    &call,
                    DIRECT_API,
                    &result,
                    &login_url(&restart),
                )
                .await;
            }
            Some(Err(refusal)) => {
                return Ok(upstream_login::explain(
                    &call.ctx,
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

pub(super) async fn redirect_to_provider(
    call: Call,
    app_id: Query<AppId>,
    query: Query<LoginQuery>,
) -> Result<Response, Error> {
    let (client, delivery) = target(&call, &app_id, &query).await?;
    let app = client.app();
    let provider = call
        .engine()
        .providers
        .provider_named(app, call.segment("provider"))
        .ok_or_else(|| Error::bad("This provider is not enabled for the app"))?;
    upstream_login::start_upstream_login(
        &call,
        app,
        &provider,
        &Destination::Tokens(delivery.into()),
    )
    .await
}

/// Handles the provider's callback. A declined or failed upstream login is reported to the app.
/// Other errors, such as problems with the account, are shown to the user.
pub(super) async fn callback(call: Call) -> Result<Response, Error> {
    Ok(match upstream_login::handle_callback(&call, DIRECT_API).await? {
        Callback::Answered(response) => response,
        Callback::Failed(CallbackError::Refused {
            refusal: refusal @ (UpstreamRefusal::Declined | UpstreamRefusal::Failed),
            redirect_uri: Some(uri),
            ..
        }) => {
            let error = if matches!(refusal, UpstreamRefusal::Declined) {
                "oauth_denied"
            } else {
                "oauth_failed"
            };
            Redirect::to(&redirect::with_query(&uri, [("error", error)])).into_response()
        }
        Callback::Failed(callback_error) => callback_error.show(&call.ctx),
    })
}

async fn target(
    call: &Call,
    app_id: &Query<AppId>,
    query: &Query<LoginQuery>,
) -> Result<(AuthorizedClient, Delivery), Error> {
    let AppId { app_id } = app_id.read()?;
    let LoginQuery { redirect_uri, .. } = query.read()?;
    let app = app(call, &app_id).await?;
    let unregistered = || Error::bad("Invalid redirect_uri: it is not registered for this app");
    let uri =
        redirect_uri.or_else(|| app.redirect_uris.first().cloned()).ok_or_else(unregistered)?;
    let action = ClientAction::SignIn { redirect_uri: Some(&uri), method: None };
    let client =
        call.engine().client_policy.authorize(ClientRequest::for_app(API, app, action)).await;
    let client = client.map_refusal(|refusal| match refusal {
        ClientRefusal::UnregisteredRedirectUri => unregistered(),
        other => other.into(),
    })?;
    Ok((client, Delivery::new(API, Some(uri))))
}
