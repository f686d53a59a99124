//! The demo app's side of the Logintoo API. It goes through HTTP, as any other app must.

use anyhow::{Context, Result, bail};
use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use postern_engine::{apps::redirect, secrets::Secret};
use postern_models::logintoo::TokenReply;
use reqwest::{Client, Method, Response};
use serde_json::{Value, json};

use super::DEMO_CLIENT_ID;

pub(super) struct DemoClient<'a> {
    pub(super) http: &'a Client,
    pub(super) issuer: &'a str,
}

impl DemoClient<'_> {
    pub(super) fn sign_in_url(&self, state: &str, verifier: &Secret) -> String {
        let parameters = [
            ("client_id", DEMO_CLIENT_ID),
            ("redirect_uri", &self.redirect_uri()),
            ("response_type", "code"),
            ("state", state),
            ("code_challenge", &verifier.hash()),
            ("code_challenge_method", "S256"),
        ];
        redirect::with_query(&format!("{}/", self.issuer), parameters)
    }

    pub(super) async fn exchange(&self, code: &str, verifier: &Secret) -> Result<TokenReply> {
        let body = json!({
            "grant_type": "authorization_code",
            "client_id": DEMO_CLIENT_ID,
            "redirect_uri": self.redirect_uri(),
            "code": code,
            "code_verifier": verifier,
        });
        Ok(self.call(Method::POST, &body).await?.json().await?)
    }

    pub(super) async fn refresh(&self, refresh_token: &str) -> Result<TokenReply> {
        let body = json!({ "grant_type": "refresh_token", "refresh_token": refresh_token });
        Ok(self.call(Method::PATCH, &body).await?.json().await?)
    }

    pub(super) async fn sign_out(&self, refresh_token: &str) -> Result<()> {
        self.call(Method::DELETE, &json!({ "refresh_token": refresh_token })).await.map(drop)
    }

    pub(super) async fn verify(&self, access_token: &str) -> Result<Value> {
        let keys: JwkSet = self
            .http
            .get(format!("{}/2026-06/.well-known/jwks.json", self.issuer))
            .send()
            .await?
            .json()
            .await?;
        let key = jsonwebtoken::decode_header(access_token)?
            .kid
            .and_then(|id| keys.find(&id))
            .context("unknown key")?;
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_issuer(&[self.issuer]);
        let claims: Value =
            jsonwebtoken::decode(access_token, &DecodingKey::from_jwk(key)?, &validation)?.claims;
        (claims["token_use"] == "access").then_some(claims).context("not an access token")
    }

    fn redirect_uri(&self) -> String {
        format!("{}/demo/callback", self.issuer)
    }

    async fn call(&self, method: Method, body: &Value) -> Result<Response> {
        let response = self
            .http
            .request(method, format!("{}/2026-06/token", self.issuer))
            .json(body)
            .send()
            .await?;
        if !response.status().is_success() {
            bail!("Postern answered {}", response.text().await?);
        }
        Ok(response)
    }
}
