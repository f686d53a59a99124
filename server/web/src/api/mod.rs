//! The HTTP APIs. Each parses a request, calls the engine and formats the result. No API imports
//! another.

pub mod call;
pub mod cors;
pub mod endpoint;
pub mod input;
pub mod output;

use std::{sync::Arc, time::Duration};

use aide::openapi::SchemaObject;
use axum::{
    Json,
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use base64::{Engine as _, prelude::BASE64_STANDARD};
pub use call::Call;
use percent_encoding::percent_decode_str;
use postern_engine::{
    Engine,
    base::signing_key::{Algorithm, Jwk},
    policy::client::Credential,
    records::apps::Api,
};
use schemars::{JsonSchema, Schema};
use serde::Serialize;

use crate::http::{AppState, error::HttpError, fields::BadField};

/// Recorded in place of a browser when an API request consumes a link, so that no browser can
/// repeat the request.
pub const API_CALLER: &str = "api";

pub async fn require_enabled_api(
    State((state, api)): State<(Arc<AppState>, Api)>,
    request: Request,
    next: Next,
) -> Result<Response, HttpError> {
    match state.of_request(request.extensions()).engine.apps.is_api_enabled(api).await {
        true => Ok(next.run(request).await),
        false => Err(HttpError::NotFound),
    }
}

#[derive(Serialize, JsonSchema)]
pub struct KeySet {
    keys: Vec<Jwk>,
}

pub fn key_set(keys: Vec<Jwk>, cached_for: Duration) -> Response {
    let caching = format!("public, max-age={}", cached_for.as_secs());
    ([(header::CACHE_CONTROL, caching)], Json(KeySet { keys })).into_response()
}

/// Serves only the RSA keys, for contracts that support no other key type.
pub async fn rsa_key_set(engine: &Engine, cached_for: Duration) -> Response {
    let mut keys = engine.signing_keys.public_keys().await;
    keys.retain(|key| key.alg == Algorithm::Rs256);
    key_set(keys, cached_for)
}

/// Parses HTTP Basic client credentials. RFC 6749 requires the id and secret to be form-encoded,
/// but many clients skip that, so the secret is tried both ways.
pub fn basic_credentials(encoded: &str) -> Option<(String, Credential)> {
    let pair = String::from_utf8(BASE64_STANDARD.decode(encoded).ok()?).ok()?;
    let (id, secret) = pair.split_once(':')?;
    let decode =
        |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned();
    let credential = if secret.is_empty() {
        Credential::None
    } else {
        Credential::Secret(vec![decode(secret).into(), secret.into()])
    };
    Some((decode(id), credential))
}

pub fn forbid_caching_by_default(headers: &mut HeaderMap) {
    if !headers.contains_key(header::CACHE_CONTROL) {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
        headers.insert(header::PRAGMA, HeaderValue::from_static("no-cache"));
    }
}

pub fn unmailable() -> BadField {
    BadField::new("email", "must be ASCII before the @, since the mail server lacks SMTPUTF8")
}

fn schema_object(json_schema: Schema) -> SchemaObject {
    SchemaObject { json_schema, example: None, external_docs: None }
}
