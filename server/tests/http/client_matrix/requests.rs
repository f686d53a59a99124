//! How an app makes each request at each API. A request goes on until its first refusal.

use reqwest::Method;
use serde_json::{Value, json};

use super::{Api, Cell, Request, Secret, outcome::summary};
use crate::support::{
    ANA, Browser, REDIRECT_URI, Reply, Sending, Tab, World,
    logintoo::AUTH,
    oidc::{DEVICE_GRANT, SECRET, TOKEN, VERIFIER, pkce},
    query_of,
    tenancy::{credentials, text},
    to_query, with,
};

const UNREGISTERED: &str = "https://app.example.com/unregistered";

/// The body of a success, or the refusal as `rules` writes it.
type Outcome = Result<Value, String>;

/// An app, with the tokens that it holds and its user's signed-in browser.
pub(super) struct Client<'a> {
    world: &'a World,
    api: Api,
    id: &'static str,
    browser: Browser<'a>,
    tokens: Value,
}

fn accepted(reply: Reply) -> Outcome {
    if reply.status == 200 { Ok(reply.json()) } else { Err(summary(&reply)) }
}

fn with_access_token(reply: Reply) -> Outcome {
    let body = accepted(reply)?;
    assert!(body["access_token"].as_str().is_some_and(|token| !token.is_empty()), "{body}");
    Ok(body)
}

fn stopped_at(tab: &Tab) -> String {
    let path = tab.url.split('?').next().unwrap();
    format!("{} | page {path} | {}", tab.reply.status, tab.reply.text)
}

impl<'a> Client<'a> {
    pub(super) async fn signed_in(world: &'a World, cell: &Cell) -> Self {
        let id = cell.app_id();
        let browser = match cell.api {
            Api::Butterbase => world.register_at(&format!("/auth/{id}"), ANA).await,
            _ => world.register_at("", ANA).await,
        };
        // Registering again for the second app mails a notice of the new password.
        world.mail().await;
        let mut client = Self { world, api: cell.api, id, browser, tokens: Value::Null };
        client.tokens = client.sign_in(cell.secrets()[0]).await.unwrap();
        client
    }

    pub(super) async fn send(&mut self, request: Request, secret: Secret) -> Outcome {
        match request {
            Request::SignIn => self.sign_in(secret).await,
            Request::SignInWithoutPkce => self.sign_in_without_pkce(secret).await,
            Request::UnregisteredRedirectUri => self.use_unregistered_redirect_uri().await,
            Request::Refresh => {
                self.tokens = with_access_token(self.refresh(secret).await)?;
                Ok(self.tokens.clone())
            }
            Request::Device => self.sign_in_device(secret).await,
            Request::ClientCredentials => {
                let path = if self.api == Api::Keymaster { "/keymaster/auth/token" } else { TOKEN };
                let grant = json!({ "grant_type": "client_credentials" });
                with_access_token(self.post_form(path, secret, grant).await)
            }
            Request::Verify => self.verify(secret).await,
        }
    }

    async fn post_form(&self, path: &str, secret: Secret, form: Value) -> Reply {
        let secret = match secret {
            Secret::Right => Some(SECRET),
            Secret::Wrong => Some("a wrong secret, though long enough to be one"),
            Secret::Absent => None,
        };
        let form = with(&form, json!({ "client_id": self.id, "client_secret": secret }));
        self.world.request(Method::POST, path).form(&form).reply().await
    }

    /// Names the app in the way of each API that takes JSON.
    async fn post_json(&self, path: &str, body: Value) -> Reply {
        let id = self.id;
        let names = json!({ "app_id": id, "client_id": id, "org": "acme", "service": id });
        self.world.post(path, with(&names, body)).await
    }

    async fn sign_in(&self, secret: Secret) -> Outcome {
        let path = match self.api {
            Api::Oidc | Api::Authagonal => return self.authorize(secret, pkce()).await,
            Api::Logintoo => return self.sign_in_at_logintoo(json!({})).await,
            Api::Butterbase => &format!("/auth/{}/login", self.id),
            Api::Authos => "/authos/api/auth/login",
            Api::Keymaster => "/keymaster/auth/login",
        };
        with_access_token(self.post_json(path, credentials(ANA)).await)
    }

    async fn sign_in_without_pkce(&self, secret: Secret) -> Outcome {
        match self.api {
            Api::Logintoo => self.sign_in_at_logintoo(json!({ "code_challenge": null })).await,
            _ => self.authorize(secret, json!({})).await,
        }
    }

    /// Asks for a scope that the device does not, so approving a device gives no consent for this.
    fn authorization_url(&self, changes: Value) -> String {
        self.world.client(self.id).url(with(&json!({ "scope": "openid email" }), changes))
    }

