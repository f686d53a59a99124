//! Writing these doors' tokens, and reading them back.

use std::sync::Arc;

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    Engine, Fault, Outcome,
    apps::{App, Door, redirect},
    keys::{TokenRefusal, TokenType},
    tokens::{ActiveGrant, Delivered, GrantRefusal, Issuance, RefreshToken},
};
use postern_models::replies::Tokens;
use serde_json::{Value, json};

use super::Error;
use crate::api::Call;

pub(in crate::api) struct Pair {
    pub(in crate::api) access_token: String,
    pub(in crate::api) refresh_token: String,
    pub(in crate::api) expires_in: i64,
}

#[derive(Clone, Copy)]
pub(crate) enum Flaw {
    Missing,
    /// Not ours, or not an access token of this door and directory.
    Invalid,
    Expired,
    Revoked,
    UserGone,
}

/// A user's access token that has not expired or been revoked.
pub(in crate::api) struct Bearer {
    pub(in crate::api) app: Arc<App>,
    pub(in crate::api) grant: ActiveGrant,
}

impl Pair {
    /// `claims` are the contract's own. Those that every such token has are added.
    pub(in crate::api) fn sign(
        engine: &Engine,
        issuance: &Issuance,
        mut claims: Value,
    ) -> Result<Self, Fault> {
        let Issuance { signer, grant, refresh_token, issued_at, access_expires_at } = issuance;
        let (issued_at, expires_at) =
            (issued_at.seconds(), grant.expires_at.min(*access_expires_at).seconds());
        for (name, value) in [
            ("iss", json!(engine.issuer())),
            ("sub", json!(grant.user.id)),
            ("email", json!(grant.user.email)),
            ("iat", json!(issued_at)),
            ("exp", json!(expires_at)),
            ("jti", json!(engine.ambient().uuid())),
            ("grant_id", json!(grant.id)),
        ] {
            claims[name] = value;
        }
        Ok(Self {
            access_token: signer.sign(TokenType::Jwt, &claims)?,
            refresh_token: refresh_token.spell(grant.access.door),
            expires_in: expires_at - issued_at,
        })
    }

    pub(in crate::api) fn body(self) -> Tokens {
        let Self { access_token, refresh_token, expires_in } = self;
        Tokens { access_token, refresh_token, token_type: "Bearer", expires_in }
    }

    pub(in crate::api) fn in_query_of(&self, uri: &str, more: &[(&str, &str)]) -> String {
        let tokens =
            [("access_token", self.access_token.as_str()), ("refresh_token", &self.refresh_token)];
        redirect::with_query(uri, tokens.into_iter().chain(more.iter().copied()))
    }

    pub(in crate::api) fn send_to(&self, uri: &str, more: &[(&str, &str)]) -> Response {
        Redirect::to(&self.in_query_of(uri, more)).into_response()
    }
}

/// The claims of a token that this directory signed, and that has not expired.
pub(in crate::api) async fn claims_of(engine: &Engine, token: &str) -> Outcome<Value, Flaw> {
    Ok(engine.verify(TokenType::Jwt, token.trim()).await?.map_err(|refusal| match refusal {
        TokenRefusal::Invalid => Flaw::Invalid,
        TokenRefusal::Expired => Flaw::Expired,
    }))
}

pub(in crate::api) async fn bearer_of(
    engine: &Engine,
    door: Door,
    claims: &Value,
) -> Outcome<Bearer, Flaw> {
    let Some((id, user_id)) = claims["grant_id"].as_str().zip(claims["sub"].as_str()) else {
        return Ok(Err(Flaw::Invalid));
    };
    if let Some(app) = engine.app_of_grant(door, id).await?
        && let Some(grant) = engine.active_grant(door, &app, id).await?
    {
        return Ok(Ok(Bearer { app, grant }));
    }
    Ok(Err(engine.user(user_id).await?.map_or(Flaw::UserGone, |_| Flaw::Revoked)))
}

impl Call {
    pub(in crate::api) async fn claims(&self) -> Result<Value, Error> {
        let token =
            self.bearer().filter(|token| !token.is_empty()).ok_or(Error::Token(Flaw::Missing))?;
        claims_of(self.engine(), token).await?.map_err(Error::Token)
    }

    pub(in crate::api) async fn user(&self, door: Door) -> Result<Bearer, Error> {
        bearer_of(self.engine(), door, &self.claims().await?).await?.map_err(Error::Token)
    }

    /// The token in `text` and the app that holds it, if there is one at this door.
    pub(in crate::api) async fn refresh_token(
        &self,
        door: Door,
        text: &str,
    ) -> Result<Option<(RefreshToken, Arc<App>)>, Fault> {
        let Some(token) = RefreshToken::read(door, text) else { return Ok(None) };
        Ok(self.engine().app_of_grant(door, &token.grant_id()).await?.map(|app| (token, app)))
    }

    pub(in crate::api) async fn refresh(
        &self,
        door: Door,
        token: RefreshToken,
        app: Arc<App>,
    ) -> Outcome<Delivered, GrantRefusal> {
        let refreshed = self.engine().refresh(door, &app, token, None, self.caller()).await?;
        Ok(refreshed.map(|issuance| Delivered { app, issuance, redirect_uri: None }))
    }
}
