//! The doors. Each parses a request, calls the engine and words the outcome; none imports another.

pub(crate) mod admin;
pub(crate) mod authagonal;
pub(crate) mod authos;
pub(crate) mod butterbase;
mod call;
mod cors;
mod direct;
mod endpoint;
pub(crate) mod keymaster;
pub(crate) mod logintoo;
pub(crate) mod oidc;
pub(crate) mod openapi;

use std::{sync::Arc, time::Duration};

use axum::{
    Json,
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, header},
    middleware::Next,
    response::{IntoResponse, Response},
};
use base64::{Engine as _, prelude::BASE64_STANDARD};
use percent_encoding::percent_decode_str;
use postern_engine::{
    Engine,
    apps::{Credential, Door},
    keys::{Algorithm, Jwk},
};
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{Site, fields::BadField, trouble::Trouble};
use call::Call;

/// Marks a link as spent by an API call, which no browser can repeat.
const API_CALLER: &str = "api";

async fn require_open_door(
    State((site, door)): State<(Arc<Site>, Door)>,
    request: Request,
    next: Next,
) -> Result<Response, Trouble> {
    match site.of_request(request.extensions()).engine.is_open(door).await {
        true => Ok(next.run(request).await),
        false => Err(Trouble::NotFound),
    }
}

#[derive(Serialize, JsonSchema)]
struct KeySet {
    keys: Vec<Jwk>,
}

fn key_set(keys: Vec<Jwk>, cached_for: Duration) -> Response {
    let caching = format!("public, max-age={}", cached_for.as_secs());
    ([(header::CACHE_CONTROL, caching)], Json(KeySet { keys })).into_response()
}

/// For the contracts that know no other kind of key.
async fn rsa_key_set(engine: &Engine, cached_for: Duration) -> Response {
    let mut keys = engine.public_keys().await;
    keys.retain(|key| key.alg == Algorithm::Rs256);
    key_set(keys, cached_for)
}

/// RFC 6749 has both halves form-encoded, but many clients send them as they are.
fn basic_credentials(encoded: &str) -> Option<(String, Credential)> {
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

fn forbid_caching_by_default(headers: &mut HeaderMap) {
    if !headers.contains_key(header::CACHE_CONTROL) {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
        headers.insert(header::PRAGMA, HeaderValue::from_static("no-cache"));
    }
}

fn unmailable() -> BadField {
    BadField::new("email", "must be ASCII before the @, since the mail server lacks SMTPUTF8")
}
