//! Introspection (RFC 7662) and revocation (RFC 7009). A token that the calling app may not inspect
//! is treated as unknown, so the app learns nothing about it.

use axum::{Json, response::Response};
use postern_engine::{Engine, InternalError, ambient::Timestamp, apps::App, tokens::RefreshToken};
use postern_web::api::input::Form;
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    API,
    claims::{AccessClaims, ActiveToken, scope_text},
    client::Call,
    error::Error,
};
use crate::oauth::requests::{ClientFields, TokenQuestion};

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Introspection {
    AccessToken {
        active: bool,
        token_type: &'static str,
        #[serde(flatten)]
        claims: Box<AccessClaims>,
    },
    RefreshToken {
        active: bool,
        iss: String,
        sub: String,
        client_id: String,
        scope: String,
        iat: i64,
        exp: i64,
    },
    Unknown {
        active: bool,
    },
}

pub(super) async fn introspect(
    call: Call,
    client: Form<ClientFields>,
    form: Form<TokenQuestion>,
) -> Result<Json<Introspection>, Error> {
    call.state.engine.require_owner_running().await?;
    let engine = &call.state.engine;
    let app = call.authenticate(&client).await?;
    if !app.may_introspect() {
        return Err(call.invalid_client("Only an app with a secret or a jwks may introspect."));
    }
    app.require_running()?;
    let TokenQuestion { token } = form.read()?;
    let facts = match RefreshToken::read(API, &token) {
        Some(token) => about_refresh_token(engine, &app, &token).await?,
        None => about_access_token(engine, &app, &token).await?,
    };
    Ok(Json(facts.unwrap_or(Introspection::Unknown { active: false })))
}

async fn about_access_token(
    engine: &Engine,
    app: &App,
    token: &str,
) -> Result<Option<Introspection>, Error> {
    let Some(ActiveToken { claims, app: holder, .. }) = ActiveToken::read(engine, token)
        .await?
        .filter(|token| app.may_inspect_token(&token.app, &token.claims.aud))
    else {
        return Ok(None);
    };
    holder.require_running()?;
    Ok(Some(Introspection::AccessToken {
        active: true,
        token_type: "Bearer",
        claims: claims.into(),
    }))
}

async fn about_refresh_token(
    engine: &Engine,
    app: &App,
    token: &RefreshToken,
) -> Result<Option<Introspection>, InternalError> {
    let grant = engine
        .active_grant(API, app, &token.grant_id())
        .await?
        .filter(|grant| grant.is_current(token));
    Ok(grant.map(|grant| Introspection::RefreshToken {
        active: true,
        iss: engine.issuer().to_owned(),
        sub: grant.user.id,
        client_id: app.id.clone(),
        scope: scope_text(&grant.access.scopes).unwrap_or_default(),
        iat: grant.refreshed_at.seconds(),
        exp: grant.expires_at.seconds(),
    }))
}

/// Revokes a token. Revoking a user's access token or refresh token ends the whole grant.
pub(super) async fn revoke(
    call: Call,
    client: Form<ClientFields>,
    form: Form<TokenQuestion>,
) -> Result<Response, Error> {
    let engine = &call.state.engine;
    let app = call.authenticate(&client).await?;
    let TokenQuestion { token } = form.read()?;
    if let Some(token) = RefreshToken::read(API, &token) {
        engine.revoke_grant(API, &app, &token.grant_id(), &call.caller).await?;
    } else if let Some(claims) =
        AccessClaims::read(engine, &token).await?.filter(|claims| claims.client_id == app.id)
    {
        match &claims.grant_id {
            Some(id) => engine.revoke_grant(API, &app, id, &call.caller).await?,
            None => {
                engine
                    .revoke_app_token(&app, &claims.jti, Timestamp::from_seconds(claims.exp))
                    .await?
            }
        }
    }
    Ok(Response::default())
}
