use axum::{
    Json,
    http::header,
    response::{IntoResponse, Response},
};
use postern_engine::{
    base::signing_key::Algorithm,
    records::{apps::USER_SCOPES, grants::USER_CLAIMS, keys::CACHE_LIFETIME},
};
use postern_locales::Language;
use postern_web::{api::key_set, http::error::HttpError, pages::RequestContext};
use serde_json::json;

use super::{claims::EntitlementClaims, paths};
use crate::oauth::{ACR, API, GRANT_TYPES};

const CONFIDENTIAL_METHODS: [&str; 3] =
    ["client_secret_basic", "client_secret_post", "private_key_jwt"];
const ASSERTION_ALGORITHMS: [&str; 9] =
    ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"];
const ID_TOKEN_CLAIMS: [&str; 10] =
    ["iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "acr", "amr", "sid"];

/// One document serves OpenID Connect Discovery and RFC 8414.
pub(super) async fn metadata(
    RequestContext { state, .. }: RequestContext,
) -> Result<Response, HttpError> {
    if !state.engine.apps.is_api_enabled(API).await {
        return Err(HttpError::NotFound);
    }
    let issuer = state.engine.directory.issuer();
    let url = |path| format!("{issuer}{path}");
    let all_methods = [&CONFIDENTIAL_METHODS[..], &["none"]].concat();
    let claims =
        [&ID_TOKEN_CLAIMS[..], &USER_CLAIMS.map(|(claim, _)| claim), &EntitlementClaims::NAMES]
            .concat();
    let metadata = json!({
        "issuer": issuer,
        "jwks_uri": url(paths::JWKS),
        "authorization_endpoint": url(paths::AUTHORIZE),
        "token_endpoint": url(paths::TOKEN),
        "userinfo_endpoint": url(paths::USERINFO),
        "introspection_endpoint": url(paths::INTROSPECT),
        "revocation_endpoint": url(paths::REVOCATION),
        "end_session_endpoint": url(paths::END_SESSION),
        "device_authorization_endpoint": url(paths::DEVICE_AUTHORIZATION),
        "scopes_supported": USER_SCOPES,
        "claims_supported": claims,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query", "form_post"],
        "grant_types_supported": GRANT_TYPES.map(|(name, _)| name),
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "acr_values_supported": [ACR],
        "ui_locales_supported": Language::ALL.map(Language::tag),
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": Algorithm::ALL,
        "token_endpoint_auth_methods_supported": all_methods,
        "token_endpoint_auth_signing_alg_values_supported": ASSERTION_ALGORITHMS,
        "revocation_endpoint_auth_methods_supported": all_methods,
        "revocation_endpoint_auth_signing_alg_values_supported": ASSERTION_ALGORITHMS,
        "introspection_endpoint_auth_methods_supported": CONFIDENTIAL_METHODS,
        "introspection_endpoint_auth_signing_alg_values_supported": ASSERTION_ALGORITHMS,
        "authorization_response_iss_parameter_supported": true,
        "claims_parameter_supported": true,
        "request_parameter_supported": false,
        "request_uri_parameter_supported": false,
    });
    Ok(([(header::CACHE_CONTROL, "public, max-age=3600")], Json(metadata)).into_response())
}

pub(super) async fn jwks(
    RequestContext { state, .. }: RequestContext,
) -> Result<Response, HttpError> {
    if !state.engine.apps.is_api_enabled(API).await {
        return Err(HttpError::NotFound);
    }
    Ok(key_set(state.engine.signing_keys.public_keys().await, CACHE_LIFETIME))
}
