//! The claims of this API's access and refresh tokens.

use postern_engine::{
    Engine, InternalError, Outcome,
    apps::App,
    keys::TokenType,
    secrets::Secret,
    tokens::{GrantRefusal, Issuance, RefreshToken},
};
use serde::{Deserialize, Serialize};

use super::{OK, replies::TokenReply};

const REFRESH: &str = "refresh";

#[derive(Serialize)]
struct AccessClaims<'a> {
    iss: &'a str,
    token_use: &'a str,
    sub: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    aud: Option<&'a str>,
    iat: i64,
    exp: i64,
    jti: Secret,
    email: &'a str,
    email_verified: bool,
    email_normalized: &'a str,
    hd: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    language: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    locale: Option<&'a str>,
}

#[derive(Serialize, Deserialize)]
struct RefreshClaims {
    iss: String,
    token_use: String,
    sub: String,
    iat: i64,
    exp: i64,
    jti: Secret,
    client_id: String,
    auth_record_id: Secret,
}

pub(super) fn sign_pair(
    engine: &Engine,
    app: &App,
    issuance: &Issuance,
    state: &str,
) -> Result<TokenReply, InternalError> {
    let (request, address) = (&issuance.grant.access, &issuance.grant.authentication.address);
    let access = AccessClaims {
        iss: engine.issuer(),
        token_use: "access",
        sub: address.folded(),
        aud: app.audience.as_deref(),
        iat: issuance.issued_at.seconds(),
        exp: issuance.access_expires_at.seconds(),
        jti: Secret::generate(engine.ambient()),
        email: address.entered(),
        email_verified: true,
        email_normalized: address.folded(),
        hd: address.domain(),
        language: request.language.as_deref(),
        locale: request.locale.as_deref(),
    };
    let refresh = RefreshClaims {
        iss: engine.issuer().to_owned(),
        token_use: REFRESH.to_owned(),
        sub: address.folded().to_owned(),
        iat: issuance.grant.refreshed_at.seconds(),
        exp: issuance.grant.expires_at.seconds(),
        jti: issuance.refresh_token.secret.clone(),
        client_id: app.id.clone(),
        auth_record_id: issuance.refresh_token.handle.clone(),
    };
    Ok(TokenReply {
        status_message: OK.to_owned(),
        access_token: issuance.signer.sign(TokenType::Jwt, &access)?,
        token_type: "Bearer".to_owned(),
        expires_in: access.exp - access.iat,
        refresh_token: issuance.signer.sign(TokenType::Jwt, &refresh)?,
        exp: access.exp,
        rt_exp: refresh.exp,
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
        .verify_signature::<RefreshClaims>(TokenType::Jwt, jwt)
        .await?
        .filter(|claims| claims.token_use == REFRESH);
    let read = |claims: RefreshClaims| {
        (claims.client_id, RefreshToken { handle: claims.auth_record_id, secret: claims.jti })
    };
    Ok(claims.map(read).ok_or(GrantRefusal::Invalid))
}
