//! Token signing, and the refresh, logout and profile endpoints.

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    InternalError, OutcomeExt,
    flows::{
        destination::{Delivery, LoginResult},
        tokens::{Delivered, GrantRefusal},
    },
    records::{apps::App, users::User},
};
use postern_web::{pages::RequestContext, time::rfc3339};
use serde_json::json;

use super::{
    API, app, profile,
    replies::{AppUser, ButterbaseLogin, Profile},
};
use crate::direct::{
    Body, Call, Error, message,
    replies::Message,
    requests::Refresh,
    tokens::{Bearer, Pair},
};

/// Returns where a login's tokens go. The redirect URI is used only if the login continues on a
/// hosted page.
pub(super) fn delivery(app: &App) -> Delivery {
    Delivery::new(API, app.redirect_uris.first().cloned())
}

pub(super) async fn login_body(
    call: &Call,
    result: &LoginResult,
) -> Result<ButterbaseLogin, Error> {
    Ok(body(&call.tokens_of(API, result).await?)?)
}

pub(super) fn deliver_tokens(
    _: &RequestContext,
    delivered: &Delivered,
) -> Result<Response, InternalError> {
    let Some(uri) = &delivered.redirect_uri else {
        return Ok(Json(body(delivered)?).into_response());
    };
    let pair = sign(delivered)?;
    Ok(pair.send_to(uri, &[("expires_in", &pair.expires_in.to_string()), ("token_type", "Bearer")]))
}

pub(super) async fn refresh(
    call: Call,
    request: Body<Refresh>,
) -> Result<Json<ButterbaseLogin>, Error> {
    let app = app(&call).await?;
    call.limit(profile::REFRESH).await?;
    let Refresh { refresh_token } = request.read()?;
    let refreshed = match call.refresh_token(API, &refresh_token).await? {
        Some((token, app)) => call.refresh(API, token, app).await.catch_refusal()?,
        None => Err(GrantRefusal::Invalid),
    };
    match refreshed {
        Ok(delivered) => return Ok(Json(body(&delivered)?)),
        // The engine has already written an audit event for this case.
        Err(GrantRefusal::Rotated) => {}
        Err(_) => call.engine().tokens.audit_failed_refresh(&app.id, call.caller()).await?,
    }
    Err(Error::unauthorized("Invalid or expired refresh token"))
}

pub(super) async fn log_out(call: Call) -> Result<Json<Message>, Error> {
    let Bearer { app, grant } = user(&call).await?;
    call.engine().grants.revoke_all_grants(&app, &grant.user.id, call.caller()).await?;
    Ok(message("Logged out successfully"))
}

pub(super) async fn me(call: Call) -> Result<Json<Profile>, Error> {
    let Bearer { grant, .. } = user(&call).await?;
    let provider = call
        .engine()
        .providers
        .find(grant.authentication.provider.as_deref().unwrap_or_default())
        .await?;
    Ok(Json(Profile {
        user: describe(&grant.user),
        provider: provider.as_ref().map_or("email", |provider| provider.listed_as()).to_owned(),
        created_at: rfc3339(grant.user.created_at.seconds()),
        last_sign_in_at: rfc3339(grant.user.signed_in_at.seconds()),
    }))
}

async fn user(call: &Call) -> Result<Bearer, Error> {
    app(call).await?;
    call.user(API).await
}

fn sign(Delivered { tokens, .. }: &Delivered) -> Result<Pair, InternalError> {
    let email_verified = tokens.grant().user.email_verified;
    Pair::sign(tokens, json!({ "app_id": tokens.app().id, "email_verified": email_verified }))
}

fn body(delivered: &Delivered) -> Result<ButterbaseLogin, InternalError> {
    Ok(ButterbaseLogin {
        tokens: sign(delivered)?.body(),
        user: describe(&delivered.tokens.grant().user),
        message: None,
    })
}

fn describe(user: &User) -> AppUser {
    AppUser {
        id: user.id.to_string(),
        email: user.email.clone(),
        email_verified: user.email_verified,
        display_name: user.name.clone(),
        avatar_url: None,
    }
}
