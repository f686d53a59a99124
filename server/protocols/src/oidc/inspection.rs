//! Introspection (RFC 7662) and revocation (RFC 7009). A token that the calling app may not inspect
//! is treated as unknown, so the app learns nothing about it.

use axum::{Json, response::Response};
use postern_engine::{
    Engine, InternalError,
    base::clock::Timestamp,
    policy::client::ClientAction,
    records::{apps::App, grants::RefreshToken},
};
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
    call.state.engine.client_policy.require_owner_running().await?;
    let engine = &call.state.engine;
    let client = call.authorize(&client, ClientAction::Introspect).await?;
    let app = client.app();
    let TokenQuestion { token } = form.read()?;
    let facts = match RefreshToken::read(API, &token) {
        Some(token) => about_refresh_token(engine, app, &token).await?,
        None => about_access_token(&call, app, &token).await?,
    };
    Ok(Json(facts.unwrap_or(Introspection::Unknown { active: false })))
}

async fn about_access_token(
    call: &Call,
    app: &App,
    token: &str,
) -> Result<Option<Introspection>, Error> {
    let Some(ActiveToken { claims, app: holder, .. }) =
        ActiveToken::read(&call.state.engine, token)
            .await?
            .filter(|token| app.may_inspect_token(&token.app, &token.claims.app.aud))
    else {
        return Ok(None);
    };
    call.authorize_holder(holder).await?;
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
        .tokens
        .active_grant(API, app, &token.grant_id())
        .await?
        .filter(|grant| grant.is_current(token));
    Ok(grant.map(|grant| Introspection::RefreshToken {
        active: true,
        iss: engine.directory.issuer().to_owned(),
        sub: grant.user.id.into(),
        client_id: app.id.to_string(),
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
    let client = call.authorize(&client, ClientAction::Revoke).await?;
    let TokenQuestion { token } = form.read()?;
    if let Some(token) = RefreshToken::read(API, &token) {
        engine.tokens.revoke_grant(&client, &token.grant_id(), &call.caller).await?;
    } else if let Some(claims) = AccessClaims::read(engine, &token)
        .await?
        .filter(|claims| claims.app.client_id == client.app().id.as_str())
    {
        match &claims.grant_id {
            Some(id) => engine.tokens.revoke_grant(&client, id, &call.caller).await?,
            None => {
                engine
                    .tokens
                    .revoke_client_token(&client, &claims.jti, Timestamp::from_seconds(claims.exp))
                    .await?
            }
        }
    }
    Ok(Response::default())
}
