//! Signs and verifies the tokens of the direct APIs.

use std::sync::Arc;

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    Engine, InternalError, Outcome,
    apps::{Api, App, redirect},
    keys::{TokenRefusal, TokenType},
    tokens::{ActiveGrant, Delivered, GrantRefusal, Issuance, RefreshToken},
};
use serde_json::{Value, json};

use super::{Call, Error, replies::Tokens};

pub(crate) struct Pair {
    pub access_token: String,
    pub refresh_token: String,
    pub(crate) expires_in: i64,
}

#[derive(Clone, Copy)]
pub(crate) enum TokenError {
    Missing,
    /// Not signed by this server, or not an access token for this API and directory.
    Invalid,
    Expired,
    Revoked,
    UserGone,
}

/// A user's access token that has not expired or been revoked.
pub(crate) struct Bearer {
    pub app: Arc<App>,
    pub grant: ActiveGrant,
}

impl Pair {
    /// Signs an access token. `claims` holds the API's own claims, and the common ones are added
    /// here.
    pub(crate) fn sign(
        engine: &Engine,
        issuance: &Issuance,
        mut claims: Value,
    ) -> Result<Self, InternalError> {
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
            refresh_token: refresh_token.spell(grant.access.api),
            expires_in: expires_at - issued_at,
        })
    }

    pub(crate) fn body(self) -> Tokens {
        let Self { access_token, refresh_token, expires_in } = self;
        Tokens { access_token, refresh_token, token_type: "Bearer", expires_in }
    }

    pub(crate) fn in_query_of(&self, uri: &str, more: &[(&str, &str)]) -> String {
        let tokens =
            [("access_token", self.access_token.as_str()), ("refresh_token", &self.refresh_token)];
        redirect::with_query(uri, tokens.into_iter().chain(more.iter().copied()))
    }

    pub(crate) fn send_to(&self, uri: &str, more: &[(&str, &str)]) -> Response {
        Redirect::to(&self.in_query_of(uri, more)).into_response()
    }
}

/// Verifies a token's signature and expiry for this directory, and returns its claims.
pub(crate) async fn claims_of(engine: &Engine, token: &str) -> Outcome<Value, TokenError> {
    Ok(engine.verify(TokenType::Jwt, token.trim()).await?.map_err(|refusal| match refusal {
        TokenRefusal::Invalid => TokenError::Invalid,
        TokenRefusal::Expired => TokenError::Expired,
    }))
}

pub(crate) async fn bearer_of(
    engine: &Engine,
    api: Api,
    claims: &Value,
) -> Outcome<Bearer, TokenError> {
    let Some((id, user_id)) = claims["grant_id"].as_str().zip(claims["sub"].as_str()) else {
        return Ok(Err(TokenError::Invalid));
    };
    if let Some(app) = engine.app_of_grant(api, id).await?
        && let Some(grant) = engine.active_grant(api, &app, id).await?
    {
        return Ok(Ok(Bearer { app, grant }));
    }
    Ok(Err(engine.user(user_id).await?.map_or(TokenError::UserGone, |_| TokenError::Revoked)))
}

impl Call {
    pub(crate) async fn claims(&self) -> Result<Value, Error> {
        let token = self
            .bearer()
            .filter(|token| !token.is_empty())
            .ok_or(Error::Token(TokenError::Missing))?;
        claims_of(self.engine(), token).await?.map_err(Error::Token)
    }

    pub(crate) async fn user(&self, api: Api) -> Result<Bearer, Error> {
        bearer_of(self.engine(), api, &self.claims().await?).await?.map_err(Error::Token)
    }

    /// Parses a refresh token and finds its app. Returns `None` if it does not belong to a grant of
    /// this API.
    pub(crate) async fn refresh_token(
        &self,
        api: Api,
        text: &str,
    ) -> Result<Option<(RefreshToken, Arc<App>)>, InternalError> {
        let Some(token) = RefreshToken::read(api, text) else { return Ok(None) };
        Ok(self.engine().app_of_grant(api, &token.grant_id()).await?.map(|app| (token, app)))
    }

    pub(crate) async fn refresh(
        &self,
        api: Api,
        token: RefreshToken,
        app: Arc<App>,
    ) -> Outcome<Delivered, GrantRefusal> {
        let refreshed = self.engine().refresh(api, &app, token, None, self.caller()).await?;
        Ok(refreshed.map(|issuance| Delivered { app, issuance, redirect_uri: None }))
    }
}
