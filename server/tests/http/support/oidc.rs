//! Apps that use OpenID Connect.

use jsonwebtoken::{DecodingKey, Validation, jwk::JwkSet};
use postern_engine::base::secrets::Secret;
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::{
    ANA, Browser, CLIENT_ID, ISSUER, REDIRECT_URI, Reply, Sending, Tab, World, app, query_of,
    to_query, with,
};

pub(crate) const SECRET: &str = "a secret: 100% +long enough to be one";
pub(crate) const AUDIENCE: &str = "https://api.example.com";
pub(crate) const SIGNED_OUT: &str = "https://app.example.com/bye";
pub(crate) const VERIFIER: &str = "a-verifier.of_43~characters-or-a-few-more-than-that";
pub(crate) const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";
pub(crate) const TOKEN: &str = "/connect/token";
pub(crate) const USERINFO: &str = "/connect/userinfo";
pub(crate) const JWKS: &str = "/.well-known/jwks.json";

/// `web` (with `more` settings) and `other` have a secret and every grant type. `spa` is public.
/// `api` shares the audience of `web`. One more app also lists the Logintoo API.
pub(crate) fn settings(more: &str) -> String {
    let secret = format!("secret = '{SECRET}'");
    let common =
        format!("post_logout_redirect_uris = ['{SIGNED_OUT}']\nscopes = ['read', 'write']");
    let grants = "'authorization_code', 'refresh_token', 'device_code'";
    let confidential = format!("{secret}\n{common}\ngrants = [{grants}, 'client_credentials']");
    [
        app("web", &format!("{confidential}\naudience = '{AUDIENCE}'\n{more}")),
        app("other", &confidential),
        app("spa", &format!("{common}\ngrants = [{grants}]")),
        app("api", &format!("{secret}\naudience = '{AUDIENCE}'\ngrants = []")),
        app(CLIENT_ID, &format!("{secret}\n{common}")),
    ]
    .concat()
}

impl World {
    pub(crate) async fn oidc(more: &str) -> Self {
        Self::with_settings(&settings(more)).await
    }

    pub(crate) fn client<'a>(&'a self, id: &'a str) -> Client<'a> {
        Client { world: self, id, response_mode: None }
    }

    pub(crate) async fn userinfo(&self, token: &Value) -> Reply {
        self.request(Method::GET, USERINFO).bearer_auth(token.as_str().unwrap()).reply().await
    }

    /// The claims of a token, checked against the published keys.
    pub(crate) async fn verified(&self, token: &Value) -> Option<Value> {
        let token = token.as_str().unwrap();
        let header = jsonwebtoken::decode_header(token).unwrap();
        let keys: JwkSet = serde_json::from_value(self.get(JWKS).await.ok()).unwrap();
        let key = DecodingKey::from_jwk(keys.find(&header.kid?)?).unwrap();
        let mut validation = Validation::new(header.alg);
        (validation.validate_exp, validation.validate_aud) = (false, false);
        Some(jsonwebtoken::decode(token, &key, &validation).unwrap().claims)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Client<'a> {
    pub(crate) world: &'a World,
    id: &'a str,
    pub(crate) response_mode: Option<&'a str>,
}

impl Client<'_> {
    fn is_public(&self) -> bool {
        self.id == "spa"
    }

    pub(crate) fn parameters(&self, changes: Value) -> Value {
        let usual = json!({
            "client_id": self.id, "redirect_uri": REDIRECT_URI, "response_type": "code", "scope": "openid",
            "state": "a b+c&d=<é>\"", "nonce": "n-0S6", "response_mode": self.response_mode,
        });
        with(&with(&usual, if self.is_public() { pkce() } else { json!({}) }), changes)
    }

    pub(crate) fn url(&self, changes: Value) -> String {
        format!("/connect/authorize?{}", to_query(&self.parameters(changes)))
    }

