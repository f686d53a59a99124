//! The doors. Each parses a request, calls the engine and words the outcome; none imports another.

pub(crate) mod admin;
pub(crate) mod authagonal;
pub(crate) mod logintoo;
pub(crate) mod oidc;

use axum::{
    Json,
    http::{HeaderMap, HeaderValue, header},
    response::{IntoResponse, Response},
};
use postern_engine::keys::{CACHE_LIFETIME, Jwk};
use serde_json::json;

fn key_set(keys: &[Jwk]) -> Response {
    let caching = format!("public, max-age={}", CACHE_LIFETIME.as_secs());
    ([(header::CACHE_CONTROL, caching)], Json(json!({ "keys": keys }))).into_response()
}

fn forbid_caching_by_default(headers: &mut HeaderMap) {
    if !headers.contains_key(header::CACHE_CONTROL) {
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
        headers.insert(header::PRAGMA, HeaderValue::from_static("no-cache"));
    }
}
