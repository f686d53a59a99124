//! The tokens, and what their holder can do with them.

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use postern_engine::{
    Engine, Fault,
    apps::App,
    limits::Limit,
    login::Finish,
    tokens::{Delivered, Delivery, GrantRefusal},
    users::User,
};
use postern_models::{
    direct::Refresh,
    replies::{
        Message,
        butterbase::{AppUser, ButterbaseLogin, Profile},
    },
};
use serde_json::json;

use super::{DOOR, app, limited_app};
use crate::{
    api::{
        Call,
        direct::{
            Error, message,
            tokens::{Bearer, Pair},
        },
    },
    pages::Visit,
    time::rfc3339,
};

/// The redirect URI is used only if a hosted page has to take a further step.
pub(super) fn delivery(app: &App) -> Delivery {
    Delivery::new(DOOR, app.redirect_uris.first().cloned())
}

pub(super) async fn login_body(call: &Call, finish: &Finish) -> Result<ButterbaseLogin, Error> {
    Ok(body(call.engine(), &call.tokens_of(DOOR, finish).await?)?)
}

pub(super) fn hand_over(visit: &Visit, delivered: &Delivered) -> Result<Response, Fault> {
    let Some(uri) = &delivered.redirect_uri else {
        return Ok(Json(body(&visit.site.engine, delivered)?).into_response());
    };
    let pair = sign(&visit.site.engine, delivered)?;
    Ok(pair.send_to(uri, &[("expires_in", &pair.expires_in.to_string()), ("token_type", "Bearer")]))
}

pub(super) async fn refresh(call: Call) -> Result<Json<ButterbaseLogin>, Error> {
    let (app, Refresh { refresh_token }) =
        (limited_app(&call, Limit::BUTTERBASE_REFRESH).await?, call.filled()?);
    let refreshed = match call.refresh_token(DOOR, &refresh_token).await? {
        Some((token, app)) => call.refresh(DOOR, token, app).await?,
        None => Err(GrantRefusal::Invalid),
    };
    match refreshed {
        Ok(delivered) => return Ok(Json(body(call.engine(), &delivered)?)),
        // The engine has audited that one.
        Err(GrantRefusal::Rotated) => {}
        Err(_) => call.engine().audit_failed_refresh(&app.id, call.caller()).await?,
    }
    Err(Error::unauthorized("Invalid or expired refresh token"))
}

pub(super) async fn log_out(call: Call) -> Result<Json<Message>, Error> {
    let Bearer { app, grant } = user(&call).await?;
    call.engine().revoke_all_grants(&app, &grant, call.caller()).await?;
    Ok(message("Logged out successfully"))
}

pub(super) async fn me(call: Call) -> Result<Json<Profile>, Error> {
    let Bearer { grant, .. } = user(&call).await?;
    let provider =
        call.engine().provider(grant.proof.provider.as_deref().unwrap_or_default()).await?;
    Ok(Json(Profile {
        user: describe(&grant.user),
        provider: provider.as_ref().map_or("email", |provider| provider.listed_as()).to_owned(),
        created_at: rfc3339(grant.user.created_at.seconds()),
        last_sign_in_at: rfc3339(grant.user.signed_in_at.seconds()),
    }))
}

async fn user(call: &Call) -> Result<Bearer, Error> {
    app(call).await?;
    call.user(DOOR).await
}

fn sign(engine: &Engine, Delivered { app, issuance, .. }: &Delivered) -> Result<Pair, Fault> {
    Pair::sign(
        engine,
        issuance,
        json!({ "app_id": app.id, "email_verified": issuance.grant.user.is_proved }),
    )
}

fn body(engine: &Engine, delivered: &Delivered) -> Result<ButterbaseLogin, Fault> {
    Ok(ButterbaseLogin {
        tokens: sign(engine, delivered)?.body(),
        user: describe(&delivered.issuance.grant.user),
        message: None,
    })
}

fn describe(user: &User) -> AppUser {
    AppUser {
        id: user.id.clone(),
        email: user.email.clone(),
        email_verified: user.is_proved,
        display_name: user.name.clone(),
        avatar_url: None,
    }
}
