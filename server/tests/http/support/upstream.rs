//! A mock identity provider. A test sets its responses, and reads the requests that it got.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex},
};

use aws_lc_rs::{
    rand::SystemRandom,
    rsa::{KeyPair, KeySize, PublicKeyComponents},
    signature::{KeyPair as _, RSA_PKCS1_SHA256},
};
use axum::{
    Router,
    http::{HeaderMap, StatusCode, Uri},
};
use base64::prelude::*;
use serde_json::{Value, json};

use super::{Browser, ISSUER, Tab, World, host, query_of, to_query, with};

static KEYS: LazyLock<[KeyPair; 2]> =
    LazyLock::new(|| [(); 2].map(|()| KeyPair::generate(KeySize::Rsa2048).unwrap()));

#[derive(Clone)]
pub(crate) struct Asked {
    pub(crate) query: Value,
    pub(crate) form: Value,
    pub(crate) headers: HeaderMap,
}

#[derive(Default)]
struct State {
    /// Keyed by path, or by path and query.
    answers: HashMap<String, (u16, String)>,
    asked: HashMap<String, Vec<Asked>>,
}

pub(crate) struct StandIn {
    pub(crate) url: String,
    state: Arc<Mutex<State>>,
}

impl StandIn {
    /// It starts as an OpenID Connect provider with its first key published.
    pub(crate) async fn start() -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let answer = async move |uri: Uri, headers: HeaderMap, body: String| {
            let (status, body) = {
                let mut state = shared.lock().unwrap();
                let asked = Asked {
                    query: query_of(&uri.to_string()),
                    form: query_of(&format!("?{body}")),
                    headers,
                };
                state.asked.entry(uri.path().to_owned()).or_default().push(asked);
                state
                    .answers
                    .get(&uri.to_string())
                    .or(state.answers.get(uri.path()))
                    .cloned()
                    .unwrap_or((404, String::new()))
            };
            match StatusCode::from_u16(status) {
                Ok(status) => (status, body),
                Err(_) => std::future::pending().await,
            }
        };
        let provider = Self { url: host(Router::new().fallback(answer)).await, state };
        provider.publish_discovery(json!({}));
        provider.publish_key(0, json!({}));
        provider
    }

    /// With the status 0, it never answers.
    pub(crate) fn answer(&self, path: &str, status: u16, body: impl ToString) {
        self.state.lock().unwrap().answers.insert(path.to_owned(), (status, body.to_string()));
    }

    pub(crate) fn asked(&self, path: &str) -> Vec<Asked> {
        self.state.lock().unwrap().asked.get(path).cloned().unwrap_or_default()
    }

    pub(crate) fn last(&self, path: &str) -> Asked {
        self.asked(path).pop().unwrap()
    }

    pub(crate) fn publish_discovery(&self, changes: Value) {
        let at = |path| format!("{}/{path}", self.url);
        let usual = json!({ "issuer": self.url, "authorization_endpoint": at("authorize"), "token_endpoint": at("token"), "userinfo_endpoint": at("user"), "jwks_uri": at("keys") });
        self.answer("/.well-known/openid-configuration", 200, with(&usual, changes));
    }

    pub(crate) fn publish_key(&self, index: usize, more: Value) {
        let PublicKeyComponents::<Vec<u8>> { n, e } = KEYS[index].public_key().into();
        let key = json!({ "kty": "RSA", "kid": index.to_string(), "n": encode(n), "e": encode(e) });
        self.answer("/keys", 200, json!({ "keys": [{ "kty": "unheard of" }, with(&key, more)] }));
    }

    /// The settings of a provider `idp` of this `kind`, with its endpoints on this mock.
    pub(crate) fn settings(&self, kind: &str, more: &str) -> String {
        let urls = match kind {
            "oidc" => format!("issuer = '{}'", self.url),
            _ => [
                ("authorization", "authorize"),
                ("token", "token"),
                ("userinfo", "user"),
                ("jwks", "keys"),
            ]
            .map(|(key, path)| format!("{key}_url = '{}/{path}'", self.url))
            .join("\n"),
        };
        let secret = if more.contains("private_key") { "" } else { "client_secret = 'sec ret'" };
        format!(
            "[[providers]]\nid = 'idp'\nkind = '{kind}'\nclient_id = 'postern'\n{secret}\n{urls}\n{more}\n"
        )
    }

    /// Sets the token endpoint's response for the tab's authorization request.
    pub(crate) fn issue(&self, world: &World, away: &Tab, key: usize, claims: Value) {
        let usual = json!({ "iss": self.url, "aud": "postern", "sub": "7", "iat": world.now(), "exp": world.now() + 300, "nonce": query_of(&away.url)["nonce"] });
        let body = [json!({ "alg": "RS256", "kid": key.to_string() }), with(&usual, claims)]
            .map(|part| encode(part.to_string()))
            .join(".");
        let mut signature = vec![0; 256];
        KEYS[key]
            .sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), body.as_bytes(), &mut signature)
            .unwrap();
        self.answer("/token", 200, json!({ "access_token": "access", "id_token": format!("{body}.{}", encode(signature)) }));
    }

    /// Completes the upstream login as the user with these claims.
    pub(crate) async fn sign_in(
        &self,
        world: &World,
        browser: &Browser<'_>,
        away: &Tab,
        claims: Value,
    ) -> Tab {
        self.answer("/user", 200, with(&json!({ "sub": "7" }), claims.clone()));
        self.issue(world, away, 0, claims);
        browser.open(&callback(away, json!({}))).await
    }
}

/// The callback URL to which the provider redirects the tab.
pub(crate) fn callback(away: &Tab, changes: Value) -> String {
    format!(
        "{}?{}",
        query_of(&away.url)["redirect_uri"].as_str().unwrap().trim_start_matches(ISSUER),
        to_query(&with(
            &json!({ "code": "the code", "state": query_of(&away.url)["state"] }),
            changes
        ))
    )
}

fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}
