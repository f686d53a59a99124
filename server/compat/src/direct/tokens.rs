//! Signs and verifies the tokens of the direct APIs.

use std::sync::Arc;

use axum::response::{IntoResponse, Redirect, Response};
use postern_engine::{
    Engine,
    Error::Refused,
    InternalError, Outcome, OutcomeExt,
    base::{
        ids::{GrantId, UserId},
        redirect,
        signing_key::TokenType,
    },
    flows::tokens::{ActiveGrant, Delivered, GrantRefusal, UserTokens},
    policy::client::{ClientAction, ClientRequest},
    records::{
        apps::{Api, App, GrantType},
        grants::RefreshToken,
        keys::TokenRefusal,
    },
};
use serde_json::Value;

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
    /// `claims` are the contract's own. All these APIs add `email`.
    pub(crate) fn sign(tokens: &UserTokens, mut claims: Value) -> Result<Self, InternalError> {
        claims["email"] = tokens.grant().user.email.as_str().into();
        let access_token = tokens.access_token(&claims)?;
        Ok(Self {
            access_token: access_token.jwt,
            refresh_token: tokens.refresh_token(),
            expires_in: access_token.expires_in,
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

/// Returns the claims of a token that this directory signed, and that has not expired.
pub(crate) async fn claims_of(engine: &Engine, token: &str) -> Outcome<Value, TokenError> {
    engine.signing_keys.verify(TokenType::Jwt, token.trim()).await.map_refusal(|refusal| {
        match refusal {
            TokenRefusal::Invalid => TokenError::Invalid,
            TokenRefusal::Expired => TokenError::Expired,
        }
    })
}

pub(crate) async fn bearer_of(
    engine: &Engine,
    api: Api,
    claims: &Value,
) -> Outcome<Bearer, TokenError> {
    let Some((id, user_id)) = claims["grant_id"].as_str().zip(claims["sub"].as_str()) else {
        return Err(Refused(TokenError::Invalid));
    };
    let (id, user_id) = (&GrantId::new(id), &UserId::new(user_id));
    if let Some(app) = engine.grants.app_of_grant(api, id).await?
        && let Some(grant) = engine.tokens.active_grant(api, &app, id).await?
    {
        return Ok(Bearer { app, grant });
    }
    Err(Refused(
        engine.users.find(user_id).await?.map_or(TokenError::UserGone, |_| TokenError::Revoked),
    ))
}

impl Call {
    pub(crate) async fn claims(&self) -> Result<Value, Error> {
        let token = self
            .bearer()
            .filter(|token| !token.is_empty())
            .ok_or(Error::Token(TokenError::Missing))?;
        claims_of(self.engine(), token).await.catch_refusal()?.map_err(Error::Token)
    }

    pub(crate) async fn user(&self, api: Api) -> Result<Bearer, Error> {
        bearer_of(self.engine(), api, &self.claims().await?)
            .await
            .catch_refusal()?
            .map_err(Error::Token)
    }

    /// Parses a refresh token and finds its app. Returns `None` if it does not belong to a grant of
    /// this API.
    pub(crate) async fn refresh_token(
        &self,
        api: Api,
        text: &str,
    ) -> Result<Option<(RefreshToken, Arc<App>)>, InternalError> {
        let Some(token) = RefreshToken::read(api, text) else { return Ok(None) };
        Ok(self.engine().grants.app_of_grant(api, &token.grant_id()).await?.map(|app| (token, app)))
    }

    pub(crate) async fn refresh(
        &self,
        api: Api,
        token: RefreshToken,
        app: Arc<App>,
    ) -> Outcome<Delivered, GrantRefusal> {
        let engine = self.engine();
        let request =
            ClientRequest::for_app(api, app, ClientAction::token(GrantType::RefreshToken));
        // These contracts have no error for the client, only for the token.
        let client =
            engine.client_policy.authorize(request).await.map_refusal(|_| GrantRefusal::Invalid)?;
        let tokens = engine.tokens.refresh(&client, token, self.caller()).await?;
        Ok(Delivered { tokens, redirect_uri: None })
    }

    /// Ends a grant of this app, with all its tokens.
    pub(crate) async fn revoke(
        &self,
        api: Api,
        app: Arc<App>,
        grant_id: &GrantId,
    ) -> Result<(), Error> {
        let engine = self.engine();
        let client = engine
            .client_policy
            .authorize(ClientRequest::for_app(api, app, ClientAction::Revoke))
            .await?;
        Ok(engine.tokens.revoke_grant(&client, grant_id, self.caller()).await?)
    }
}
