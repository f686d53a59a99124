//! Two organizations, each with one app for each API that answers a sign-in directly with tokens.

use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::{
    ANA, Browser, CLIENT_ID, ISSUER, OTHER_CLIENT_ID, Reply, Sending, Tab, World, app,
    authenticator::TotpApp, oidc::SECRET, query_of, upstream::StandIn, with,
};

pub(crate) const ADMIN_TOKEN: &str = "an-admin-token-of-32-characters-or-more";
pub(crate) const BEN: &str = "ben@example.com";
pub(crate) const OPERATOR: &str = "olga@example.com";
pub(crate) const PASSWORD: &str = "Correct-horse 7 battery";
pub(crate) const NEW_PASSWORD: &str = "Another-staple 9 entirely";
pub(crate) const CONSOLE: &str = "https://console.example.com/";
pub(crate) const METHODS: &str =
    "methods = ['email_code', 'password', 'magic_link', 'passkey', 'idp']";

/// Acme has `shop` (Butterbase), `main` (AuthOS) and `CLIENT_ID` (Keymaster), which get `more`
/// settings. Zenith has `blog`, `side` and `OTHER_CLIENT_ID`.
pub(crate) fn settings(provider: &StandIn, top: &str, more: &str) -> String {
    let common = format!("secret = '{SECRET}'\nscopes = ['invites:create', 'users:read']");
    let usual = |key: &str, line: &str, more: &str| {
        if more.contains(key) { String::new() } else { line.to_owned() }
    };
    let grants =
        "grants = ['authorization_code', 'refresh_token', 'device_code', 'client_credentials']";
    let apps = [
        ("acme", ["shop", "main", CLIENT_ID], more),
        ("zenith", ["blog", "side", OTHER_CLIENT_ID], ""),
    ]
    .map(|(slug, ids, more)| {
        let apis = [
            "own_users = true\napis = ['oidc', 'butterbase']",
            "apis = ['oidc', 'authos']",
            "apis = ['oidc', 'keymaster']",
        ];
        let rest = format!(
            "organization = '{slug}'\n{common}\n{}\n{}\n{more}",
            usual("methods", METHODS, more),
            usual("grants", grants, more)
        );
        ids.into_iter()
            .zip(apis)
            .map(|(id, apis)| app(id, &format!("{apis}\n{rest}")))
            .collect::<String>()
    });
    format!(
        "{top}\nadmin_token = '{ADMIN_TOKEN}'\nadmins = ['{OPERATOR}']\nauthos.admin_redirect_uri = '{CONSOLE}'\n\
         organizations = [{{ slug = 'acme', name = 'Acme' }}, {{ slug = 'zenith', name = 'Zenith' }}]\n{}{}",
        apps.concat(),
        provider.settings("oidc", "")
    )
}

pub(crate) async fn world(top: &str, more: &str) -> (World, StandIn) {
    let provider = StandIn::start().await;
    (World::with_settings(&settings(&provider, top, more)).await, provider)
}

pub(crate) fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

pub(crate) fn credentials(address: &str) -> Value {
    json!({ "email": address, "password": PASSWORD })
}

impl World {
    /// `route` is a method and a path.
    pub(crate) fn route(&self, route: &str) -> RequestBuilder {
        let (method, path) = route.split_once(' ').unwrap();
        self.request(method.parse::<Method>().unwrap(), path)
    }

    pub(crate) async fn post(&self, path: &str, body: Value) -> Reply {
        self.json(Method::POST, path, &body).await
    }

    pub(crate) async fn call_with(&self, token: &Value, route: &str, body: Value) -> Reply {
        self.route(route).bearer_auth(text(token)).json(&body).reply().await
    }

    /// Calls the route with `admin_token`, and asserts success.
    pub(crate) async fn operate(&self, route: &str, body: Value) -> Value {
        let reply = self.call_with(&json!(ADMIN_TOKEN), route, body).await;
        assert!(reply.status < 300, "{route}: {}", reply.text);
        serde_json::from_str(&reply.text).unwrap_or_default()
    }

    /// Registers a verified user with a password on the hosted pages of the directory under `base`.
    pub(crate) async fn register_at(&self, base: &str, address: &str) -> Browser<'_> {
        let browser = self.browser();
        let page = browser.open(&format!("{base}/register")).await;
        let page =
            browser.submit(&page, "send_code", &[("email", address), ("password", PASSWORD)]).await;
        browser.enter_code(&page, &self.code().await).await.assert_at(&format!("{base}/account"));
        browser
    }

    /// Registers Ana with a password and an authenticator app whose current code is unused. Returns
    /// her recovery codes too.
    pub(crate) async fn ana_with_totp_at(&self, base: &str) -> (TotpApp, Vec<String>) {
        let factors = self.register_at(base, ANA).await.set_up_totp_at(self, base).await;
        self.advance(30);
        factors
    }

    pub(crate) async fn keymaster(&self, path: &str, body: Value) -> Reply {
        self.post(&format!("/keymaster{path}"), with(&json!({ "app_id": CLIENT_ID }), body)).await
    }

    /// The code of an invite to `app`, from the mail if it has an `email`.
    pub(crate) async fn invite(&self, app: &str, invite: Value) -> String {
        match self.operate(&format!("POST /admin/api/apps/{app}/invites"), invite).await["code"]
            .as_str()
        {
            Some(code) => code.to_owned(),
            None => self.only_mail().await.token(),
        }
    }
}

impl StandIn {
    /// Runs an upstream login from `url`, as the user with this verified email address.
    pub(crate) async fn upstream_login(
        &self,
        world: &World,
        browser: &Browser<'_>,
        url: &str,
        address: &str,
    ) -> Tab {
        let away = browser.open(url).await;
        assert!(away.url.starts_with(&self.url), "{} {}", away.url, away.reply.text);
        assert!(text(&query_of(&away.url)["redirect_uri"]).starts_with(ISSUER));
        self.sign_in(
            world,
            browser,
            &away,
            json!({ "sub": address, "email": address, "email_verified": true }),
        )
        .await
    }
}

impl Tab {
    /// The tokens in the redirect to this URI.
    #[track_caller]
    pub(crate) fn tokens_at(&self, uri: &str) -> Value {
        assert!(
            self.url.starts_with(&format!("{uri}?access_token=")),
            "{} {}",
            self.url,
            self.reply.text
        );
        assert_eq!(self.reply.status, 302);
        query_of(&self.url)
    }
}