    /// The parameters of the authorization response, in whichever response mode it came.
    #[track_caller]
    pub(crate) fn answer(&self, tab: &Tab) -> Value {
        let answer = if self.response_mode == Some("form_post") {
            let (action, fields) = tab.form(r#"method="post""#);
            assert_eq!(action, REDIRECT_URI);
            fields.into_iter().collect()
        } else {
            assert!(tab.url.starts_with(REDIRECT_URI), "{} {}", tab.url, tab.reply.text);
            query_of(&tab.url)
        };
        assert_eq!(answer["iss"], ISSUER);
        answer
    }

    /// Sends an authorization request that is answered without showing a page.
    pub(crate) async fn ask(&self, browser: &Browser<'_>, changes: Value) -> Value {
        let answer = self.answer(&browser.open(&self.url(changes.clone())).await);
        assert_eq!(answer["state"], self.parameters(changes)["state"]);
        answer
    }

    /// Sends an authorization request, and expects the sign-in page.
    pub(crate) async fn ask_with_login(&self, browser: &Browser<'_>, changes: Value) -> Value {
        let page = browser.open(&self.url(changes.clone())).await;
        page.assert_at("/login");
        let answer = self.answer(&browser.sign_in(&page, ANA).await);
        assert_eq!(answer["state"], self.parameters(changes)["state"]);
        answer
    }

    pub(crate) fn code_grant(&self, answer: &Value) -> Value {
        let verifier = self.is_public().then_some(VERIFIER);
        assert!(answer["code"].is_string(), "{answer}");
        let grant = json!({ "grant_type": "authorization_code", "code": answer["code"], "redirect_uri": REDIRECT_URI });
        with(&grant, json!({ "code_verifier": verifier }))
    }

    pub(crate) async fn exchange(&self, answer: &Value) -> Reply {
        self.post(TOKEN, &self.code_grant(answer)).await
    }

    pub(crate) async fn sign_in(&self, browser: &Browser<'_>, changes: Value) -> Value {
        self.exchange(&self.ask_with_login(browser, changes).await).await.ok()
    }

    pub(crate) async fn single_sign_on(&self, browser: &Browser<'_>, changes: Value) -> Value {
        self.exchange(&self.ask(browser, changes).await).await.ok()
    }

    pub(crate) async fn tokens(&self, changes: Value) -> Value {
        self.sign_in(&self.world.browser(), changes).await
    }

    pub(crate) fn request(&self, path: &str, form: &Value) -> RequestBuilder {
        let request = self.world.request(Method::POST, path);
        if self.is_public() {
            request.form(&with(form, json!({ "client_id": self.id })))
        } else {
            request.basic_auth(self.id, Some(SECRET)).form(form)
        }
    }

    pub(crate) async fn post(&self, path: &str, form: &Value) -> Reply {
        self.request(path, form).reply().await
    }

    pub(crate) async fn refresh(&self, tokens: &Value) -> Reply {
        self.post(
            TOKEN,
            &json!({ "grant_type": "refresh_token", "refresh_token": tokens["refresh_token"] }),
        )
        .await
    }

    pub(crate) async fn own_token(&self) -> Value {
        self.post(TOKEN, &json!({ "grant_type": "client_credentials" })).await.ok()["access_token"]
            .clone()
    }

    pub(crate) async fn introspect(&self, token: &Value) -> Value {
        self.post("/connect/introspect", &json!({ "token": token })).await.ok()
    }

    pub(crate) async fn is_active(&self, token: &Value) -> bool {
        self.introspect(token).await != json!({ "active": false })
    }

    pub(crate) async fn revoke(&self, token: &Value) {
        let reply = self.post("/connect/revocation", &json!({ "token": token })).await;
        assert_eq!((reply.status, reply.text.as_str()), (200, ""));
    }

    pub(crate) async fn start_device(&self) -> Value {
        self.post("/connect/deviceauthorization", &json!({ "scope": "openid email" })).await.ok()
    }

    pub(crate) async fn poll(&self, device: &Value) -> Reply {
        self.post(
            TOKEN,
            &json!({ "grant_type": DEVICE_GRANT, "device_code": device["device_code"] }),
        )
        .await
    }
}

pub(crate) fn pkce() -> Value {
    json!({ "code_challenge": Secret::from(VERIFIER).hash(), "code_challenge_method": "S256" })
}

pub(crate) fn logout_url(parameters: Value) -> String {
    format!("/connect/endsession?{}", to_query(&parameters))
}
