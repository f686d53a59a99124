//! The claims of this API's access and refresh tokens.

use postern_engine::{
    Engine,
    Error::Refused,
    InternalError, Outcome,
    base::{secrets::Secret, signing_key::TokenType},
    flows::tokens::{GrantRefusal, UserTokens},
    records::grants::RefreshToken,
};
use serde::{Deserialize, Serialize};
use serde_json::Map;

use super::{OK, replies::TokenReply};

const REFRESH: &str = "refresh";

#[derive(Serialize)]
struct AccessClaims<'a> {
    token_use: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    aud: Option<&'a str>,
    email: &'a str,
    email_verified: bool,
    email_normalized: &'a str,
    hd: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    language: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    locale: Option<&'a str>,
}

#[derive(Deserialize)]
struct RefreshClaims {
    token_use: String,
    jti: Secret,
    client_id: String,
    auth_record_id: Secret,
}

pub(super) fn sign_pair(tokens: &UserTokens, state: &str) -> Result<TokenReply, InternalError> {
    let (app, grant) = (tokens.app(), tokens.grant());
    let (request, address) = (&grant.access, &grant.authentication.address);
    let access_token = tokens.access_token(&AccessClaims {
        token_use: "access",
        aud: app.audience.as_deref(),
        email: address.entered(),
        email_verified: true,
        email_normalized: address.folded(),
        hd: address.domain(),
        language: request.language.as_deref(),
        locale: request.locale.as_deref(),
    })?;
    let refresh_claims = Map::from_iter([
        ("token_use".to_owned(), REFRESH.into()),
        ("client_id".to_owned(), app.id.as_str().into()),
    ]);
    Ok(TokenReply {
        status_message: OK.to_owned(),
        access_token: access_token.jwt,
        token_type: "Bearer".to_owned(),
        expires_in: access_token.expires_in,
        refresh_token: tokens.refresh_jwt("auth_record_id", refresh_claims)?,
        exp: access_token.expires_at,
        rt_exp: grant.expires_at.seconds(),
        state: state.to_owned(),
        language: request.language.clone(),
        locale: request.locale.clone(),
    })
}

/// Verifies a refresh token's signature, and returns the client id and the token's secrets. Expiry
/// is not checked here: the token expires with its grant, which the engine checks.
pub(super) async fn read_refresh_token(
    engine: &Engine,
    jwt: &str,
) -> Outcome<(String, RefreshToken), GrantRefusal> {
    let claims = engine
        .signing_keys
        .verify_signature::<RefreshClaims>(TokenType::Jwt, jwt)
        .await?
        .filter(|claims| claims.token_use == REFRESH);
    let read = |claims: RefreshClaims| {
        (claims.client_id, RefreshToken { handle: claims.auth_record_id, secret: claims.jti })
    };
    claims.map(read).ok_or(Refused(GrantRefusal::Invalid))
}
