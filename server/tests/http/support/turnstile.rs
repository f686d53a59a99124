//! A mock of Cloudflare's `siteverify`.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use axum::{Json, Router, routing::post};
use serde_json::{Value, json};

use super::{CLIENT_ID, World, app, host, query_of};

/// Accepts each token that starts with `human` once, or again with the same idempotency key.
pub(crate) async fn world_with_secret(secret: &str) -> World {
    let spent = Arc::new(Mutex::new(HashMap::<String, Value>::new()));
    let verify = async move |body: String| {
        let form = query_of(&format!("?{body}"));
        let (token, key) = (form["response"].as_str().unwrap(), &form["idempotency_key"]);
        let earlier = spent.lock().unwrap().insert(token.to_owned(), key.clone());
        let error = match earlier {
            _ if form["secret"] != "right" => Some("invalid-input-secret"),
            _ if !token.starts_with("human") || form["remoteip"] != "127.0.0.1" => {
                Some("invalid-input-response")
            }
            Some(earlier) if earlier.is_null() || earlier != *key => Some("timeout-or-duplicate"),
            _ => None,
        };
        Json(json!({ "success": error.is_none(), "error-codes": Vec::from_iter(error) }))
    };
    let url = host(Router::new().route("/", post(verify))).await;
    let settings = format!(
        "turnstile = {{ site_key = 'site', secret_key = '{secret}', verify_url = '{url}' }}\n"
    );
    World::with_settings(&(settings + &app(CLIENT_ID, ""))).await
}
