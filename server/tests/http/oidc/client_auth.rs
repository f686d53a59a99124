use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::*;
use futures_util::future::join_all;
use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    races::only_winner,
    support::{
        ISSUER, Reply, Sending, World,
        oidc::{SECRET, TOKEN},
        with,
    },
};

/// An app's key for `private_key_jwt`.
pub(super) struct ClientKey(Ed25519KeyPair);

impl ClientKey {
    pub(super) fn new() -> Self {
        Self(Ed25519KeyPair::generate().unwrap())
    }

    pub(super) fn setting(&self) -> String {
        format!(
            "jwks = '{}'",
            json!({ "keys": [{ "kty": "OKP", "crv": "Ed25519", "x": encode(self.0.public_key()) }] })
        )
    }

    pub(super) fn assertion(&self, world: &World, id: &str, changes: Value) -> String {
        let usual = json!({
            "iss": id, "sub": id, "aud": ISSUER, "iat": world.now(), "exp": world.now() + 60, "jti": world.engine.random.uuid(),
        });
        let message = format!(
            "{}.{}",
            encode(r#"{"alg":"EdDSA"}"#),
            encode(with(&usual, changes).to_string())
        );
        format!("{message}.{}", encode(self.0.sign(message.as_bytes())))
    }
}

fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes)
}

async fn send(world: &World, fields: Value, basic: Option<(&str, &str)>) -> Reply {
    let request = world
        .request(Method::POST, TOKEN)
        .form(&with(&json!({ "grant_type": "client_credentials" }), fields));
    basic
        .into_iter()
        .fold(request, |request, (id, secret)| request.basic_auth(id, Some(secret)))
        .reply()
        .await
}

pub(super) fn asserting(jwt: &str) -> Value {
    json!({ "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer", "client_assertion": jwt })
}

#[tokio::test]
async fn a_secret_works_in_the_header_encoded_or_not_and_in_the_body() {
    let world = World::oidc("").await;
    let encoded: String = form_urlencoded::byte_serialize(SECRET.as_bytes()).collect();
    send(&world, json!({}), Some(("web", SECRET))).await.ok();
    send(&world, json!({ "client_id": "web" }), Some(("web", &encoded))).await.ok();
    send(&world, json!({ "client_id": "web", "client_secret": SECRET }), None).await.ok();
    assert!(!world.database.dump().await.contains(SECRET));
}

#[tokio::test]
async fn a_missing_wrong_or_mixed_credential_is_refused() {
    let world = World::oidc("").await;
    for (fields, basic) in [
        (json!({}), None),
        (json!({ "client_id": "web" }), None),
        (json!({ "client_id": "web", "client_secret": "wrong" }), None),
        (json!({ "client_id": "spa", "client_secret": SECRET }), None),
        (json!({ "client_id": "other" }), Some(("web", SECRET))),
        (json!({}), Some(("web", ""))),
        (json!({}), Some(("nobody", SECRET))),
    ] {
        let reply = send(&world, fields, basic).await;
        reply.assert_error(401, "invalid_client");
        assert_eq!(reply.header("www-authenticate").starts_with("Basic "), basic.is_some());
    }
    send(&world, json!({ "client_secret": SECRET }), Some(("web", SECRET)))
        .await
        .assert_error(400, "invalid_request");
}

#[tokio::test]
async fn an_assertion_may_be_a_little_off_in_time_and_no_more() {
    let key = ClientKey::new();
    let world = World::oidc(&key.setting()).await;
    let now = world.now();
    for (changes, problem) in [
        (json!({ "iat": now + 2, "nbf": now + 2 }), None),
        (json!({ "iat": now + 30, "exp": now + 3630 }), None),
        (json!({ "exp": now - 29 }), None),
        (json!({ "aud": [format!("{ISSUER}{TOKEN}")], "exp": now as f64 + 60.5 }), None),
        (json!({ "iat": now + 31 }), Some("iat that is 31 s ahead")),
        (json!({ "nbf": now + 90 }), Some("nbf that is 90 s ahead")),
        (json!({ "exp": now - 30 }), Some("expired 30 s ago")),
        (json!({ "exp": 1e300 }), Some("within an hour")),
        (json!({ "exp": null }), Some("must have an exp")),
        (json!({ "nbf": "9999999999" }), Some("a number as its nbf")),
        (json!({ "jti": "" }), Some("must have a jti")),
        (json!({ "jti": null }), Some("must have a jti")),
        (json!({ "iss": "other" }), Some("as its iss and sub")),
        (json!({ "aud": "https://elsewhere.example" }), Some("as its aud")),
        (json!({ "iss": "other", "sub": "other" }), Some("signature is wrong")),
    ] {
        let reply = send(&world, asserting(&key.assertion(&world, "web", changes)), None).await;
        assert_eq!(reply.status, problem.map_or(200, |_| 401), "{}", reply.text);
        reply.assert_says(problem.unwrap_or("access_token"));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_assertion_works_once_and_only_with_the_apps_key() {
    let key = ClientKey::new();
    let world = World::oidc(&key.setting()).await;
    let genuine = key.assertion(&world, "web", json!({}));
    let unsigned =
        format!("{}.{}.", encode(r#"{"alg":"none"}"#), genuine.split('.').nth(1).unwrap());
    for forged in [ClientKey::new().assertion(&world, "web", json!({})), unsigned] {
        send(&world, with(&asserting(&forged), json!({ "client_id": "web" })), None)
            .await
            .assert_error(401, "invalid_client");
    }
    only_winner(&join_all((0..20).map(|_| send(&world, asserting(&genuine), None))).await, 401);
    world.advance(89);
    world.engine.purge.purge_expired().await.unwrap();
    send(&world, asserting(&genuine), None).await.assert_says("was used before");
}