    async fn authorize(&self, secret: Secret, challenge: Value) -> Outcome {
        let verifier = challenge.get("code_challenge").map(|_| VERIFIER);
        let url = self.authorization_url(challenge);
        let end = if self.api == Api::Authagonal {
            let browser = self.world.browser();
            let login = format!("/api/auth/login?{}", to_query(&json!({ "returnUrl": url })));
            accepted(browser.fetch(Method::POST, &login, Some(&credentials(ANA))).await)?;
            browser.open(&url).await
        } else {
            self.browser.open(&url).await
        };
        if !end.url.starts_with(REDIRECT_URI) {
            return Err(stopped_at(&end));
        }
        let answer = query_of(&end.url);
        if let Some(error) = answer["error"].as_str() {
            return Err(format!("redirect | {error} | {}", text(&answer["error_description"])));
        }
        let grant = json!({
            "grant_type": "authorization_code",
            "code": answer["code"],
            "redirect_uri": REDIRECT_URI,
            "code_verifier": verifier,
        });
        with_access_token(self.post_form(TOKEN, secret, grant).await)
    }

    async fn sign_in_at_logintoo(&self, changes: Value) -> Outcome {
        // A new user each time, since an inbox gets only a few codes in a row.
        let email = format!("user{}@example.com", self.world.audited().await.len());
        let attempt = self.world.attempt(json!({ "client_id": self.id, "email": email }));
        let fields = with(&attempt.fields, changes);
        accepted(self.world.post(AUTH, fields).await)?;
        let reply = attempt.otp(&self.world.code().await).await;
        if reply.status != 302 {
            return Err(summary(&reply));
        }
        with_access_token(attempt.exchange(reply.header("location")).await)
    }

    async fn use_unregistered_redirect_uri(&self) -> Outcome {
        let id = self.id;
        let changes = json!({ "client_id": id, "redirect_uri": UNREGISTERED });
        let page = match self.api {
            Api::Authos => {
                let body = with(&changes, json!({ "email": ANA }));
                return accepted(self.post_json("/authos/api/auth/magic-link/request", body).await);
            }
            Api::Keymaster => {
                let url = format!("/keymaster/login?app_id={id}&redirect_uri={UNREGISTERED}");
                return accepted(self.browser.fetch(Method::GET, &url, None).await);
            }
            Api::Butterbase => {
                let url = format!("/auth/{id}/oauth/idp?redirect_to={UNREGISTERED}");
                return accepted(self.world.get(&url).await);
            }
            Api::Logintoo => {
                // The API answers as usual, and sends no code.
                let attempt = self.world.attempt(changes);
                attempt.auth().await.ok();
                assert!(self.world.mail().await.is_empty());
                attempt.page()
            }
            _ => self.authorization_url(with(&pkce(), changes)),
        };
        Err(stopped_at(&self.browser.open(&page).await))
    }

    async fn refresh(&self, secret: Secret) -> Reply {
        let grant =
            json!({ "grant_type": "refresh_token", "refresh_token": self.tokens["refresh_token"] });
        match self.api {
            Api::Oidc | Api::Authagonal => self.post_form(TOKEN, secret, grant).await,
            Api::Logintoo => self.world.refresh(&self.tokens).await,
            Api::Butterbase => self.post_json(&format!("/auth/{}/refresh", self.id), grant).await,
            Api::Authos => self.post_json("/authos/api/auth/refresh", grant).await,
            Api::Keymaster => self.post_json("/keymaster/token/refresh", grant).await,
        }
    }

    async fn sign_in_device(&self, secret: Secret) -> Outcome {
        let scope = json!({ "scope": "openid" });
        let device = accepted(match self.api {
            Api::Authos => self.post_json("/authos/auth/device/code", json!({})).await,
            _ => self.post_form("/connect/deviceauthorization", secret, scope).await,
        })?;
        self.approve_device(text(&device["user_code"])).await?;
        let grant = json!({ "grant_type": DEVICE_GRANT, "device_code": device["device_code"] });
        with_access_token(match self.api {
            Api::Authos => self.post_json("/authos/auth/token", grant).await,
            _ => self.post_form(TOKEN, secret, grant).await,
        })
    }

    async fn approve_device(&self, user_code: &str) -> Result<(), String> {
        if self.api == Api::Authagonal {
            let body = json!({ "userCode": user_code });
            let reply = self.browser.fetch(Method::POST, "/api/auth/device/approve", Some(&body));
            return accepted(reply.await).map(drop);
        }
        let page = self.browser.open(&format!("/device?user_code={user_code}")).await;
        let end = self.browser.decide(&page, "approve").await;
        if end.url.contains("decided=") { Ok(()) } else { Err(stopped_at(&end)) }
    }

    async fn verify(&self, secret: Secret) -> Outcome {
        let token = text(&self.tokens["access_token"]);
        let profile = match self.api {
            Api::Butterbase => &format!("/auth/{}/me", self.id),
            Api::Authos => "/authos/api/user",
            Api::Keymaster => {
                let body = json!({ "token": token, "audience": self.id });
                let reply = self.post_json("/keymaster/token/verify", body).await;
                let is_valid = reply.json()["valid"] == true;
                return if is_valid { accepted(reply) } else { Err(summary(&reply)) };
            }
            _ => {
                let form = json!({ "token": token });
                let facts = accepted(self.post_form("/connect/introspect", secret, form).await)?;
                return if facts["active"] == true {
                    Ok(facts)
                } else {
                    Err("inactive".to_owned())
                };
            }
        };
        accepted(self.world.request(Method::GET, profile).bearer_auth(token).reply().await)
    }
}
