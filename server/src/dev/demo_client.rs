//! The demo app's client for the Logintoo API and OpenID Connect. It uses HTTP like any other app.

use anyhow::{Context, Result, bail, ensure};
use jsonwebtoken::{Algorithm, DecodingKey, TokenData, Validation, jwk::JwkSet};
use postern_engine::base::{redirect, secrets::Secret};
use reqwest::{Client, Method, RequestBuilder, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::DEMO_CLIENT_ID;

#[derive(Clone, Copy)]
pub(super) enum Api {
    Logintoo,
    Oidc,
}

#[derive(Deserialize)]
pub(super) struct Tokens {
    pub(super) access_token: String,
    pub(super) refresh_token: String,
    pub(super) id_token: Option<String>,
}

impl Tokens {
    fn api(&self) -> Api {
        if self.id_token.is_some() { Api::Oidc } else { Api::Logintoo }
    }
}

pub(super) struct DemoClient<'a> {
    pub(super) http: &'a Client,
    pub(super) issuer: &'a str,
}

impl DemoClient<'_> {
    pub(super) fn sign_in_url(&self, api: Api, state: &str, verifier: &Secret) -> String {
        let redirect_uri = self.url("/demo/callback");
        let challenge = verifier.hash();
        let parameters = [
            ("client_id", DEMO_CLIENT_ID),
            ("redirect_uri", &redirect_uri),
            ("response_type", "code"),
            ("state", state),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        let page = match api {
            Api::Logintoo => "/",
            Api::Oidc => "/connect/authorize?scope=openid+email",
        };
        redirect::with_query(&self.url(page), parameters)
    }

    pub(super) async fn exchange(&self, api: Api, code: &str, verifier: &Secret) -> Result<Tokens> {
        let grant = json!({
            "grant_type": "authorization_code",
            "client_id": DEMO_CLIENT_ID,
            "redirect_uri": self.url("/demo/callback"),
            "code": code,
            "code_verifier": verifier,
        });
        self.ask_for_tokens(api, Method::POST, &grant).await
    }

    pub(super) async fn refresh(&self, tokens: &Tokens) -> Result<Tokens> {
        let grant = json!({ "grant_type": "refresh_token", "client_id": DEMO_CLIENT_ID, "refresh_token": tokens.refresh_token });
        self.ask_for_tokens(tokens.api(), Method::PATCH, &grant).await
    }

    /// Returns where the browser goes next.
    pub(super) async fn sign_out(&self, tokens: &Tokens) -> Result<String> {
        let back = self.url("/demo?signed-out");
        let Some(id_token) = &tokens.id_token else {
            send(
                self.http
                    .delete(self.url("/2026-06/token"))
                    .json(&json!({ "refresh_token": tokens.refresh_token })),
            )
            .await?;
            return Ok(back);
        };
        Ok(redirect::with_query(
            &self.url("/connect/endsession"),
            [("id_token_hint", id_token.as_str()), ("post_logout_redirect_uri", &back)],
        ))
    }

    pub(super) async fn access_claims(&self, tokens: &Tokens) -> Result<Value> {
        let TokenData { header, claims } = self.verify(&tokens.access_token).await?;
        ensure!(
            claims["token_use"] == "access" || header.typ.as_deref() == Some("at+jwt"),
            "not an access token"
        );
        Ok(claims)
    }

    pub(super) async fn user_info(&self, tokens: &Tokens) -> Result<Value> {
        Ok(send(self.http.get(self.url("/connect/userinfo")).bearer_auth(&tokens.access_token))
            .await?
            .json()
            .await?)
    }

    pub(super) async fn verify(&self, token: &str) -> Result<TokenData<Value>> {
        let keys: JwkSet =
            send(self.http.get(self.url("/.well-known/jwks.json"))).await?.json().await?;
        let key = jsonwebtoken::decode_header(token)?
            .kid
            .and_then(|id| keys.find(&id))
            .context("unknown key")?;
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_issuer(&[self.issuer]);
        validation.set_audience(&[DEMO_CLIENT_ID]);
        Ok(jsonwebtoken::decode(token, &DecodingKey::from_jwk(key)?, &validation)?)
    }

    async fn ask_for_tokens(
        &self,
        api: Api,
        logintoo_method: Method,
        grant: &Value,
    ) -> Result<Tokens> {
        let request = match api {
            Api::Logintoo => {
                self.http.request(logintoo_method, self.url("/2026-06/token")).json(grant)
            }
            Api::Oidc => self.http.post(self.url("/connect/token")).form(grant),
        };
        Ok(send(request).await?.json().await?)
    }

    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.issuer)
    }
}

async fn send(request: RequestBuilder) -> Result<Response> {
    let response = request.send().await?;
    if !response.status().is_success() {
        bail!("Postern answered {}", response.text().await?);
    }
    Ok(response)
}
