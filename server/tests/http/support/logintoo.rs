//! An app that uses the Logintoo API.

use postern_engine::base::{random::Random, secrets::Secret};
use reqwest::Method;
use serde_json::{Value, json};

use super::{ANA, CLIENT_ID, REDIRECT_URI, Reply, World, query_of, to_query, with};

pub(crate) const AUTH: &str = "/2026-06/auth";
pub(crate) const OTP: &str = "/2026-06/otp";
pub(crate) const TOKEN: &str = "/2026-06/token";
pub(crate) const JWKS: &str = "/2026-06/.well-known/jwks.json";

/// One sign-in.
pub(crate) struct Attempt<'a> {
    world: &'a World,
    /// The body of `/auth`.
    pub(crate) fields: Value,
    verifier: Secret,
}

impl World {
    /// A sign-in by Ana to the first app, unless `changes` say otherwise.
    pub(crate) fn attempt(&self, changes: Value) -> Attempt<'_> {
        let [state, verifier] = [(); 2].map(|()| Secret::generate(&Random::system()));
        let usual = json!({
            "client_id": CLIENT_ID,
            "code_challenge": verifier.hash(),
            "code_challenge_method": "S256",
            "email": ANA,
            "redirect_uri": REDIRECT_URI,
            "response_type": "code",
            "state": state,
        });
        Attempt { world: self, fields: with(&usual, changes), verifier }
    }

    pub(crate) async fn tokens(&self) -> Value {
        self.attempt(json!({})).tokens().await
    }

    pub(crate) async fn refresh(&self, tokens: &Value) -> Reply {
        let body =
            json!({ "grant_type": "refresh_token", "refresh_token": tokens["refresh_token"] });
        self.json(Method::PATCH, TOKEN, &body).await
    }

    pub(crate) async fn log_out(&self, tokens: &Value) -> Reply {
        self.json(Method::DELETE, TOKEN, &json!({ "refresh_token": tokens["refresh_token"] })).await
    }
}

impl Attempt<'_> {
    pub(crate) fn page(&self) -> String {
        format!("/?{}", to_query(&with(&self.fields, json!({ "email": null }))))
    }

    pub(crate) async fn auth(&self) -> Reply {
        self.world.json(Method::POST, AUTH, &self.fields).await
    }

    pub(crate) async fn mailed_code(&self) -> String {
        self.auth().await.ok();
        self.world.code().await
    }

    pub(crate) fn otp_body(&self, code: &str) -> Value {
        let [client_id, code_challenge, email] =
            ["client_id", "code_challenge", "email"].map(|name| &self.fields[name]);
        json!({ "client_id": client_id, "code_challenge": code_challenge, "email": email, "otp": code })
    }

    pub(crate) async fn otp(&self, code: &str) -> Reply {
        self.world.json(Method::POST, OTP, &self.otp_body(code)).await
    }

    /// Signs in, and returns the URL of the redirect to the app.
    pub(crate) async fn callback(&self) -> String {
        let reply = self.otp(&self.mailed_code().await).await;
        assert_eq!(reply.status, 302, "{}", reply.text);
        reply.header("location").to_owned()
    }

    pub(crate) fn token_body(&self, callback: &str) -> Value {
        json!({
            "grant_type": "authorization_code",
            "code": query_of(callback)["code"],
            "redirect_uri": self.fields["redirect_uri"],
            "client_id": self.fields["client_id"],
            "code_verifier": self.verifier,
        })
    }

    pub(crate) async fn exchange(&self, callback: &str) -> Reply {
        self.world.json(Method::POST, TOKEN, &self.token_body(callback)).await
    }

    pub(crate) async fn tokens(&self) -> Value {
        self.exchange(&self.callback().await).await.ok()
    }
}
